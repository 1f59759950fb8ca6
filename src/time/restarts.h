/* The times at which algebraic unknowns may jump: where the data do, and wherever the delays carry
   such a time or the start. In a neutral system no delay smooths a jump, so this goes on until the
   jumps have died away. A step ends at each, and the next starts from a consistent state. */
#pragma once
#include "discrete/system.h"

/* Zeroed, it has none. */
typedef struct {
  PetscInt   n;
  PetscReal *time;      /* ascending */
  PetscReal  reach;     /* the longest delay */
  PetscReal  last_jump; /* the latest of them at which the solution did jump; NaN before any step */
} MoraRestarts;

/* `switches` are the times at which the data jump, ascending. The memory is the arena's. */
PetscErrorCode MoraRestartsFind(MoraSystem system, PetscInt nswitches, const PetscReal switches[],
                                PetscReal end, MoraArena *arena, MoraRestarts *restarts);
/* Is t one of the times, but for rounding? */
bool MoraRestartsInclude(const MoraRestarts *restarts, PetscReal t);
/* Where a step from t must end: at the next of them that repeats a jump, or at `limit`. */
PetscReal MoraRestartsLimit(const MoraRestarts *restarts, PetscReal t, PetscReal limit);
