/* One component of the history at single places and times, each in the space that it had then. */
#pragma once
#include "discrete/history.h"

/* Of the programs for `initial` and its derivatives, as they were needed. Zeroed, it is empty. */
typedef struct {
  MoraArena arena;
  PetscInt  n;
  struct MoraPointProgram {
    MoraExpr    field;
    MoraProgram program;
  } * item;
} MoraPointHistory;

PetscErrorCode MoraPointHistoryDestroy(MoraPointHistory *cache);

/* The component and the derivative that `field` names, at n <= MORA_BATCH points whose coordinates
   and times are at[MORA_X], ..., at[MORA_T]. A second derivative in time is given as 0. It is not
   collective, and needs MoraHistoryReplicate. */
PetscErrorCode MoraPointHistoryEvaluate(MoraPointHistory *cache, MoraHistory history,
                                        const MoraExpr initial[], MoraExpr field, PetscInt n,
                                        const PetscReal *const at[4], PetscReal values[]);
