/* -pc_type tensor: fast diagonalisation of a matrix on a rectangle or a box.

   For A = K_x ⊗ M_y + M_x ⊗ K_y, take the modes V with Vᵀ K_x V = Λ and Vᵀ M_x V = I. In them A
   falls into one banded matrix λ M_y + K_y for each mode, which is factored. A box has modes along
   two axes. They are worked out from the entries of the matrix, so the inverse is exact for any
   such sum whose factors are symmetric off the banded axis. Of a coefficient that does not
   separate, a diagonal scaling corrects the rest.

   An unassembled matrix is left to modal.h, which has modes along all axes. */
#pragma once
#include "algebra/unassembled.h"

#include <petscpc.h>

#define PCTENSOR "tensor"
PetscErrorCode PCCreate_Tensor(PC pc);

/* Sets up again if the modes come from an earlier matrix. Does nothing to a PC of another type. */
PetscErrorCode MoraTensorRenew(PC pc, bool *renewed);
