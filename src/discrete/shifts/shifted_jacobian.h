/* The Jacobian of terms with shifted values, as a term of a MoraOperator. It couples distant
   splines, and so does not fit the sparse part. */
#pragma once
#include "discrete/shifts/cut_grid.h"

/* ∫ coefficient φ ψ, for the test functions φ of a term and the splines ψ that a field reads. */
typedef struct {
  const MoraTerm  *term;
  PetscInt         column, argument; /* of the field */
  MoraPointBasis   test[3], trial[3];
  const PetscReal *coefficient; /* times the weights of the points; null for 0 */
  const bool *masked; /* on an interval, by point: `outside` is read in the place of ψ; or null */
} MoraShiftedPiece;

/* On an interval: the pattern of n pieces, whatever their coefficients; and their sum as a new
   matrix of that pattern. Collective. */
PetscErrorCode MoraShiftedJacobianCreatePattern(const MoraCutGrid *grid, PetscInt n,
                                                const MoraShiftedPiece piece[], Mat *pattern);
PetscErrorCode MoraShiftedJacobianCreateStored(const MoraCutGrid *grid, PetscInt n,
                                               const MoraShiftedPiece piece[], Mat pattern, Mat *A);
/* In a box: their sum as a matrix that can only multiply. It borrows the grid. */
PetscErrorCode MoraShiftedJacobianCreateShell(MoraCutGrid *grid, PetscInt n,
                                              const MoraShiftedPiece piece[], Mat *A);
