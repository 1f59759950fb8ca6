/* A linear combination in one pass over memory. */
#pragma once
#include "base/base.h"

#include <petscvec.h>

/* out = Σ weights[k] terms[k] on n entries. `out` may be one of the terms. */
void MoraCombineArrays(PetscInt nterms, const PetscReal weights[], const PetscScalar *const terms[],
                       PetscInt n, PetscScalar out[]);
/* The same for up to 16 vectors. */
PetscErrorCode MoraCombine(PetscInt nterms, const PetscReal weights[], const Vec terms[], Vec out);

/* VecMDot and VecMAXPY. For one or two vectors, BLAS is several times as fast as their loops. */
PetscErrorCode MoraDots(Vec x, PetscInt n, const Vec y[], PetscScalar dots[]);
PetscErrorCode MoraAddMultiples(Vec x, PetscInt n, const PetscScalar amounts[], Vec y[]);
