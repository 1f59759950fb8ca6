/* The stage equations of a collocation step,  F(t_i, U_i, P'(t_i)) = 0,  where P is the polynomial
   through U_0 and the stage values U_i. */
#pragma once
#include "discrete/system.h"
#include "time/irk/butcher_tableau.h"

#include <petscsnes.h>

typedef struct MoraIRKNewton_ *MoraIRKNewton;

/* Chooses the iteration, before `snes` reads its options. The usual one is a simplified Newton
   iteration, which reports to `snes` and takes its limits from it: the update is brought below its
   absolute tolerance, its relative one times the first update, or its step tolerance times the size
   of U. Its KSP solves one block. If the options ask for more than that, one of PETSc's own types
   of SNES does the work. */
PetscErrorCode MoraIRKNewtonSetDefaults(SNES snes);
PetscErrorCode MoraIRKNewtonCreate(MoraSystem system, const MoraTableau *tableau, SNES snes,
                                   MoraIRKNewton *stages);
PetscErrorCode MoraIRKNewtonDestroy(MoraIRKNewton *stages);

/* Solves the step of size dt from u at t, and leaves P as the history's trial step. An update
   below `enough` also ends the simplified iteration. A `patient` one tries harder before it gives
   up. */
PetscErrorCode MoraIRKNewtonSolve(MoraIRKNewton stages, PetscReal t, PetscReal dt, Vec u,
                                  PetscReal enough, bool patient);

/* After a solve: the size of the error that the defect of P, at this fraction of the step, causes.
 */
PetscErrorCode MoraIRKNewtonEstimate(MoraIRKNewton stages, PetscReal fraction, Vec error);
