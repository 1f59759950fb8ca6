/* The Dirichlet lift of a linear system on a rectangle or a box.

   A spline is not 1 at a node, so the rows of Dirichlet conditions are not rows of the identity.
   They do couple the splines of the boundary alone. With the unknowns split into those that the
   conditions fix (D) and the free ones (F), the system is therefore block triangular:

     [ A_DD    0  ] [ x_D ]   [ b_D ]
     [ A_FD  A_FF ] [ x_F ] = [ b_F ].

   The lift solves A_DD x_D = b_D, and leaves A_FF x_F = b_F - A_FD x_D to its caller. */
#pragma once
#include "space/rows.h"

#include <petscksp.h>

/* free[component][axis]: the splines along that axis that no condition fixes. They are read off the
   matrix: a side has a Dirichlet condition if its rows couple to nothing off it. Collective. */
PetscErrorCode MoraDirichletLiftFind(MoraRows *rows, MoraRange free[][3]);

typedef struct MoraDirichletLift_ *MoraDirichletLift;

/* The options of the solver of A_DD have `prefix` and then rim_. */
PetscErrorCode MoraDirichletLiftCreate(MoraSpace space, MoraRange free[][3], const char *prefix,
                                       MoraDirichletLift *lift);
PetscErrorCode MoraDirichletLiftDestroy(MoraDirichletLift *lift);
/* Takes A_DD and A_FD from A. */
PetscErrorCode MoraDirichletLiftSetMatrix(MoraDirichletLift lift, Mat A);
/* Solves for x_D, and turns this rank's entries of b into (0, b_F - A_FD x_D). Collective. */
PetscErrorCode MoraDirichletLiftApply(MoraDirichletLift lift, PetscScalar b[]);
/* Writes that x_D into this rank's entries of x. */
PetscErrorCode MoraDirichletLiftInsert(MoraDirichletLift lift, PetscScalar x[]);
