/* Hides from YAML the signs that belong to a formula, such as the comma in {f: max(x, 0)}. */
#pragma once
#include "base/base.h"

/* Each such sign becomes one private character, so that all keep their lines and columns. Text that
   YAML could read before means the same, except for commands of LaTeX in double quotes. */
PetscErrorCode MoraShield(MoraArena *arena, const char *text, const char **shielded);
/* Puts the signs back, in a value that YAML has read. */
void MoraUnshield(char *value);
