/* The steady state of a nonlinear problem. */
#pragma once
#include "discrete/system.h"

/* The fit of the model's `initial` at t = 0. */
PetscErrorCode MoraStateFitInitial(MoraModel model, MoraSpace space, MoraFitKind kind, Vec u);
/* Newton's method from u. It may leave a failure, which is empty on entry. */
PetscErrorCode MoraStateFindSteady(MoraModel model, MoraSystem system, PetscInt quadrature, Vec u,
                                   char failure[MORA_MESSAGE_SIZE]);
