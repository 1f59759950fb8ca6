/* Sums Σ G ⊗ A of small dense matrices times parts of a pencil. They act on n vectors, whose
   entries on this rank lie one vector after the other. */
#pragma once
#include "stability/pencil.h"
#include "stability/schemes/recurrence.h"

/* y += factor (G ⊗ A) x */
PetscErrorCode MoraKroneckerMultiply(MoraPencil pencil, PetscInt n, const MoraRecurrenceTerm *term,
                                     PetscReal factor, const PetscScalar x[], PetscScalar y[]);

/* A solver for the sum of those terms that have lag 0; they are borrowed. Its options have the
   prefix roots_. On an error, the caller destroys it. */
typedef struct MoraKronecker_ *MoraKronecker;

PetscErrorCode MoraKroneckerCreate(MoraPencil pencil, PetscInt n, PetscInt nterms,
                                   const MoraRecurrenceTerm term[], MoraKronecker *kronecker);
PetscErrorCode MoraKroneckerDestroy(MoraKronecker *kronecker);
/* In place. A singular sum gives values that are not finite. `converged` may be null. */
PetscErrorCode MoraKroneckerSolve(MoraKronecker kronecker, PetscScalar x[], bool *converged);
