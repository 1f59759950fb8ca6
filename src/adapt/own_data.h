/* What the formulas tell of an unknown that comes out tiny: is that in its units, or is it zero? */
#pragma once
#include "problem/model.h"

/* Samples the unknown's start, and the sources of the equations and conditions that hold no other
   unknown. It is `driven` if one of them exceeds the share `rounding` of its own terms. `cancelled`
   is the largest term of those that do not, such as 1 in sin(x)^2 + cos(x)^2 - 1. */
PetscErrorCode MoraExamineOwnData(MoraModel model, PetscInt unknown, PetscReal end,
                                  PetscReal rounding, bool *driven, PetscReal *cancelled);
