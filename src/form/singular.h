/* Looks for places inside a range where an integrand is unbounded. */
#pragma once
#include "formula/walk.h"

/* Is f, as a function of `variable`, unbounded strictly between the limits and away from x?
   `at` holds x, y, z and t. If so, `place` is where; otherwise it is NaN. Fields count as positive
   constants. */
PetscErrorCode MoraFindInnerSingularity(MoraExpr f, int variable, const MoraExpr limits[2],
                                        const PetscReal at[4], PetscReal *place);
