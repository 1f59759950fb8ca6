/* The picture `spectrum`: the rightmost roots in the complex plane. */
#pragma once
#include "study/analysis.h"

/* `let` is that of the summary. Collective. */
PetscErrorCode MoraSpectrumPlot(const MoraAnalysis *analysis, json_t *let, const char *folder);
