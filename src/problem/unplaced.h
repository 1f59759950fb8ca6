/* Conditions that name no end of an interval, as integral(u) = 1 does, or both, as u(0) = u(1). */
#pragma once
#include "problem/file/sides.h"

struct MoraModel_;

/* A list for all sides has put such a condition on each. */
bool MoraConditionsAreCopies(const MoraEquation *a, const MoraEquation *b);

/* A part of MoraModelComplete, in place_conditions.c. Leaves each on the end that lacks a
 * condition. */
PetscErrorCode MoraModelPlaceConditions(struct MoraModel_ *model);
