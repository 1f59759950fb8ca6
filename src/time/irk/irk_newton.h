/* The usual solver of the stage equations, a simplified Newton iteration.

   It reports to a SNES and takes its limits from it: the update is brought below its absolute
   tolerance, its relative one times the first update, or its step tolerance times the size of U. */
#pragma once
#include "time/irk/stages.h"

#include <petscsnes.h>

#define SNESSIMPLIFIED "simplified"

typedef struct MoraIRKNewton_ *MoraIRKNewton;

/* Gives the SNES that type, before it reads its options. */
PetscErrorCode MoraIRKNewtonSetDefaults(SNES snes);
/* Both are borrowed. On an error, the caller destroys the result. */
PetscErrorCode MoraIRKNewtonCreate(MoraStages stages, SNES snes, MoraIRKNewton *newton);
PetscErrorCode MoraIRKNewtonDestroy(MoraIRKNewton *newton);

/* Solves the step of size dt from u at t. */
PetscErrorCode MoraIRKNewtonSolve(MoraIRKNewton newton, PetscReal t, PetscReal dt, Vec u,
                                  MoraStageGoal goal);
