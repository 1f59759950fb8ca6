/* A direct solver for several real or complex combinations Σ shift_k A_k of the same MoraOperators,
   on an interval and on one rank. It makes no PETSc object, and so suits a mesh that serves for a
   few steps only. It does not pivot; a solve with a known solution tells whether that did harm. */
#pragma once
#include "space/space.h"

#include <complex.h>
#include <petscmat.h>

enum { MORA_MOST_SHIFTED = 8 }; /* operators in a combination */

typedef struct MoraShifted_ *MoraShifted;

/* For `count` combinations, of which number j has parts[j] = 1 if it is real, and 2 if not. Gives
   null if operators with such a sparse part do not suit. */
PetscErrorCode MoraShiftedCreate(MoraSpace space, Mat sparse, PetscInt count, const int parts[],
                                 MoraShifted *solver);
PetscErrorCode MoraShiftedDestroy(MoraShifted *solver);

/* Factors all combinations; shift[j * nterms + k] goes with A[k] in number j. They are `usable` if
   each solves a trial problem to this relative accuracy. */
PetscErrorCode MoraShiftedFactor(MoraShifted solver, PetscInt nterms, const Mat A[],
                                 const double complex shift[], PetscReal accuracy, bool *usable);
/* In place. The imaginary parts, if any, follow all the real ones. */
void MoraShiftedSolve(MoraShifted solver, PetscInt j, PetscScalar x[]);
