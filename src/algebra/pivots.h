/* A tolerance for zero pivots that follows the scale of the matrix. */
#pragma once
#include "base/base.h"

#include <petscpc.h>

/* Applies to PETSc's own factorisations: to `pc` if it is one, or to those in its blocks or its
   redundant copies. Call it once the type of `pc` is chosen. Other types are left alone. */
PetscErrorCode MoraPivotsFollowScale(PC pc);
