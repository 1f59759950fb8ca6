/* Makes Newton's matrix of a collocation step exact where the integrals of a linear problem depend
   on time.

   The matrix M has one Jacobian for all stages. The true one differs from it, in stage i, by terms
   left ℓᵀ with the same left vectors. Woodbury's formula adds these, and the solutions M⁻¹ left are
   kept while the step size stays the same. One update then solves the step. */
#pragma once
#include "time/irk/irk_transform.h"

typedef struct MoraIRKUpdate_ *MoraIRKUpdate;

/* Null if the problem is not of that kind. The matrix is borrowed. */
PetscErrorCode MoraIRKUpdateCreate(MoraIRKTransform matrix, MoraIRKUpdate *low_rank);
PetscErrorCode MoraIRKUpdateDestroy(MoraIRKUpdate *low_rank);

/* Tells it that the matrix has changed. */
void MoraIRKUpdateReset(MoraIRKUpdate low_rank);
/* Is it likely to be ready for the next step with this matrix? */
bool MoraIRKUpdateIsPromising(MoraIRKUpdate low_rank);
/* Prepares for the history's trial step. It is not `ready` where iterating is cheaper, as in the
   first step with a matrix, or safer. */
PetscErrorCode MoraIRKUpdateSet(MoraIRKUpdate low_rank, PetscReal dt, bool *ready);
/* Corrects an update of MoraIRKTransformSolve. */
PetscErrorCode MoraIRKUpdateCorrect(MoraIRKUpdate low_rank, Vec update);
