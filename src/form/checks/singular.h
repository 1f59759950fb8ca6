/* Looks for places where an integrand is unbounded. It is a function of `variable`, which runs
   along an axis. `at` holds x, y, z and t, and fields count as positive constants. */
#pragma once
#include "problem/model.h"

/* A place and a time that are unlikely to be special to a formula. */
void MoraGenericPoint(MoraModel model, PetscReal at[4]);
/* The value of a known formula there. */
PetscErrorCode MoraEvaluateAt(MoraExpr e, const PetscReal at[4], PetscReal *value);

/* Is f unbounded strictly between the limits and away from x? If so, `place` is where; otherwise it
   is NaN. */
PetscErrorCode MoraFindInnerSingularity(MoraExpr f, int axis, int variable,
                                        const MoraExpr limits[2], const PetscReal at[4],
                                        PetscReal *place);
/* Is it unbounded as the variable approaches x from below (sign -1) or from above (+1)? */
PetscErrorCode MoraIsSingularAtX(MoraExpr f, int axis, int variable, int sign,
                                 const PetscReal at[4], bool *singular);
