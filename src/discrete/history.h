/* The solution as a function of time: `initial` before 0, then a polynomial on each step. It keeps
   the last step, and as many before it as the longest delay needs. Collective. */
#pragma once
#include "discrete/fit.h"

enum { MORA_MAX_NODES = 12 };

/* The polynomial through value[k] at start + node[k] * (end - start). In a step of a run, node[0]
 * is 0. */
typedef struct {
  PetscReal start, end;
  PetscInt  n;
  PetscReal node[MORA_MAX_NODES];
  Vec       value[MORA_MAX_NODES];
} MoraStep;

/* The derivative of that polynomial. */
PetscErrorCode MoraStepEvaluateRate(const MoraStep *step, PetscReal t, Vec rate);

typedef struct MoraHistory_  *MoraHistory;
typedef struct MoraMemories_ *MoraMemories; /* of integrals over the past; see memory/record.h */

/* `span` is how far back it will be asked. */
PetscErrorCode MoraHistoryCreate(MoraSpace space, MoraFitKind kind, const MoraExpr initial[],
                                 PetscReal span, MoraHistory *history);
PetscErrorCode MoraHistoryDestroy(MoraHistory *history);

/* From now on, values are given in this space. A state of one node at the end is dropped, for the
   caller to commit one in the new space. A later snapshot of moving knots changes nothing else. */
PetscErrorCode MoraHistorySetSpace(MoraHistory history, MoraSpace space);
MoraSpace      MoraHistorySpace(MoraHistory history);

/* Whoever reads the history finds the records of the same run through it. They are borrowed. */
void         MoraHistorySetMemories(MoraHistory history, MoraMemories memories);
MoraMemories MoraHistoryMemories(MoraHistory history);

/* The step being attempted, whose vectors are borrowed. A delay shorter than the step reads it. */
void            MoraHistorySetTrial(MoraHistory history, const MoraStep *step);
const MoraStep *MoraHistoryTrial(MoraHistory history); /* or null */
/* Stores the trial step, as ending at `end`. The state at t = 0 is a step of one node. */
PetscErrorCode MoraHistoryCommit(MoraHistory history, PetscReal end);

/* The stored steps, oldest first, each in the space that it was computed in. */
MoraSpace       MoraHistoryStepSpace(MoraHistory history, PetscInt k);
PetscInt        MoraHistoryCount(MoraHistory history);
const MoraStep *MoraHistoryStep(MoraHistory history, PetscInt k);
/* Lends stored step k with its values in the present space. */
PetscErrorCode MoraHistoryGetStep(MoraHistory history, PetscInt k, MoraStep *step);
/* Stores a copy of one step, in the present space, in place of `count` from `first` on. */
PetscErrorCode MoraHistoryReplace(MoraHistory history, PetscInt first, PetscInt count,
                                  const MoraStep *step);

/* The solution at one time, in the space that it had then. */
typedef struct {
  MoraSpace space;
  Vec       u, scratch; /* u is for reading only */
} MoraSnapshot;

PetscErrorCode MoraHistorySnapshot(MoraHistory history, PetscReal t, MoraSnapshot *snapshot);
PetscErrorCode MoraSnapshotRestore(MoraSnapshot *snapshot);

/* Lends the solution at t in the present space: a stored vector if there is one, or else `scratch`,
   filled. Of a stored step on moving knots, only the end can be had so. */
PetscErrorCode MoraHistoryPeek(MoraHistory history, PetscReal t, Vec scratch, Vec *u);
PetscErrorCode MoraHistoryEvaluate(MoraHistory history, PetscReal t, Vec u);
/* The time derivative, from the step that ends at or after t; NaN before the first step. */
PetscErrorCode MoraHistoryEvaluateRate(MoraHistory history, PetscReal t, Vec rate);
/* The fit of `initial` at t. */
PetscErrorCode MoraHistoryEvaluateInitial(MoraHistory history, PetscReal t, Vec u);

/* Gives every rank all coefficients of the stored steps and of the trial step, as they are now. */
PetscErrorCode MoraHistoryReplicate(MoraHistory history);

typedef struct {
  const MoraStep    *step;
  MoraSpace          space;
  const PetscScalar *value[MORA_MAX_NODES]; /* in the natural order */
} MoraWholeStep;

/* After that, lends stored step k, or the trial step if k is their count. Not collective. */
PetscErrorCode MoraHistoryGetWholeStep(MoraHistory history, PetscInt k, MoraWholeStep *whole);

/* How the solution at t depends on each value of the trial step: all 0 if t lies before it. */
void MoraHistoryTrialWeights(MoraHistory history, PetscReal t, PetscReal weights[MORA_MAX_NODES]);
