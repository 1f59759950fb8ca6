/* Stops a run whose moving ends meet. */
#pragma once
#include "adapt/control.h"

/* After each step or failure. Keeps adaptive steps from passing the meeting, at which the equations
   are singular, and fails the run just before it. Collective. */
PetscErrorCode MoraControlWatchEnds(MoraControl control);
