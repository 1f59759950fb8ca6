/* Options whose values are formulas. */
#include "problem/options/options.h"

enum { LONGEST_LIST = 10000000 };
/* The relative rounding error that a formula for a whole number, such as 0.3/0.1, may have. */
static const PetscReal ROUNDING = 1e-12;

PetscErrorCode MoraOptionText(const char *option, const char **text)
{
  PetscBool set;

  PetscFunctionBegin;
  *text = NULL;
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, text, &set));
  MoraRequire(!set || (*text && **text), "the option %s needs a value; add one after it", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraSnippet MoraOptionSnippet(MoraModel model, const char *option, const char *text)
{
  const MoraEntry *entry = MoraEntriesFind(&model->problem->options, option + 1);

  return entry && entry->n == 1 && !strcmp(entry->value->text, text) ? *entry->value
                                                                     : MoraSnippetOf(option, text);
}

PetscErrorCode MoraOptionReal(MoraModel model, const char *option, PetscReal *value)
{
  const char *text;

  PetscFunctionBegin;
  PetscCall(MoraOptionText(option, &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraSnippet snippet = MoraOptionSnippet(model, option, text);
  PetscCall(MoraScopeNumber(&model->scope, &snippet, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOptionPositive(MoraModel model, const char *option, PetscReal *value)
{
  const char *text;

  PetscFunctionBegin;
  PetscCall(MoraOptionText(option, &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraSnippet snippet = MoraOptionSnippet(model, option, text);
  PetscCall(MoraScopeNumber(&model->scope, &snippet, value));
  MoraRequireOf(*value > 0, &snippet, "%s takes a positive number", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraReadInteger(MoraModel model, const MoraSnippet *snippet, PetscInt least,
                               PetscInt most, PetscInt *value)
{
  PetscReal number;

  PetscFunctionBegin;
  PetscCall(MoraScopeNumber(&model->scope, snippet, &number));
  const bool whole = fabs(number - rint(number)) <= ROUNDING * fabs(number);

  MoraRequireOf(whole && rint(number) >= least && rint(number) <= most, snippet,
                "a whole number from %" PetscInt_FMT " to %" PetscInt_FMT " goes here", least,
                most);
  *value = (PetscInt)rint(number);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOptionInteger(MoraModel model, const char *option, PetscInt least, PetscInt most,
                                 PetscInt *value)
{
  const char *text;

  PetscFunctionBegin;
  PetscCall(MoraOptionText(option, &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraSnippet snippet = MoraOptionSnippet(model, option, text);
  PetscCall(MoraReadInteger(model, &snippet, least, most, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSnippetSplit(const MoraSnippet *whole, char separator, MoraArena *arena,
                                PetscInt *n, MoraSnippet **parts)
{
  const char *begin = whole->text, *start = whole->start;
  int         depth = 0;

  PetscFunctionBegin;
  *n = 0;
  for (const char *c = begin;; c++) {
    depth += (*c == '(') - (*c == ')');
    if (*c && (*c != separator || depth > 0)) continue;
    PetscCall(MoraArenaGrow(arena, *n, parts));
    MoraSnippet *part = &(*parts)[(*n)++];

    *part = (MoraSnippet){NULL, whole->origin, whole->document, start};
    PetscCall(MoraArenaCopy(arena, begin, (size_t)(c - begin), &part->text));
    if (!*c) break;
    start += strnlen(start, (size_t)(c + 1 - begin));
    begin = c + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendRange(MoraModel model, const MoraSnippet *item, MoraArena *arena,
                                  PetscInt *n, PetscReal **values)
{
  MoraSnippet *parts;
  PetscInt     nparts, count = 1;
  PetscReal    from, to      = 0;

  PetscFunctionBegin;
  PetscCall(MoraSnippetSplit(item, ':', arena, &nparts, &parts));
  MoraRequireOf(nparts == 1 || nparts == 3, item, "a range is written FROM:TO:COUNT, as in 0:1:11");
  PetscCall(MoraScopeNumber(&model->scope, &parts[0], &from));
  if (nparts == 3) {
    PetscCall(MoraScopeNumber(&model->scope, &parts[1], &to));
    MoraRequireOf(to != from, item, "a range is written FROM:TO:COUNT, with different ends");
    PetscCall(MoraReadInteger(model, &parts[2], 2, LONGEST_LIST - *n, &count));
  }
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MoraArenaGrow(arena, *n, values));
    (*values)[(*n)++] = k == 0 ? from : k == count - 1 ? to : from + (to - from) * k / (count - 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOptionList(MoraModel model, const char *option, MoraArena *arena, PetscInt *n,
                              PetscReal **values)
{
  MoraSnippet *items;
  PetscInt     nitems;
  const char  *text;

  PetscFunctionBegin;
  PetscCall(MoraOptionText(option, &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraSnippet snippet = MoraOptionSnippet(model, option, text);
  PetscCall(MoraSnippetSplit(&snippet, ',', arena, &nitems, &items));
  *n = 0;
  for (PetscInt k = 0; k < nitems; k++) PetscCall(AppendRange(model, &items[k], arena, n, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
