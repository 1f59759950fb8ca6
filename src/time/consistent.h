/* Makes a state fit the constraints, the Dirichlet conditions among them, and keeps its moments in
   the rows that evolve: the limit of an implicit step as its size goes to 0. */
#pragma once
#include "discrete/system.h"

typedef struct MoraConsistency_ *MoraConsistency;

PetscErrorCode MoraConsistencyCreate(MoraSystem system, MoraConsistency *consistency);
PetscErrorCode MoraConsistencyDestroy(MoraConsistency *consistency);
/* If this does not determine u, it is left as it is. */
PetscErrorCode MoraConsistencyApply(MoraConsistency consistency, PetscReal t, Vec u);

/* The three in one. */
PetscErrorCode MoraMakeConsistent(MoraSystem system, PetscReal t, Vec u);
/* Copies the coefficients of the algebraic unknowns alone. */
PetscErrorCode MoraCopyAlgebraic(MoraSystem system, Vec from, Vec to);
