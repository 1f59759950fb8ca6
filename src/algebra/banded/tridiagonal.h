/* The factorisation of crout.h for a bandwidth of 1, stored by diagonals so that the substitutions
   take four rows at a time. */
#pragma once
#include "base/base.h"

/* `diagonals` holds the n entries below, on and above the diagonal, in turn, each by its row and
   with 0 beyond the matrix. False if the matrix needs exchanges. */
bool MoraTridiagonalFactor(PetscInt n, PetscReal diagonals[]);
/* x may be b. */
void MoraTridiagonalSolve(PetscInt n, const PetscReal diagonals[], const PetscScalar b[],
                          PetscScalar x[]);
