/* The choice of a linear solver for a MoraOperator on a spline space. */
#pragma once
#include "space/space.h"

#include <petscksp.h>

/* Sets the defaults, lets the options override them, and gives the KSP its operators: A, and for
   the preconditioner A or its sparse part.   `iterative`: the operator may have matrix-free terms.
 A sparse part that is not a matrix of the space is factored. */
PetscErrorCode MoraLinearSolverConfigure(KSP ksp, MoraSpace space, Mat A, bool iterative);

/* KSPSetFromOptions; the factorisations then in use judge their pivots by the matrix's scale. */
PetscErrorCode MoraLinearSolverSetFromOptions(KSP ksp);

/* Does one solve give the solution? It does not if the user asks for a bare preconditioner. */
PetscErrorCode MoraLinearSolverIsComplete(KSP ksp, bool iterative, bool *complete);

/* A factorisation: with the PC of this type on each rank, or, given null, a distributed one. */
PetscErrorCode MoraLinearSolverSetDirect(KSP ksp, PCType sequential);

/* For a KSP that has read its options: do its factors fit in memory, if they take `multiple` times
   as much as those of a matrix of the space? The second refuses them if not. Collective. */
PetscErrorCode MoraLinearSolverFits(KSP ksp, MoraSpace space, double multiple, bool *fits);
PetscErrorCode MoraLinearSolverRequireRoom(KSP ksp, MoraSpace space, double multiple,
                                           const char *what);
