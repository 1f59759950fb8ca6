/* How far back a model reads its solution, as far as that can be told before it is solved. */
#pragma once
#include "problem/model.h"

typedef struct {
  PetscReal earliest; /* time at which the equations and conditions read it; at most 0 */
  PetscReal longest;  /* delay, with those of monitors; infinite unless it is known beforehand */
} MoraDelayRange;

/* For the times up to `end`. Delays that vary are sampled, and a future time is refused. The
   formulas in `solution`, unless that is null, stand for the unknowns in a delay. */
PetscErrorCode MoraModelFindDelays(MoraModel model, PetscReal end, const MoraExpr solution[],
                                   MoraDelayRange *range);
/* Makes each delay the constant that it is where the components have these values, of which NaN
   stands for one that differs from place to place. Refuses a delay that would still vary. */
PetscErrorCode MoraModelFreezeDelays(MoraModel model, const PetscReal level[]);
/* Refuses a neutral term whose history jumps at the start. */
PetscErrorCode MoraModelRequireJoinedHistory(MoraModel model);
