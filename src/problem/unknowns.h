/* The unknowns of a problem file that has no such key. */
#pragma once
#include "problem/problem.h"

/* Lists the names that carry a derivative in the equations and are not under `let`, in the order of
   their appearance; or leaves the list empty, which stands for u. */
PetscErrorCode MoraProblemFindUnknowns(MoraProblem problem, const MoraEntry *scalars);
