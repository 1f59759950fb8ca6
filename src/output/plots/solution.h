/* The pictures of mora solve. A picture that would be empty is left out. Collective. */
#pragma once
#include "output/plots/scenes.h"
#include "output/series.h"

/* `profiles`: the fields along each axis, at a few times. */
PetscErrorCode MoraPlotProfiles(const MoraScenes *scenes, MPI_Comm comm, const char *folder);
/* `map`: the fields in colour, over x and t or over two coordinates. */
PetscErrorCode MoraPlotMaps(const MoraScenes *scenes, MPI_Comm comm, const char *folder);
/* `animation`: the profiles of an interval, or the maps of a box, over time. */
PetscErrorCode MoraPlotAnimation(const MoraScenes *scenes, MPI_Comm comm, const char *folder);
/* `curves`: the scalars over time. */
PetscErrorCode MoraPlotCurves(const MoraScenes *scenes, MPI_Comm comm, const char *folder);
/* `monitors`. */
PetscErrorCode MoraPlotMonitors(const MoraSeries *series, MPI_Comm comm, const char *folder);
