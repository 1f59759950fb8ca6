/* A matrix on a space of one dimension, stored by diagonals for fast products.

   It acts on the differences of neighbouring coefficients, so a stiffness matrix loses no digits on
   a fine mesh. Stretches of rows that repeat, as with constant coefficients on a uniform mesh, are
   stored once. */
#pragma once
#include "space/space.h"

typedef struct MoraStencil_ *MoraStencil;

/* Zeroed. The space must outlive it. */
PetscErrorCode MoraStencilCreate(MoraSpace space, MoraStencil *stencil);
PetscErrorCode MoraStencilDestroy(MoraStencil *stencil);
/* Adds those owned rows of a matrix of the space's DM that are marked. A `balanced` matrix takes
   constants to 0 but for rounding, and is stored so that it does so exactly. */
PetscErrorCode MoraStencilAdd(MoraStencil stencil, Mat A, const bool rows[], bool balanced);
/* After the last addition. */
PetscErrorCode MoraStencilFinish(MoraStencil stencil);
/* owned += factor A ghosted */
void MoraStencilApply(MoraStencil stencil, PetscReal factor, const PetscScalar ghosted[],
                      PetscScalar owned[]);
