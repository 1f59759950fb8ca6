/* Gives each side of the domain its conditions. */
#include "problem/sides.h"

MoraExpr MoraSidePosition(MoraModel model, int side)
{
  return MoraConstant(model->scope.pool,
                      (side % 2 ? model->scope.upper : model->scope.lower)[side / 2]);
}

static MoraExpr LocaliseRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const MoraExpr *pair = context;

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  MoraExpr place[3] = {e->arg[0], e->arg[1], e->arg[2]};

  if (place[pair[0]->index] == pair[1]) place[pair[0]->index] = pair[0];
  MoraExpr local = MoraExprWith(e, place);
  return MoraIsLocalField(local) ? local : e;
}

MoraExpr MoraSideLocalise(MoraModel model, int side, MoraExpr e)
{
  const MoraExpr pair[] = {MoraVariable(model->scope.pool, side / 2),
                           MoraSidePosition(model, side)};

  return MoraExprRewrite(MoraExprExpand(e), LocaliseRule, pair);
}

static PetscErrorCode CheckName(MoraModel model, const MoraSnippet *name)
{
  MoraGuess guess = {.word = name->text};

  PetscFunctionBegin;
  if (!strcmp(name->text, "all")) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < 2 * model->scope.dim; side++)
    if (!strcmp(name->text, MoraSideNames[side])) PetscFunctionReturn(PETSC_SUCCESS);
  MoraGuessOffer(&guess, "all");
  for (int side = 0; side < 2 * model->scope.dim; side++)
    MoraGuessOffer(&guess, MoraSideNames[side]);
  MoraRefuseAt(
      name, 0, SIZE_MAX, "the domain has no side '%s'%s", name->text,
      MoraGuessPhrase(
          &guess, "; write left and right (x), bottom and top (y), back and front (z), or all"));
}

static bool IsOnSide(MoraExpr e, const void *context)
{
  const MoraExpr *place = context;
  const int       d     = place[0]->index;

  return e->op == MORA_FIELD && (e->arg[d] == place[0] || e->arg[d] == place[1]);
}

static bool SpeaksOf(MoraModel model, MoraValue value, int side)
{
  const MoraExpr place[] = {MoraVariable(model->scope.pool, side / 2),
                            MoraSidePosition(model, side)};

  return MoraExprFind(value.re, IsOnSide, place) || MoraExprFind(value.im, IsOnSide, place);
}

/* In a list for all sides, such as [u(0) = 0, u'(1) = 2], a condition that speaks of one end
   belongs to that end alone. */
static PetscErrorCode ReadSide(MoraModel model, int side, const MoraEntry *entry)
{
  const bool shared = model->scope.dim == 1 && !strcmp(entry->name.text, "all");

  PetscFunctionBegin;
  for (PetscInt k = 0; k < entry->n; k++) {
    MoraValue value;

    MoraRequireOf(strchr(entry->value[k].text, '='), &entry->value[k],
                  "a condition is an equation, such as u = 0 (Dirichlet) or u_n = 0 (Neumann), or "
                  "else the word periodic");
    PetscCall(MoraScopeEquation(&model->scope, &entry->value[k], side, &value));
    if (shared && !SpeaksOf(model, value, side) && SpeaksOf(model, value, side ^ 1)) continue;
    for (int part = 0; part < 1 + (model->scope.complex_unknowns && !MoraIsReal(value)); part++) {
      PetscCall(MoraArenaGrow(&model->scope.arena, model->nconditions, &model->condition));
      model->condition[model->nconditions++] =
          (MoraEquation){part ? value.im : value.re, side, &entry->value[k]};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelReadSides(MoraModel model)
{
  const MoraEntries *boundary = &model->problem->boundary;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < boundary->n; k++) PetscCall(CheckName(model, &boundary->entry[k].name));
  model->nconditions = 0;
  for (int side = 0; side < 2 * model->scope.dim; side++) {
    const MoraEntry *entry = MoraEntriesFind(boundary, MoraSideNames[side]);

    if (!entry) entry = MoraEntriesFind(boundary, "all");
    const bool periodic = entry && entry->n == 1 && !strcasecmp(entry->value->text, "periodic");
    MoraRequireOf(side % 2 == 0 || periodic == model->periodic[side / 2],
                  &(entry ? entry : boundary->entry)->name,
                  "%s and %s are periodic together or not at all; write it on both sides",
                  MoraSideNames[side - 1], MoraSideNames[side]);
    model->periodic[side / 2] = periodic;
    if (entry && !periodic) PetscCall(ReadSide(model, side, entry));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
