/* The values in a list. */
#include "problem/file/data.h"
#include "problem/options/options.h"
#include "study/cases/combinations.h"

#include <float.h>

PetscErrorCode MoraListSplit(const MoraSnippet *whole, char separator, MoraArena *arena,
                             PetscInt *n, MoraSnippet **parts)
{
  PetscFunctionBegin;
  PetscCall(MoraSnippetSplit(whole, separator, arena, n, parts));
  for (MoraSnippet *part = *parts; part < *parts + *n; part++) {
    const char *text   = part->text + strspn(part->text, " \t\n");
    size_t      length = strlen(text);

    while (length && strchr(" \t\n", text[length - 1])) length--;
    PetscCall(MoraArenaCopy(arena, text, length, &part->text));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateIn(MoraCombinations c, MoraScope *scope, const MoraSnippet *formula,
                                 PetscReal *number)
{
  const MoraEntries *let = &c->problem->let;

  PetscFunctionBegin;
  PetscCall(MoraPoolCreate(&scope->pool));
  PetscCall(MoraArenaNew(&scope->arena, let->n, &scope->definition));
  for (const MoraEntry *entry = let->entry; entry < let->entry + let->n; entry++)
    scope->definition[scope->ndefinitions++] =
        (MoraDefinition){.name = entry->name, .formula = entry->value[0]};
  PetscCall(MoraScopeNumber(scope, formula, number));
  for (const MoraDefinition *d = scope->definition; d < scope->definition + let->n; d++)
    MoraRequireOf(!d->used || MoraCombinationsFind(c, d->name.text) < 0, formula,
                  "a range cannot depend on '%s', which is swept too; list the values instead",
                  d->name.text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A formula in the names that are not swept. */
static PetscErrorCode Evaluate(MoraCombinations c, const MoraSnippet *formula, PetscReal *number)
{
  MoraScope scope = {0};

  PetscFunctionBegin;
  const PetscErrorCode code = EvaluateIn(c, &scope, formula, number);
  PetscCall(MoraPoolDestroy(&scope.pool));
  PetscCall(MoraArenaDestroy(&scope.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A word that an option takes, such as theta, is not the parameter of that name. */
PetscErrorCode MoraChoiceEvaluate(MoraCombinations c, const MoraSwept *swept, MoraChoice *choice)
{
  const char *text = choice->source.text;

  PetscFunctionBegin;
  choice->number = NAN;
  if (!text || (swept->option && MoraIsName(text))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  if (Evaluate(c, &choice->source, &choice->number)) choice->number = NAN;
  PetscCall(PetscPopErrorHandler());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounded to DBL_DIG = 15 digits, so that 0:1:11 holds 0.3 and 16:64:3:log holds 32. */
static PetscReal Between(long double from, long double to, long double share, bool geometric)
{
  const long double value = geometric ? from * powl(to / from, share) : from + (to - from) * share;

  if (!geometric && fabsl(value) < powl(10, -DBL_DIG) * fabsl(to - from)) return 0;
  const long double unit = powl(10, floorl(log10l(fabsl(value))) + 1 - DBL_DIG);

  return (PetscReal)(rintl(value / unit) * unit);
}

static PetscErrorCode ReadRange(MoraCombinations c, const MoraSnippet *range, PetscInt nparts,
                                const MoraSnippet part[], PetscInt *n, MoraChoice **choices)
{
  const bool geometric = nparts == 4 && !strcmp(part[3].text, "log");
  PetscReal  from, to, count;

  PetscFunctionBegin;
  MoraRequireOf(nparts == 3 || geometric, range,
                "a range is FROM:TO:COUNT, as in 0:1:11, or geometric, as in 1e-2:1e-8:4:log");
  PetscCall(Evaluate(c, &part[0], &from));
  PetscCall(Evaluate(c, &part[1], &to));
  PetscCall(Evaluate(c, &part[2], &count));
  MoraRequireOf(from != to, range, "a range is written FROM:TO:COUNT, with different ends");
  MoraRequireOf(count == rint(count) && count >= 2 && *n + count <= MORA_MOST_CASES, &part[2],
                "the count of a range FROM:TO:COUNT is a whole number, at least 2, and a sweep has "
                "at most %d cases",
                MORA_MOST_CASES);
  MoraRequireOf(!geometric || (from > 0 && to > 0) || (from < 0 && to < 0), range,
                "a geometric range cannot reach or cross 0; list it apart, as in 0,1e-8:1:5:log");
  for (PetscInt k = 0, last = (PetscInt)count - 1; k <= last; k++) {
    PetscCall(MoraArenaGrow(&c->arena, *n, choices));
    MoraChoice *choice = &(*choices)[(*n)++];

    choice->number = !k ? from : k == last ? to : Between(from, to, 1.0L * k / last, geometric);
    choice->source = *range;
    const MoraNumeral numeral = MoraWriteNumber(choice->number);
    PetscCall(MoraArenaCopy(&c->arena, numeral.text, strlen(numeral.text), &choice->source.text));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraListRead(MoraCombinations c, const MoraSwept *swept, const MoraSnippet *list,
                            PetscInt *n, MoraChoice **choices)
{
  MoraSnippet *items = NULL;
  PetscInt     nitems;

  PetscFunctionBegin;
  PetscCall(MoraListSplit(list, ',', &c->arena, &nitems, &items));
  for (const MoraSnippet *item = items; item < items + nitems; item++) {
    MoraSnippet    *parts = NULL;
    PetscInt        nparts;
    const MoraData *data = NULL;

    MoraRequireOf(item->text[0], list,
                  "a value is missing; write a list as %s=1,2,3, without spaces", swept->name.text);
    if (!swept->option) PetscCall(MoraProblemGetData(c->problem, swept->name.text, item, &data));
    PetscCall(MoraListSplit(item, ':', &c->arena, &nparts, &parts));
    if (nparts > 1 && !data && strcmp(swept->name.text, "mesh") != 0) {
      PetscCall(ReadRange(c, item, nparts, parts, n, choices));
      continue;
    }
    PetscCall(MoraArenaGrow(&c->arena, *n, choices));
    (*choices)[*n] = (MoraChoice){.source = *item, .table = data};
    PetscCall(MoraChoiceEvaluate(c, swept, &(*choices)[(*n)++]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
