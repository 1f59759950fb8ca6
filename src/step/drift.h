/* Makes Newton's matrix of a collocation step exact where the integrals of a linear problem depend
   on time.

   The matrix M has one Jacobian for all stages. The true one differs from it, in stage i, by terms
   left ℓᵀ with the same left vectors. Woodbury's formula adds these, and the solutions M⁻¹ left are
   kept while the step size stays the same. One update then solves the step. */
#pragma once
#include "step/decoupled.h"

typedef struct MoraDrift_ *MoraDrift;

/* Null if the problem is not of that kind. The matrix is borrowed. */
PetscErrorCode MoraDriftCreate(MoraDecoupled matrix, MoraDrift *drift);
PetscErrorCode MoraDriftDestroy(MoraDrift *drift);

/* Tells it that the matrix has changed. */
void MoraDriftReset(MoraDrift drift);
/* Is it likely to be ready for the next step with this matrix? */
bool MoraDriftIsPromising(MoraDrift drift);
/* Prepares for the history's trial step. It is not `ready` where iterating is cheaper, as in the
   first step with a matrix, or safer. */
PetscErrorCode MoraDriftSet(MoraDrift drift, PetscReal dt, bool *ready);
/* Corrects an update of MoraDecoupledSolve. */
PetscErrorCode MoraDriftCorrect(MoraDrift drift, Vec update);
