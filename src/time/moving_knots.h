/* A run on an interval whose knots move within a step; see space/motion.h. */
#pragma once
#include "time/run.h"

/* Do the scheme, the equations and the monitors allow it? */
bool MoraRunCanMoveKnots(MoraRun run);
/* Gives each break a velocity for the following steps. The run's space is then another snapshot
   after each attempt. Only a remeshing brings the knots to rest again. */
PetscErrorCode MoraRunSetKnotVelocity(MoraRun run, const PetscReal velocity[]);
