/* The pictures of mora solve. A picture that would be empty is left out. Collective. */
#pragma once
#include "output/plots/scenes.h"
#include "output/series.h"

enum { MORA_MOST_PLOTTED = 12 }; /* quantities, or monitors; the first are shown */

/* One for a real unknown; a complex one has its two parts and its modulus. */
PetscInt MoraPlotQuantities(MoraModel model);

/* `profiles` and `map`; or without a domain, `curves`. */
PetscErrorCode MoraScenesPlot(const MoraScenes *scenes, MPI_Comm comm, const char *folder);
/* `monitors`. */
PetscErrorCode MoraSeriesPlot(const MoraSeries *series, MPI_Comm comm, const char *folder);
