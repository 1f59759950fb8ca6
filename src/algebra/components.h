/* Vectors whose components are interlaced, as on a DMDA. PETSc's VecStrideNormAll takes at most 128
   components, and loses NaNs. */
#pragma once
#include "base/base.h"

#include <petscvec.h>

/* The maximum norm of each of the n components; infinite if it holds a NaN. Collective. */
PetscErrorCode MoraComponentNorms(Vec v, PetscInt n, PetscReal norms[]);
/* out = v with each component multiplied by its factor. A null v stands for ones. */
PetscErrorCode MoraComponentScale(Vec v, PetscInt n, const PetscReal factors[], Vec out);

/* An iteration that stops by one norm of its update leaves a small component with few digits. This
   tells whether there is one whose update exceeds `share` of its own size and is still shrinking,
   as that of mere rounding errors is not. `last` holds the norms of the update before, or
   infinities, and gets those of this one. Collective. */
PetscErrorCode MoraComponentLags(Vec update, Vec u, PetscInt n, PetscReal share, PetscReal last[],
                                 bool *lags);
