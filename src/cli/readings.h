/* How the input was read: the values under `let`, the tables, and text that is ambiguous. All go
   into the report and the summary. */
#pragma once
#include "cli/cli.h"
#include "problem/model.h"

void ReportReadings(const Invocation *invocation, MoraModel model);
/* The same for all cases together. `swept` has the list of values of each swept name. */
PetscErrorCode ReportReadingsOfCases(const Invocation *invocation, MoraCases cases,
                                     const json_t *swept);
