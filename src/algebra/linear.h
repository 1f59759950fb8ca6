/* The choice of a linear solver for a MoraOperator on a spline space. */
#pragma once
#include "algebra/direct.h"

typedef struct {
  bool matrix_free; /* it may have terms that can only multiply, so a Krylov method is needed */
  bool dense;       /* those terms dominate, so its sparse part is no preconditioner */
  bool indefinite;  /* or nearly singular, as near an eigenvalue; it is factored at any size */
} MoraOperatorTraits;

/* Is a matrix of this box factored as a band, since that costs next to nothing? */
bool MoraSpaceIsSmall(MoraSpace space);

/* Is the default for a sparse matrix of a space on an interval -pc_type band? */
PetscErrorCode MoraLinearSolverPrefersBand(MoraSpace space, Mat sparse, bool *band);

/* Sets the defaults, lets the options override them, and gives the KSP its operators: A, and for
   the preconditioner A or its sparse part. The defaults are

     -pc_type gauss_seidel  for many components on an interval;
     -pc_type band          for a few, and for a small matrix;
     -pc_type lu            if A is indefinite, or only a submatrix of a matrix of the space;
     -ksp_type ladder       for the rest;

   inside -pc_type woodbury if A has integral terms. A dense one takes -pc_type dense instead, while
   it is small enough. */
PetscErrorCode MoraLinearSolverConfigure(KSP ksp, MoraSpace space, Mat A,
                                         MoraOperatorTraits traits);
