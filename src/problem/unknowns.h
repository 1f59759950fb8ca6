/* Finds the unknowns of a problem that does not list them. */
#pragma once
#include "formula/reading/syntax.h"
#include "problem/problem.h"

/* The names under `let`, for parsing before the unknowns are known. */
MoraVocabulary MoraProblemVocabulary(MoraProblem problem);
/* Fills `unknowns` from the equations, unless u is the only one. */
PetscErrorCode MoraProblemFindUnknowns(MoraProblem problem, const MoraEntry *scalars);
