/* What a stability analysis found, in the report. */
#pragma once
#include "command/command.h"
#include "study/analysis.h"

PetscErrorCode MoraReportFindings(MoraCommand command, const MoraAnalysis *analysis);
