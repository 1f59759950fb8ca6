/* The largest multiplier of a time scheme for one mode. */
#pragma once
#include "stability/schemes/recurrence.h"

#include <complex.h>

/* The largest log |g| for which the recurrence has the solution g^k U, when each argument's part is
   the number coefficient[argument]. `root` is the rightmost root of that mode in continuous time.
 */
PetscReal MoraModeMultiplier(const MoraRecurrence *recurrence, const PetscReal coefficient[],
                             double complex root);
