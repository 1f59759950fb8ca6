/* Locates the breaking points of delays that vary, and of neutral terms, as a run goes.

   A derivative of the solution jumps at the start and where the data do. It jumps again whenever
   the time θ(t) of a delayed term crosses such a point: one order higher, or for a neutral term at
   the same order. A step ends at each crossing. If θ depends on the solution, it is interpolated
   from the nodes of the step, and a step that passes the crossing is repeated, as in RADAR5. */
#pragma once
#include "base/checkpoint.h"
#include "discrete/system.h"

typedef struct MoraTracker_ *MoraTracker;

typedef struct {
  PetscInt         order;     /* of the scheme; milder jumps do not matter to it */
  PetscReal        accuracy;  /* the error that a missed crossing may cause, relative to a step */
  bool             smooths;   /* no unknown is algebraic, and so takes up a jump as it is */
  PetscInt         nswitches; /* the times at which the data jump, ascending; borrowed */
  const PetscReal *switches;
} MoraTracking;

/* Gives null if all breaking points are known beforehand, as the sums of constant delays. */
PetscErrorCode MoraTrackerCreate(MoraPast past, MoraTracking tracking, MoraTracker *tracker);
PetscErrorCode MoraTrackerDestroy(MoraTracker *tracker);

/* Before a step of about dt from t: takes in the crossings at t, and shortens `limit` to the next
   that it foresees. `jumps`: the solution may jump at t. With `confine`, the system reads each
   delayed value on the present side of all jumps. */
PetscErrorCode MoraTrackerPrepare(MoraTracker tracker, MoraPast past, PetscReal t, PetscReal dt,
                                  bool confine, PetscReal *limit, bool *jumps);
/* Notes the times that the system reads in its trial step, or state. Has the step passed a
   crossing? The next call of MoraTrackerPrepare then foresees that. Collective. */
PetscErrorCode MoraTrackerReview(MoraTracker tracker, MoraSystem system, MoraPast past,
                                 bool *passed);

PetscErrorCode MoraTrackerKeep(MoraTracker tracker, MoraCheckpoint checkpoint);
