/* Finds the unknowns of a problem that does not list them: the names that carry a derivative, and
   if those are too few, all that have no other meaning. */
#include "problem/unknowns.h"
#include "formula/reading/builtins.h"
#include "problem/file/domain.h"
#include "problem/file/pieces.h"

enum { MOST_NAMES = 2000 }; /* twice the unknowns that a problem may have */

typedef struct {
  MoraProblem    problem;
  MoraVocabulary vocabulary;
  MoraEntry      derived, plain, bound; /* names with a derivative; without; of integration */
} Search;

static MoraNameKind Kind(const void *context, const char *name)
{
  const MoraEntries *let = &((const struct MoraProblem_ *)context)->let;

  for (PetscInt k = 0; k < let->n; k++)
    if (!strcmp(name, let->entry[k].name.text) ||
        (!MoraBuiltinFind(name) && MoraNamesAreAlike(name, let->entry[k].name.text)))
      return MORA_NAMES_FORMULA;
  return MORA_UNDEFINED;
}

MoraVocabulary MoraProblemVocabulary(MoraProblem p)
{
  return (MoraVocabulary){MoraProblemCoordinates(p), Kind, .context = p, .searching = true};
}

static bool IsAmong(const MoraEntry *entry, const char *name)
{
  for (PetscInt k = 0; k < entry->n; k++)
    if (!strcmp(entry->value[k].text, name)) return true;
  return false;
}

static PetscErrorCode List(Search *s, const MoraSnippet *equation, const char *name, size_t length,
                           MoraEntry *list)
{
  MoraSnippet found = *equation;

  PetscFunctionBegin;
  PetscCall(MoraArenaCopy(&s->problem->arena, name, length, &found.text));
  const char *rest        = found.text;
  const bool  is_variable = MoraTakeVariable(&s->vocabulary.coordinates, &rest) >= 0 && !*rest;

  if (!is_variable && !Kind(s->problem, found.text) && !IsAmong(list, found.text) &&
      list->n < MOST_NAMES)
    PetscCall(MoraEntryAppend(&s->problem->arena, list, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `derived`: the node is the operand of a derivative. */
static PetscErrorCode Consider(Search *s, const MoraSnippet *equation, const MoraSyntax *node,
                               bool derived)
{
  const MoraCoordinates *coordinates = &s->vocabulary.coordinates;
  const char            *name = node->name, *suffix = MoraFindSubscript(coordinates, name);
  const size_t           length = suffix ? (size_t)(suffix - name) : strlen(name);
  const bool             built_in =
      MoraBuiltinFind(name) ||
      (node->narguments && (MoraIsOperatorName(coordinates, name) || MoraNamesAreAlike(name, "δ")));

  PetscFunctionBegin;

  if (!strcmp(name, "integral") && node->narguments == 4 && node->argument[1]->name)
    PetscCall(
        List(s, equation, node->argument[1]->name, strlen(node->argument[1]->name), &s->bound));
  if (node->builtin || Kind(s->problem, name)) PetscFunctionReturn(PETSC_SUCCESS);
  if (suffix || node->token.value > 0 || (derived && !node->narguments))
    PetscCall(List(s, equation, name, length, &s->derived));
  if (!built_in) PetscCall(List(s, equation, name, strlen(name), &s->plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Derives(const Search *s, const MoraSyntax *node)
{
  if (node->token.kind != MORA_TOKEN_NAME)
    return node->token.kind == MORA_TOKEN_PRIME || node->order > 2;
  return MoraIsAmong(node->name, "laplace caputo") ||
         MoraIsDerivativeOperator(&s->vocabulary.coordinates, node->name);
}

static PetscErrorCode Visit(Search *s, const MoraSnippet *equation, const MoraSyntax *node,
                            bool derived)
{
  PetscFunctionBegin;
  if (node->token.kind == MORA_TOKEN_NAME) PetscCall(Consider(s, equation, node, derived));
  if (!node->bracket) derived = Derives(s, node);
  for (PetscInt k = 0; k < node->narguments; k++)
    PetscCall(Visit(s, equation, node->argument[k], derived && k == 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is it a part of another name that was found, as v is of v_x in v_x_t; or a product that ends in
   one, as vv in vv_x? */
static bool IsArtefact(const Search *s, const char *name)
{
  const size_t length = strlen(name);

  for (const MoraSnippet *other = s->derived.value; other < s->derived.value + s->derived.n;
       other++) {
    const size_t size   = strlen(other->text);
    const char  *suffix = MoraFindSubscript(&s->vocabulary.coordinates, other->text);

    if (suffix == other->text + length && !strncmp(other->text, name, length)) return true;
    if (size < length && !strcmp(name + length - size, other->text)) return true;
  }
  return false;
}

static bool NamesU(const Search *s, const MoraEntry *entry)
{
  for (PetscInt k = 0; k < entry->n; k++)
    for (const char *c = entry->value[k].text; *c;) {
      char         word[64];
      const size_t length = MoraScanName(c, word, sizeof(word));

      if (length && *word == 'u' &&
          (!word[1] || MoraFindSubscript(&s->vocabulary.coordinates, word) == word + 1) &&
          !MoraEntriesFind(&s->problem->let, word))
        return true;
      c += PetscMax(length, 1);
    }
  return false;
}

/* Do the equations, or the formulas that they may use, name a u that has no other meaning? */
static bool NeedsU(const Search *s, const MoraEntry *scalars)
{
  MoraProblem p     = s->problem;
  bool        named = NamesU(s, &p->equation);

  for (PetscInt k = 0; k < p->let.n && !named; k++) named = NamesU(s, &p->let.entry[k]);
  return named && !MoraEntriesFind(&p->let, "u") && !MoraEntriesFind(&p->domain, "u") &&
         !IsAmong(scalars, "u");
}

static PetscInt CountFields(const MoraEntry *names, const MoraEntry *scalars)
{
  PetscInt fields = 0;

  for (PetscInt k = 0; k < names->n; k++) fields += !IsAmong(scalars, names->value[k].text);
  return fields;
}

static PetscErrorCode Choose(Search *s, const MoraEntry *scalars, MoraEntry *chosen)
{
  MoraArena     *arena = &s->problem->arena;
  const PetscInt n = s->problem->equation.n, derived = CountFields(&s->derived, scalars);

  PetscFunctionBegin;
  for (const MoraSnippet *name = s->derived.value; name < s->derived.value + s->derived.n; name++)
    if (derived <= n || !IsArtefact(s, name->text))
      PetscCall(MoraEntryAppend(arena, chosen, *name));
  if (derived + scalars->n >= n && derived) PetscFunctionReturn(PETSC_SUCCESS);
  for (const MoraSnippet *name = s->plain.value; name < s->plain.value + s->plain.n; name++) {
    const bool known = IsAmong(chosen, name->text) || IsAmong(&s->bound, name->text) ||
                       MoraFindSubscript(&s->vocabulary.coordinates, name->text);

    if (!known) PetscCall(MoraEntryAppend(arena, chosen, *name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The names stand only if there is one for each equation. Otherwise, as where a lone equation holds
   u, any other is a function that a program has still to add, or a slip; and faults of syntax are
   left for the reader too. */
PetscErrorCode MoraProblemFindUnknowns(MoraProblem p, const MoraEntry *scalars)
{
  Search    s      = {.problem = p, .vocabulary = MoraProblemVocabulary(p)};
  MoraEntry chosen = {.name = p->equation.name};
  MoraArena arena  = NULL;

  PetscFunctionBegin;
  for (const MoraSnippet *q = p->equation.value; q < p->equation.value + p->equation.n; q++) {
    MoraSyntax *tree = NULL;

    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    const PetscErrorCode code = MoraParse(&arena, &s.vocabulary, q, &tree);
    PetscCall(PetscPopErrorHandler());
    if (!code) PetscCall(Visit(&s, q, tree, false));
  }
  PetscCall(MoraArenaDestroy(&arena));
  PetscCall(Choose(&s, scalars, &chosen));
  const PetscInt fields = CountFields(&chosen, scalars);
  const bool     fits   = fields <= p->equation.n && fields + scalars->n >= p->equation.n;
  const bool     only_u = fields <= 1 && NeedsU(&s, scalars);

  if (fields && fits && !only_u) p->unknowns = chosen;
  PetscFunctionReturn(PETSC_SUCCESS);
}
