/* Input that can be read in two ways. It is not refused, but the choice is made known. */
#pragma once
#include "base/text.h"

typedef struct {
  const char *reading; /* "u'(t - 1) is read as a derivative by x" */
  const char *warning; /* the same with its place, and with the spelling of each reading */
  const char *start;   /* of the snippet; with `offset`, it identifies the place */
  size_t      offset;
} MoraAmbiguity;

/* Zeroed, it is empty. It lists no entry twice. */
typedef struct {
  PetscInt       n;
  MoraAmbiguity *item;
} MoraAmbiguities;

/* Notes how the text at byte `offset` of the snippet is read, and how to write each reading. */
PetscErrorCode MoraAmbiguitiesAdd(MoraArena *arena, MoraAmbiguities *list,
                                  const MoraSnippet *snippet, size_t offset, const char *reading,
                                  const char *spellings);
/* Adds the entries of `more`, whose texts are borrowed. */
PetscErrorCode MoraAmbiguitiesJoin(MoraArena *arena, MoraAmbiguities *list, MoraAmbiguities more);
