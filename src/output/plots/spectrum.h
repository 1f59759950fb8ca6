/* spectrum.png and spectrum.svg. */
#pragma once
#include "stability/stability.h"

/* The analysis is solved, and has found a root. Collective. */
PetscErrorCode MoraSpectrumPlot(MoraStability stability, const char *folder);
