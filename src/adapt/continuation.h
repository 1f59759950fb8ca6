/* Finding a solution of a steady problem, on a mesh that resolves it. All functions replace the
   control's run by the result, which may have failed. */
#pragma once
#include "adapt/control.h"

/* Refines the first mesh at the pulses in the data. */
PetscErrorCode MoraControlResolvePulses(MoraControl control);
/* From a run that has not been attempted. A mesh that grows large may be left unresolved. */
PetscErrorCode MoraControlFindSolution(MoraControl control);
/* Resolves the run's solution to the local tolerance, as far as the size of the mesh allows. */
PetscErrorCode MoraControlResolveSolution(MoraControl control);

/* The place of a layer that rounding keeps the mesh of an interval from resolving; or NaN. */
PetscReal MoraFindThinLayer(MoraSpace space);
