/* mora stability with -ts_type lsq. */
#pragma once
#include "cli/cli.h"
#include "study/analysis.h"

/* Reports the amplification factor, and writes its files. */
PetscErrorCode ReportAmplification(const Invocation *invocation, const MoraAnalysis *analysis,
                                   bool plot);
