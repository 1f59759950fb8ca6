/* Direct solvers: which factorisation runs on which ranks, and whether it fits in memory. */
#pragma once
#include "space/space.h"

#include <petscksp.h>

/* The PC of gauss_seidel.h. It solves to rounding errors, so it counts as a factorisation. */
#define PCGAUSSSEIDEL "gauss_seidel"

/* Makes the KSP a factorisation. Each rank factors the whole matrix with a PC of the type
   `sequential`. Given null, the ranks share a sparse factorisation, by MUMPS if PETSc has it. */
PetscErrorCode MoraLinearSolverSetDirect(KSP ksp, PCType sequential);

/* KSPSetFromOptions; the factorisations then in use judge their pivots by the matrix's scale. */
PetscErrorCode MoraLinearSolverSetFromOptions(KSP ksp);

/* Does one solve give the solution? It does not if the user asks for a bare preconditioner, or if
   a factorisation alone meets an operator with `matrix_free` terms. */
PetscErrorCode MoraLinearSolverIsComplete(KSP ksp, bool matrix_free, bool *complete);

/* For a KSP that has read its options: do its factors fit in memory, if they take `multiple` times
   as much as those of a matrix of the space? The second refuses them if not. Collective. */
PetscErrorCode MoraLinearSolverFits(KSP ksp, MoraSpace space, double multiple, bool *fits);
PetscErrorCode MoraLinearSolverRequireRoom(KSP ksp, MoraSpace space, double multiple,
                                           const char *what);
