/* Errors by double mesh. A companion uses the solver's own method on the bisected mesh, and follows
   each step with two of half the size, so neither keeps more of its past than it would alone. Where
   the solver changes its mesh or starts over, so does the companion.

   `max` is the supremum of the difference over all places and times. `knots` and `l2` are the
   largest over the solver's time levels, and `knots` looks at the solver's knots. */
#pragma once
#include "solve/solver.h"
#include "study/extent.h"

/* Starts zeroed. */
typedef struct {
  MoraErrors    worst, last; /* `last` is set at the end time */
  MoraCompanion companion;   /* if its run has failed, the errors mean nothing */
  /* Private: */
  MoraExtent extent;
  Vec        mixed, difference[MORA_MAX_NODES]; /* in the coarse space, and in the fine one */
} MoraDoubleMesh;

/* A MoraObserver. */
PetscErrorCode MoraDoubleMeshObserve(MoraSolver solver, PetscInt step, PetscReal t, void *context);
PetscErrorCode MoraDoubleMeshDestroy(MoraDoubleMesh *pair);
