/* The values in a list such as 0,2^-4,1e-2:1e-8:4:log. */
#pragma once
#include "study/cases/combinations.h"

/* Appends the values to `choices`, in the arena of `c`, which knows all swept names by now. */
PetscErrorCode MoraListRead(MoraCombinations c, const MoraSwept *swept, const MoraSnippet *list,
                            PetscInt *n, MoraChoice **choices);
/* Finds the number of a choice, if it has one. */
PetscErrorCode MoraChoiceEvaluate(MoraCombinations c, const MoraSwept *swept, MoraChoice *choice);
/* Cuts a snippet at each `separator` outside brackets, and trims the parts. */
PetscErrorCode MoraListSplit(const MoraSnippet *whole, char separator, MoraArena *arena,
                             PetscInt *n, MoraSnippet **parts);
