/* The steady state of a nonlinear system in time. */
#pragma once
#include "discrete/system.h"

/* Newton's method from u. It may leave a failure, which is empty on entry. */
PetscErrorCode MoraSystemFindSteadyState(MoraSystem system, Vec u, char failure[MORA_MESSAGE_SIZE]);
