/* The panels of all axes that together integrate a weight. */
#pragma once
#include "discrete/integrals/cubature.h"

/* Sets `panels` for the cubature's time and limits. After the `first` time, fewer slices are
   tried away from the pulses. */
PetscErrorCode MoraCutsFind(MoraCubature *cubature, bool first);
