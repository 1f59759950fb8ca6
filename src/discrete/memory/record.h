/* What a run keeps for its integrals over the past: for each, a *record* of its integrand since the
   start, as polynomials in time whose coefficients are splines; see pieces.h. All functions are
   collective. */
#pragma once
#include "discrete/history.h"
#include "form/form.h"

/* For the form and for the monitors of its model, up to the time `end`. Null if they have no such
   integrals. The history finds them from now on. On an error, the caller destroys them. */
PetscErrorCode MoraMemoriesCreate(MoraForm form, MoraHistory history, PetscInt quadrature,
                                  PetscReal end, MoraMemories *memories);
PetscErrorCode MoraMemoriesDestroy(MoraMemories *memories);

/* Refuses a run of equal steps, with so many values each, whose records would not fit in memory. */
PetscErrorCode MoraMemoriesRequireRoom(MoraMemories memories, PetscReal dt, PetscInt values);

/* Takes in the step that the history has just stored. */
PetscErrorCode MoraMemoriesCommit(MoraMemories memories);

/* An argument of the kind MORA_MEMORY, from the start to t. That is the end of the last step, or
   lies in the history's trial step. */
PetscErrorCode MoraMemoriesRead(MoraMemories memories, const MoraArgument *argument, PetscReal t,
                                Vec u);
/* The derivatives of a memory or a variation by the values of the trial step. */
PetscErrorCode MoraMemoriesGetTrialWeights(MoraMemories memories, const MoraArgument *argument,
                                           PetscReal t, PetscReal weights[MORA_MAX_NODES]);

/* The pieces of record k, for a checkpoint; null beyond the last. */
MoraHistory MoraMemoriesGetPieces(MoraMemories memories, PetscInt k);
