/* Lists of ambiguous input. */
#include "base/ambiguity.h"

/* Nobody reads more, and finding the line of each takes a pass over the document. */
enum { MOST_AMBIGUITIES = 100 };

static bool Admits(const MoraAmbiguities *list, MoraAmbiguity fresh)
{
  for (PetscInt k = 0; k < list->n; k++) {
    const MoraAmbiguity *old        = &list->item[k];
    const bool           same_place = old->start == fresh.start && old->offset == fresh.offset;

    if (same_place && !strcmp(old->reading, fresh.reading)) return false;
  }
  return list->n < MOST_AMBIGUITIES;
}

static PetscErrorCode Append(MoraArena *arena, MoraAmbiguities *list, MoraAmbiguity fresh)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(arena, list->n, &list->item));
  list->item[list->n++] = fresh;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAmbiguitiesAdd(MoraArena *arena, MoraAmbiguities *list,
                                  const MoraSnippet *snippet, size_t offset, const char *reading,
                                  const char *spellings)
{
  MoraAmbiguity fresh = {.reading = reading, .start = snippet->start, .offset = offset};
  char          warning[2 * MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  if (!Admits(list, fresh)) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraPosition at = MoraSnippetPosition(snippet, offset);

  MoraAppend(warning, sizeof(warning), "%s:%d:%d: %s; %s", snippet->origin, at.line, at.column,
             reading, spellings);
  PetscCall(MoraArenaCopy(arena, reading, strlen(reading), &fresh.reading));
  PetscCall(MoraArenaCopy(arena, warning, strlen(warning), &fresh.warning));
  PetscCall(Append(arena, list, fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAmbiguitiesJoin(MoraArena *arena, MoraAmbiguities *list, MoraAmbiguities more)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < more.n; k++)
    if (Admits(list, more.item[k])) PetscCall(Append(arena, list, more.item[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
