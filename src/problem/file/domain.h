/* The names of a problem's coordinates, and their order. */
#pragma once
#include "problem/problem.h"

/* Puts the entries of `domain` in the order of the axes. One named t becomes `time`, unless it is
   the only coordinate of a boundary value problem. */
PetscErrorCode  MoraProblemSettleDomain(MoraProblem problem);
MoraCoordinates MoraProblemCoordinates(MoraProblem problem);
