/* Cuts a value of a problem file at signs that stand outside all brackets. */
#pragma once
#include "problem/problem.h"

/* The first byte from `from` on at which one of the signs begins, or else the text's length. The
   list ends with a null, and has longer signs first. */
size_t MoraFindOutside(const char *text, size_t from, const char *const signs[], size_t *length);
/* The pieces between the signs, as the values of an entry. */
PetscErrorCode MoraCutOutside(MoraArena *arena, const MoraSnippet *whole, const char *const signs[],
                              MoraEntry *pieces);
PetscErrorCode MoraEntryAppend(MoraArena *arena, MoraEntry *entry, MoraSnippet value);
