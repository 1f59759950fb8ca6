/* Equations without a time derivative. */
#pragma once
#include "discrete/system.h"

#include <petscsnes.h>

typedef struct MoraSteady_ *MoraSteady;

/* Solves F(0, U, 0, U, U, ...) = 0: a steady problem, or a steady state of one in time. */
PetscErrorCode MoraSteadyCreate(MoraSystem system, MoraSteady *steady);
PetscErrorCode MoraSteadyDestroy(MoraSteady *steady);
SNES           MoraSteadyGetSNES(MoraSteady steady);
/* From the guess in u. `reason` stays empty on success. With `unique`, a solution that rounding
   errors could move far, as they do when the problem is singular, counts as a failure. An iteration
   that only rounding errors keep from converging is a success, and is noted as stalled. */
PetscErrorCode MoraSteadySolve(MoraSteady steady, bool unique, Vec u,
                               char reason[MORA_MESSAGE_SIZE]);
bool           MoraSteadyHasStalled(MoraSteady steady);

/* How far rounding errors in the equations can move a solution. */
typedef struct {
  PetscReal change; /* relative; a generous estimate, and infinite if the Jacobian is singular */
  char      place[96];
} MoraSensitivity;

/* A problem whose solution can change by more is called nearly singular. A sound one stays below
   it up to some thousand elements across its smooth parts. */
#define MORA_NEARLY_SINGULAR 1e-9

/* After a solve, with the Jacobian that it used last. */
PetscErrorCode MoraSteadyMeasureSensitivity(MoraSteady steady, Vec u, MoraSensitivity *sensitivity);
/* Is the residual of each row at u no more than its rounding error? */
PetscErrorCode MoraSteadyIsSolvedBy(MoraSteady steady, Vec u, bool *solved);
