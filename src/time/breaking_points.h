/* The times to which the delays carry the kink that a solution has at some time. */
#pragma once
#include "discrete/past.h"

/* Where up to `depth` delays carry `start` before `end`, ascending, then `end` itself. Each delay
   makes the kink smoother, so deeper ones do not matter. The caller frees the list. */
PetscErrorCode MoraBreakingPointsFind(MoraForm form, PetscInt depth, PetscReal start, PetscReal end,
                                      PetscInt *n, PetscReal **points);

/* The largest step up to `dt` that divides the delays of these arguments, or 0 if that is less than
 * dt / 4. */
PetscReal MoraStepDividing(PetscInt n, const MoraArgument delayed[], PetscReal dt);
