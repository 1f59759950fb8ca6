/* The panels of all axes that together integrate a weight. */
#pragma once
#include "discrete/integrals/panels.h"

/* Sets the cuts of each axis, for the weight at time t between the limits `box`. After the `first`
   time, fewer slices are tried away from the pulses. */
PetscErrorCode MoraCutsFind(MoraWeight *weight, PetscReal t, PetscReal box[3][2], bool first,
                            MoraPanels panels[3]);
