/* Gives each side of the domain its conditions. */
#include "problem/file/sides.h"

typedef struct {
  const MoraScope *scope;
  int              side;
} Side;

/* Is it a field at the side's own coordinate? A scalar is on no side. */
static bool IsAtSide(MoraExpr e, const Side *at)
{
  return e->op == MORA_FIELD && !MoraScopeIsScalar(at->scope, e->index) &&
         e->arg[at->side / 2] == MoraSidePosition(at->scope, at->side);
}

static MoraExpr LocaliseRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Side *at = context;

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  MoraExpr place[3] = {e->arg[0], e->arg[1], e->arg[2]};

  if (IsAtSide(e, at)) place[at->side / 2] = MoraVariable(e->pool, at->side / 2);
  MoraExpr local = MoraExprWith(e, place);
  return MoraIsLocalField(local) ? local : e;
}

MoraExpr MoraSideLocalise(const MoraScope *scope, int side, MoraExpr e)
{
  return MoraExprRewrite(MoraExprExpand(e), LocaliseRule, &(Side){scope, side});
}

static PetscErrorCode CheckName(const MoraScope *scope, const MoraSnippet *name)
{
  MoraGuess guess                    = {.word = name->text};
  char      sides[MORA_MESSAGE_SIZE] = "; write ";

  PetscFunctionBegin;
  if (!strcmp(name->text, "all")) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < 2 * scope->dim; side++)
    if (!strcmp(name->text, MoraSideNames[side])) PetscFunctionReturn(PETSC_SUCCESS);
  MoraGuessOffer(&guess, "all");
  for (int side = 0; side < 2 * scope->dim; side++) MoraGuessOffer(&guess, MoraSideNames[side]);
  for (int d = 0; d < scope->dim; d++)
    MoraAppend(sides, sizeof(sides), "%s and %s (%s), ", MoraSideNames[2 * d],
               MoraSideNames[2 * d + 1], scope->coordinates.name[d]);
  MoraAppend(sides, sizeof(sides), "or all");
  MoraRefuseAt(name, 0, SIZE_MAX, "the domain has no side '%s'%s", name->text,
               MoraGuessPhrase(&guess, sides));
}

static bool IsOnSide(MoraExpr e, const void *context)
{
  const Side *at = context;
  const int   d  = at->side / 2;

  return IsAtSide(e, at) || (e->op == MORA_FIELD && e->arg[d] == MoraVariable(e->pool, d));
}

static bool RefersTo(const MoraScope *scope, MoraValue value, int side)
{
  const Side at = {scope, side};

  return MoraExprFind(value.re, IsOnSide, &at) || MoraExprFind(value.im, IsOnSide, &at);
}

static bool IsTakenAt(MoraExpr e, const void *side)
{
  return IsAtSide(e, side);
}

static bool IsTakenHere(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && MoraIsLocalField(e);
}

/* In a list for all sides, such as [u(0) = 0, u'(1) = 2] or [u(0, y) = 0, u(x, 1) = x], a condition
   that refers to other sides only belongs to those. */
static bool BelongsElsewhere(const MoraScope *scope, MoraValue value, int side)
{
  if (scope->dim == 1) return !RefersTo(scope, value, side) && RefersTo(scope, value, side ^ 1);
  MoraExpr both  = MoraApply(MORA_HYPOT, value.re, value.im, NULL);
  bool     named = false;

  for (int other = 0; other < 2 * scope->dim; other++)
    named = named || MoraExprFind(both, IsTakenAt, &(Side){scope, other});
  return named && !MoraExprFind(both, IsTakenAt, &(Side){scope, side}) &&
         !MoraExprFind(both, IsTakenHere, NULL);
}

static PetscErrorCode ReadSide(MoraScope *scope, int side, const MoraEntry *entry, PetscInt *n,
                               MoraEquation *conditions[])
{
  const bool shared = !strcmp(entry->name.text, "all");

  PetscFunctionBegin;
  for (PetscInt k = 0; k < entry->n; k++) {
    MoraValue value;

    MoraRequireOf(strchr(entry->value[k].text, '='), &entry->value[k],
                  "a condition is an equation, such as u = 0 (Dirichlet) or u_n = 0 (Neumann), or "
                  "else the word periodic");
    PetscCall(MoraScopeEquation(scope, &entry->value[k], side, &value));
    if (shared && BelongsElsewhere(scope, value, side)) continue;
    for (int part = 0; part < 1 + (scope->complex_unknowns && !MoraIsReal(value)); part++) {
      PetscCall(MoraArenaGrow(&scope->arena, *n, conditions));
      (*conditions)[(*n)++] = (MoraEquation){part ? value.im : value.re, side, &entry->value[k]};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const MoraEntry *FindEntry(const MoraEntries *boundary, int side)
{
  const MoraEntry *entry = MoraEntriesFind(boundary, MoraSideNames[side]);

  return entry ? entry : MoraEntriesFind(boundary, "all");
}

static bool Wraps(const MoraEntry *entry)
{
  return entry && entry->n == 1 && !strcasecmp(entry->value->text, "periodic");
}

void MoraSidesFindPeriodic(MoraScope *scope, const MoraEntries *boundary)
{
  for (int d = 0; d < scope->dim; d++) scope->periodic[d] = Wraps(FindEntry(boundary, 2 * d));
}

PetscErrorCode MoraSidesRead(MoraScope *scope, const MoraEntries *boundary, bool periodic[3],
                             PetscInt *n, MoraEquation *conditions[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < boundary->n; k++) PetscCall(CheckName(scope, &boundary->entry[k].name));
  *n = 0;
  for (int side = 0; side < 2 * scope->dim; side++) {
    const MoraEntry *entry = FindEntry(boundary, side);
    const bool       wraps = Wraps(entry);

    MoraRequireOf(side % 2 == 0 || wraps == periodic[side / 2],
                  &(entry ? entry : boundary->entry)->name,
                  "%s and %s are periodic together or not at all; write it on both sides",
                  MoraSideNames[side - 1], MoraSideNames[side]);
    periodic[side / 2] = wraps;
    if (entry && !wraps) PetscCall(ReadSide(scope, side, entry, n, conditions));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
