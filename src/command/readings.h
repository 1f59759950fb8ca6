/* How the input was read: the values under `let`, the tables, and text that is ambiguous. All go
   into the report and the summary. */
#pragma once
#include "command/command.h"
#include "problem/model.h"

void MoraReportReadings(MoraCommand command, MoraModel model);
/* The same for all cases together. `swept` has the list of values of each swept name. */
PetscErrorCode MoraReportReadingsOfCases(MoraCommand command, MoraCases cases, const json_t *swept);
