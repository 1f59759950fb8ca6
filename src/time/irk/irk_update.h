/* Makes Newton's matrix of a collocation step exact where the integrals of a linear problem depend
   on time.

   The matrix M has one Jacobian for all stages. The true one differs from it, in stage i, by terms
   left ℓᵀ with the same left vectors. Woodbury's formula adds these, and the solutions M⁻¹ left are
   kept while the step size stays the same. One update then solves the step. */
#pragma once
#include "time/irk/irk_transform.h"

typedef struct MoraIRKUpdate_ *MoraIRKUpdate;

/* Null if the problem is not of that kind. The matrix is borrowed. */
PetscErrorCode MoraIRKUpdateCreate(MoraIRKTransform matrix, MoraIRKUpdate *drift);
PetscErrorCode MoraIRKUpdateDestroy(MoraIRKUpdate *drift);

/* Tells it that the matrix has changed. */
void MoraIRKUpdateReset(MoraIRKUpdate drift);
/* Is it likely to be ready for the next step with this matrix? */
bool MoraIRKUpdateIsPromising(MoraIRKUpdate drift);
/* Prepares for the history's trial step. It is not `ready` where iterating is cheaper, as in the
   first step with a matrix, or safer. */
PetscErrorCode MoraIRKUpdateSet(MoraIRKUpdate drift, PetscReal dt, bool *ready);
/* Corrects an update of MoraIRKTransformSolve. */
PetscErrorCode MoraIRKUpdateCorrect(MoraIRKUpdate drift, Vec update);
