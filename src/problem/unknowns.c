/* Finds the unknowns of a problem that does not list them: the names that carry a derivative. */
#include "problem/unknowns.h"
#include "formula/reading/syntax.h"
#include "problem/domain.h"

typedef struct {
  MoraProblem     problem;
  MoraCoordinates coordinates;
  MoraEntry       found;
  bool            names_u;
} Search;

static bool IsAmong(const MoraEntry *entry, const char *name)
{
  for (PetscInt k = 0; k < entry->n; k++)
    if (!strcmp(entry->value[k].text, name)) return true;
  return false;
}

static bool IsDerivativeOperator(const Search *s, const char *name)
{
  return !strcmp(name, "laplace") || !strcmp(name, "caputo") ||
         MoraIsDerivativeOperator(&s->coordinates, name);
}

/* `derived`: the node is the operand of a derivative. */
static PetscErrorCode Consider(Search *s, const MoraSnippet *equation, const MoraSyntax *node,
                               bool derived)
{
  MoraProblem  p      = s->problem;
  const char  *suffix = MoraFindSubscript(&s->coordinates, node->name), *name;
  const size_t length = suffix ? (size_t)(suffix - node->name) : strlen(node->name);

  PetscFunctionBegin;
  PetscCall(MoraArenaCopy(&p->arena, node->name, length, &name));
  s->names_u = s->names_u || !strcmp(name, "u");
  if (MoraEntriesFind(&p->let, node->name) || MoraEntriesFind(&p->let, name) ||
      MoraEntriesFind(&p->domain, name) || !strcmp(name, "t") || IsAmong(&s->found, name))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!node->name[length] && node->token.value == 0 && (!derived || node->narguments))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaGrow(&p->arena, s->found.n, &s->found.value));
  s->found.value[s->found.n]        = *equation;
  s->found.value[s->found.n++].text = name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Visit(Search *s, const MoraSnippet *equation, const MoraSyntax *node,
                            bool derived)
{
  const bool named = node->token.kind == MORA_TOKEN_NAME;

  PetscFunctionBegin;
  if (named) PetscCall(Consider(s, equation, node, derived));
  const bool bracket = node->token.kind == MORA_TOKEN_PLUS && node->narguments == 1;

  if (!bracket)
    derived = named ? IsDerivativeOperator(s, node->name) : node->token.kind == MORA_TOKEN_PRIME;
  for (PetscInt k = 0; k < node->narguments; k++)
    PetscCall(Visit(s, equation, node->argument[k], derived && k == 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The names stand only if there is one for each equation. Otherwise, as where a lone equation holds
   u, any other is a function that a program has still to add, or a slip; and faults of syntax are
   left for the reader too. */
PetscErrorCode MoraProblemFindUnknowns(MoraProblem p, const MoraEntry *scalars)
{
  Search    s      = {p, MoraProblemCoordinates(p), .found.name = p->equation.name};
  MoraArena arena  = NULL;
  PetscInt  fields = 0;

  PetscFunctionBegin;
  for (const MoraSnippet *q = p->equation.value; q < p->equation.value + p->equation.n; q++) {
    MoraSyntax *tree = NULL;

    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    const PetscErrorCode code = MoraParse(&arena, &s.coordinates, q, &tree);
    PetscCall(PetscPopErrorHandler());
    if (!code) PetscCall(Visit(&s, q, tree, false));
  }
  PetscCall(MoraArenaDestroy(&arena));
  for (PetscInt k = 0; k < s.found.n; k++) fields += !IsAmong(scalars, s.found.value[k].text);
  const bool fits   = fields <= p->equation.n && fields + scalars->n >= p->equation.n;
  const bool only_u = s.names_u && !IsAmong(scalars, "u") && fields <= 1;

  if (fields && fits && !only_u) p->unknowns = s.found;
  PetscFunctionReturn(PETSC_SUCCESS);
}
