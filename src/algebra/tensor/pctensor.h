/* -pc_type tensor: fast diagonalisation of a matrix on a rectangle or a box.

   All axes but one are taken to modes in which the matrix is nearly block diagonal; each block is
   banded along the last axis, and is factored. The modes come from the entries of the matrix, so
   the inverse is exact for any sum Σ_d M ⊗ K_d ⊗ M whose other factors are symmetric. What is left
   of a coefficient that does not separate is taken up by a diagonal scaling. */
#pragma once
#include "space/space.h"

#include <petscpc.h>

#define PCTENSOR "tensor"
PetscErrorCode PCCreate_Tensor(PC pc);

/* Tells the solvers of a sparse matrix which space it belongs to. The second gives null if none. */
PetscErrorCode MoraMatrixSetSpace(Mat A, MoraSpace space);
PetscErrorCode MoraMatrixGetSpace(Mat A, MoraSpace *space);

/* Sets up again if the modes come from an earlier matrix. Does nothing to a PC of another type. */
PetscErrorCode MoraTensorRenew(PC pc, bool *renewed);
