/* Ranges as papers write them: 0 < x < 1, t in (0, T], [0, 1]^2. */
#pragma once
#include "problem/problem.h"

/* Turns such values of `domain` and `time` into pairs of ends. Others stay as they are. */
PetscErrorCode MoraProblemReadRanges(MoraProblem problem);
