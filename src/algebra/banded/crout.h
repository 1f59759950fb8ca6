/* Crout's factorisation of a banded matrix without exchanges, in loops that are specialised by the
   bandwidth. It does not depend on how the rows are scaled. */
#pragma once
#include "base/base.h"

#define MORA_LARGEST_MULTIPLIER 10 /* in U; it bounds the growth of rounding errors */

/* Row i of `rows` holds the columns i - width to i + width, with 0 beyond the matrix; the width is
   2 or more. It becomes row i of L divided by the pivot, the inverse pivot, and row i of the unit
   triangle U. False if a pivot is too small for its row; then the matrix needs exchanges. */
bool MoraCroutFactor(PetscInt n, PetscInt width, PetscReal rows[]);
/* x may be b. */
void MoraCroutSolve(PetscInt n, PetscInt width, const PetscReal rows[], const PetscScalar b[],
                    PetscScalar x[]);
