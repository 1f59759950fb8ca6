/* The stage equations, solved by a SNES of one of PETSc's types. */
#pragma once
#include "time/irk/stages.h"
#include "time/ts_type.h"

/* Do the options ask for more than the simplified iteration does? Those that no solver of the
   stages can follow are added to the stepper's ignored ones. */
PetscErrorCode MoraIRKSNESIsWanted(MoraStepper stepper, bool *wanted);

/* Defaults, which options may still override. */
PetscErrorCode MoraIRKSNESSetDefaults(SNES snes);
/* Gives the equations to the SNES, once it has read its options. */
PetscErrorCode MoraIRKSNESSetUp(MoraStages stages, SNES snes);
/* Solves the step of size dt from u at t, to the tolerances of the SNES alone. */
PetscErrorCode MoraIRKSNESSolve(MoraStages stages, SNES snes, PetscReal t, PetscReal dt, Vec u,
                                MoraStageGoal goal);
