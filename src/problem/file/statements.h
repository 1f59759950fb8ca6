/* Equations as papers list them: several in one value, chains such as u(0) = u(1) = 0, and
   u(x, 0) = ... in place of a key. */
#pragma once
#include "problem/problem.h"

/* Makes each equation a value of its own. Chains are taken apart if `chains`. */
PetscErrorCode MoraSplitStatements(MoraProblem problem, bool chains, MoraEntry *entry);
/* Turns the equations and the keys with arguments in a section, such as `initial`, into plain
   entries. A value without a key is named `section`. The coordinates must be settled. */
PetscErrorCode MoraReadAssignments(MoraProblem problem, const char *section, MoraEntries *entries);
