/* The times to which the delays carry the kink that a solution has at t = 0. */
#pragma once
#include "form/form.h"

/* The sums of up to `depth` delays that lie before `end`, ascending, then `end` itself. Each delay
   makes the kink smoother, so deeper ones do not matter. The caller frees the list. */
PetscErrorCode MoraBreakingPointsFind(MoraForm form, PetscInt depth, PetscReal end, PetscInt *n,
                                      PetscReal **points);

/* The largest step up to `dt` that divides the delays of these arguments, or 0 if that is less than
 * dt / 4. */
PetscReal MoraStepDividing(PetscInt n, const MoraArgument delayed[], PetscReal dt);
