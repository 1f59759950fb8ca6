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
/* Refuses a neutral term whose history jumps at the start. */
PetscErrorCode MoraModelRequireJoinedHistory(MoraModel model);
