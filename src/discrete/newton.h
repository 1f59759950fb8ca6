/* Newton's method on a system: defaults for SNES, and why it failed. */
#pragma once
#include "discrete/system.h"

#include <petscsnes.h>

/* Sets defaults that options may still override. A `linear` problem gets a single solve, if the
   linear solver is a complete one. P is the matrix to give SNES beside the operator A. */
PetscErrorCode MoraNewtonConfigure(SNES snes, MoraSystem system, Mat A, bool linear, Mat *P);
/* The same, leaving the linear solver alone. */
PetscErrorCode MoraNewtonSetDefaults(SNES snes, bool single_solve);

/* For a Jacobian callback: with -snes_mf_operator, the matrix that SNES hands over is not its
   `own` one, and must be told that the state has changed. */
PetscErrorCode MoraNewtonRenewDifferences(Mat handed, Mat own);

/* How the last linear solve ended, and whether its `nonlocal` part was singular. */
PetscErrorCode MoraNewtonGetLinearReason(SNES snes, KSPConvergedReason *why, bool *nonlocal);

/* Appends to `reason` why the last solve failed. `u` is the state that it started from, and `F` a
   residual there. `step` tells whether the solve was a time step. */
PetscErrorCode MoraNewtonExplain(SNES snes, const MoraLayout *layout, Vec u, Vec F, bool step,
                                 char reason[MORA_MESSAGE_SIZE]);
