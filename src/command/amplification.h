/* mora stability with -ts_type lsq. */
#pragma once
#include "command/command.h"
#include "study/analysis.h"

/* Reports the amplification factor, and writes its files. */
PetscErrorCode MoraReportAmplification(MoraCommand command, const MoraAnalysis *analysis,
                                       bool plot);
