/* A problem with its formulas read and its parameters put in: real expressions in real components.
   In a complex problem, unknown k is the components 2k and 2k + 1. */
#pragma once
#include "problem/sides.h"

typedef struct {
  const char *name;
  MoraExpr    value;
  MoraSnippet source;
} MoraQuantity;

typedef struct MoraModel_ {
  MoraProblem   problem;
  MoraScope     scope; /* holds the pool, the dimension and the domain */
  bool          periodic[3];
  bool          fits_flow[3]; /* a condition stands for each wave that enters; see form/posed.h */
  bool          steady;       /* no formula speaks of time, and there is no end time */
  PetscReal     end;          /* 0 if the file gives none */
  PetscInt      ncomponents, nconditions, nmonitors;
  const char  **names;     /* of the components */
  MoraEquation *equation;  /* one for each component */
  MoraEquation *condition; /* the sources of `manufacture` are in both */
  MoraExpr     *initial;   /* `exact` or 0 if the file gives none */
  MoraExpr     *exact;     /* or null */
  const MoraSnippet     **initial_source, **exact_source; /* null if the file gives none */
  MoraQuantity           *monitor;
  PetscInt                ntables;
  const struct MoraData **table; /* those that `let`, `initial` and `exact` name */
} * MoraModel;

PetscErrorCode MoraModelCreate(MoraProblem problem, MoraModel *model);
PetscErrorCode MoraModelDestroy(MoraModel *model);

/* Refuses a problem that cannot be solved: one that speaks of time but lacks its end time or its
   initial value, and one that is ill-posed (see form/posed.h). */
PetscErrorCode MoraModelRequireTime(MoraModel model);
