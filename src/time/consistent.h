/* Makes a state fit the constraints, the Dirichlet conditions among them, and keeps its moments in
   the rows that evolve: the limit of an implicit step as its size goes to 0. */
#pragma once
#include "discrete/system.h"

typedef struct MoraConsistency_ *MoraConsistency;

PetscErrorCode MoraConsistencyCreate(MoraSystem system, MoraConsistency *consistency);
PetscErrorCode MoraConsistencyDestroy(MoraConsistency *consistency);
/* If this does not determine u, it is left as it is. */
PetscErrorCode MoraConsistencyApply(MoraConsistency consistency, PetscReal t, Vec u);

/* Algebraic unknowns that were carried from another mesh are best kept. To solve for them, as for w
   in w = u_xx, would amplify the error of the transfer, and a step does not depend on them. */
typedef enum { MORA_SOLVE_ALGEBRAIC, MORA_KEEP_ALGEBRAIC } MoraAlgebraicStart;

/* The state from which a run that lasts until `end` goes on at t, for an index of up to 2. If the
   algebraic unknowns jump at t, they get their values from after the jump. */
PetscErrorCode MoraMakeConsistent(MoraSystem system, PetscReal t, PetscReal end,
                                  MoraAlgebraicStart start, Vec u);
