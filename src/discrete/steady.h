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
   errors could move far, as they do when the problem is singular, counts as a failure. */
PetscErrorCode MoraSteadySolve(MoraSteady steady, bool unique, Vec u,
                               char reason[MORA_MESSAGE_SIZE]);
/* Is the residual of each row at u no more than its rounding error? */
PetscErrorCode MoraSteadyIsSolvedBy(MoraSteady steady, Vec u, bool *solved);
