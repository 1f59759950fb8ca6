/* The solver for sums Σ G ⊗ A of the parts of a pencil. */
#pragma once
#include "algebra/stage_operator.h"
#include "stability/pencil.h"

/* Such a sum is close to singular near a root. Its options have the prefix roots_. On an error, the
   caller destroys the solver. */
static inline PetscErrorCode MoraPencilCreateStageSolver(MoraPencil pencil, MoraStageBlocks blocks,
                                                         MoraStageOperator *solver)
{
  MoraStageSetup setup = {
      .space  = pencil->system->layout.fields,
      .traits = {.matrix_free = pencil->system->is.matrix_free, .indefinite = true},
      .blocks = blocks,
      .prefix = "roots_"};

  PetscFunctionBegin;
  PetscCall(MoraPencilGetPart(pencil, MORA_NOW, MORA_ALL_ROWS, &setup.like));
  PetscCall(MoraStageOperatorCreate(&setup, solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
