/* Finds pulses in the data of a problem that fall between the samples of its survey. */
#pragma once
#include "mesh/roughness.h"
#include "problem/model.h"

/* Adds to the ceiling, whose ends are set, the pulses along a coordinate or along MORA_T, and the
   jumps along a coordinate. Those that move are not found. */
PetscErrorCode MoraPulsesFind(MoraModel model, int variable, PetscReal end, MoraCeiling *ceiling);
