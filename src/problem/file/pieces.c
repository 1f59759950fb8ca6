/* Cuts a value of a problem file at signs that stand outside all brackets. */
#include "problem/file/pieces.h"
#include "formula/reading/syntax.h"

/* Each piece takes a pass over the text to find its place. */
enum { MOST_PIECES = 1000 };

size_t MoraFindOutside(const char *text, size_t from, const char *const signs[], size_t *length)
{
  for (int depth = 0; text[from]; from++) {
    for (const char *const *sign = signs; *sign && depth <= 0; sign++)
      if ((*length = MoraScanSymbol(text + from, *sign))) return from;
    depth += (strchr("([{", text[from]) != NULL) - (strchr(")]}", text[from]) != NULL);
    if (text[from] == '\\' && text[from + 1] && strchr(",;", text[from + 1])) from++; /* a space */
  }
  *length = 0;
  return from;
}

PetscErrorCode MoraEntryAppend(MoraArena *arena, MoraEntry *entry, MoraSnippet value)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(arena, entry->n, &entry->value));
  entry->value[entry->n++] = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCutOutside(MoraArena *arena, const MoraSnippet *whole, const char *const signs[],
                              MoraEntry *pieces)
{
  size_t length = 1;

  PetscFunctionBegin;
  *pieces = (MoraEntry){.name = *whole};
  for (size_t from = 0, to; length; from = to + length) {
    MoraSnippet piece;

    MoraRequireOf(pieces->n < MOST_PIECES, whole,
                  "this value has more than %d parts; write it as a list", MOST_PIECES);
    to = MoraFindOutside(whole->text, from, signs, &length);
    PetscCall(MoraSnippetPart(arena, whole, from, to, &piece));
    PetscCall(MoraEntryAppend(arena, pieces, piece));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
