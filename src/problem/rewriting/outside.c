/* The key `outside`: the unknowns beyond the sides of the domain, which shifted values read. */
#include "formula/convolution.h"
#include "formula/shifted.h"
#include "problem/model.h"

/* What an entry of `outside` is for; -1 stands for all. */
typedef struct {
  PetscInt unknown, side;
} Target;

/* Narrows the target by one name: of an unknown, or else of a side. */
static PetscErrorCode ReadName(MoraModel model, const MoraSnippet *source, const char *name,
                               Target *target)
{
  const MoraScope *scope = &model->scope;
  MoraGuess        guess = {.word = name};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < scope->nunknowns - scope->nscalars && target->unknown < 0; k++) {
    MoraGuessOffer(&guess, scope->unknown[k].text);
    if (strcmp(name, scope->unknown[k].text) != 0) continue;
    target->unknown = k;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!strcasecmp(name, "all") || !strcmp(name, "outside")) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < 2 * scope->dim && target->side < 0; side++) {
    MoraGuessOffer(&guess, MoraSideNames[side]);
    if (strcasecmp(name, MoraSideNames[side]) != 0) continue;
    MoraRequireOf(!model->periodic[side / 2], source,
                  "'%s' is periodic, so a shift wraps round there; remove this", name);
    target->side = side;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MoraRefuseAt(source, 0, SIZE_MAX,
               "'outside' takes sides and unknowns that depend on the place, each once, and not "
               "'%s'%s",
               name, MoraGuessPhrase(&guess, "; write {left: ..., right: ...} or {u: ...}"));
}

/* The name of an entry in a nested map is its two keys, with a point between them. */
static PetscErrorCode ReadTarget(MoraModel model, const MoraEntry *entry, Target *target)
{
  const char *name = entry->name.text, *point = strchr(name, '.');

  PetscFunctionBegin;
  *target = (Target){-1, -1};
  if (point) PetscCall(MoraArenaCopy(&model->scope.arena, name, (size_t)(point - name), &name));
  PetscCall(ReadName(model, &entry->name, name, target));
  if (point) PetscCall(ReadName(model, &entry->name, point + 1, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The more specific entry wins, and an unknown is more specific than a side. */
static int Precedence(Target target)
{
  return 2 * (target.unknown >= 0) + (target.side >= 0);
}

static PetscErrorCode ReadEntry(MoraModel model, const MoraEntry *entry, Target target)
{
  MoraScope *scope = &model->scope;
  const int  parts = scope->complex_unknowns ? 2 : 1;
  MoraValue  value;

  PetscFunctionBegin;
  PetscCall(MoraScopeFormula(scope, entry->value, &value));
  MoraRequireOf(!MoraHasField(value.re) && !MoraHasField(value.im), entry->value,
                "'outside' cannot hold an unknown; write a formula in %s",
                MoraListVariables(&scope->coordinates, true).text);
  for (int side = 0; side < 2 * scope->dim; side++)
    for (PetscInt c = 0; c < model->nfields; c++) {
      if (target.side >= 0 && target.side != side) continue;
      if (target.unknown >= 0 && target.unknown != c / parts) continue;
      model->outside[c * MORA_NUM_SIDES + side] = c % parts ? value.im : value.re;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelReadOutside(MoraModel model)
{
  enum { HIGHEST_PRECEDENCE = 3 };
  const MoraEntries *entries = &model->problem->outside;
  bool               bounded = false;
  Target             target;

  PetscFunctionBegin;
  if (!entries->n) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < model->scope.dim; d++) bounded = bounded || !model->periodic[d];
  MoraRequireOf(bounded, &entries->entry->name, "%s; remove 'outside'",
                model->scope.dim ? "on a periodic domain a shift wraps round"
                                 : "without a domain, the past is given by 'initial'");
  PetscCall(MoraArenaNew(&model->scope.arena, model->nfields * MORA_NUM_SIDES, &model->outside));
  for (int precedence = 0; precedence <= HIGHEST_PRECEDENCE; precedence++)
    for (const MoraEntry *entry = entries->entry; entry < entries->entry + entries->n; entry++) {
      PetscCall(ReadTarget(model, entry, &target));
      if (Precedence(target) == precedence) PetscCall(ReadEntry(model, entry, target));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraExpr MoraModelOutsideValue(MoraModel model, MoraExpr field, int side)
{
  if (!model->outside || field->index >= model->nfields || model->periodic[side / 2]) return NULL;
  MoraExpr value       = model->outside[field->index * MORA_NUM_SIDES + side], at[4];
  int      variable[4] = {MORA_X, MORA_Y, MORA_Z}, n = 0;

  if (!value) return NULL;
  for (int v = 0; v <= MORA_T; v++)
    for (int k = 0; k < field->order[v]; k++) value = MoraExprDerivative(value, v);
  for (; n < model->scope.dim; n++) at[n] = field->arg[n];
  if (MoraIsDelayedField(field)) variable[n] = MORA_T, at[n++] = field->time;
  return MoraExprSubstitute(value, n, variable, at);
}

/* False only if the place is linear in its coordinate, and stays inside the side. */
static bool MayPass(const MoraScope *scope, MoraExpr place, int side)
{
  const int       d     = side / 2;
  const PetscReal lower = scope->lower[d], upper = scope->upper[d];
  const PetscReal rounding = 4 * PETSC_MACHINE_EPSILON * fmax(fabs(lower), fabs(upper));
  PetscReal       slope, offset;

  if (!place->variables || place == MoraVariable(place->pool, d)) return false;
  if (!MoraPlaceIsLinear(place, d, &slope, &offset)) return true;
  const PetscReal first = slope * lower + offset, last = slope * upper + offset;

  return side % 2 ? fmax(first, last) > upper + rounding : fmin(first, last) < lower - rounding;
}

/* The part of an integral that lies beyond a side. */
typedef struct {
  MoraModel model;
  MoraExpr  variable;
  int       side;
} Beyond;

static bool IsReadBeyond(MoraExpr e, const void *context)
{
  const Beyond *part = context;

  return e->op == MORA_FIELD && e->arg[part->side / 2] == part->variable;
}

/* A field that `outside` does not give stays. */
static MoraExpr BeyondRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Beyond *part = context;
  MoraExpr value = IsReadBeyond(e, part) ? MoraModelOutsideValue(part->model, e, part->side) : NULL;

  return value ? value : MoraWalkDescend(walk, e);
}

static bool LimitMayPass(const MoraScope *scope, MoraExpr limit, int side)
{
  MoraExpr value = MoraExprFold(limit);

  if (value->op != MORA_CONSTANT) return MayPass(scope, limit, side);
  return side % 2 ? value->value > scope->upper[side / 2] : value->value < scope->lower[side / 2];
}

/* Cuts an integral over places at the sides that it may pass. The parts beyond them are known. */
static MoraExpr SplitIntegral(MoraModel model, MoraExpr e)
{
  MoraExpr inside[] = {e->arg[1], e->arg[2]}, known = MoraConstant(e->pool, 0);

  for (int side = 0; side < 2 * model->scope.dim; side++) {
    const Beyond part = {model, MoraVariable(e->pool, e->index), side};
    MoraExpr     end = MoraSidePosition(&model->scope, side), beyond[] = {end, end};

    if (!MoraExprFind(e->arg[0], IsReadBeyond, &part)) continue;
    MoraExpr f = MoraExprRewrite(e->arg[0], BeyondRule, &part);

    if (MoraExprFind(f, IsReadBeyond, &part)) continue;
    for (int k = 0; k < 2; k++) {
      if (!LimitMayPass(&model->scope, e->arg[1 + k], side)) continue;
      beyond[k] = MoraApply(side % 2 ? MORA_MAX : MORA_MIN, e->arg[1 + k], end, NULL);
      inside[k] = MoraApply(side % 2 ? MORA_MIN : MORA_MAX, inside[k], end, NULL);
    }
    known = MoraAdd(known, MoraIntegral(f, e->index, beyond[0], beyond[1]));
  }
  return MoraAdd(MoraIntegral(e->arg[0], e->index, inside[0], inside[1]), known);
}

/* Beyond a corner of a box, the side of the earlier coordinate counts. */
static MoraExpr OutsideRule(MoraWalk walk, MoraExpr e, const void *context)
{
  MoraModel model = (MoraModel)context;

  if (!MoraHasField(e)) return e;
  e = MoraWalkDescend(walk, e);
  if (e->op == MORA_INTEGRAL) return SplitIntegral(model, e);
  if (!MoraIsShiftedField(e)) return e;
  MoraExpr one = MoraConstant(e->pool, 1), inside = one, beyond = MoraConstant(e->pool, 0);
  MoraExpr place[3] = {e->arg[0], e->arg[1], e->arg[2]};

  for (int side = 2 * model->scope.dim - 1; side >= 0; side--) {
    const int d     = side / 2;
    MoraExpr  value = MoraModelOutsideValue(model, e, side);

    if (!value || !MayPass(&model->scope, e->arg[d], side)) continue;
    MoraExpr end    = MoraSidePosition(&model->scope, side);
    MoraExpr passed = side % 2 ? MoraLess(end, e->arg[d]) : MoraLess(e->arg[d], end);

    inside         = MoraMul(inside, MoraSub(one, passed));
    beyond         = MoraIf(passed, value, beyond);
    place[d]       = MoraApply(side % 2 ? MORA_MIN : MORA_MAX, place[d], end, NULL);
    model->reaches = true;
  }
  return MoraAdd(MoraMul(inside, MoraExprWith(e, place)), beyond);
}

static bool IsShiftedByParameter(MoraExpr e, const void *context)
{
  (void)context;
  for (int d = 0; MoraIsShiftedField(e) && d < 3 && e->arg[d]; d++)
    if (MoraHasParameter(e->arg[d])) return true;
  return false;
}

PetscErrorCode MoraModelApplyOutside(MoraModel model)
{
  PetscFunctionBegin;
  if (!model->outside) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++) {
    MoraEquation *q =
        k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];

    /* Such a derivative would have a point mass where `outside` disagrees with the solution. */
    MoraRequireOf(!MoraExprFind(q->residual, IsShiftedByParameter, NULL), q->source,
                  "the derivative by a shift that reads 'outside' is not supported; take "
                  "differences of solutions");
    q->residual = MoraExprRewrite(MoraExprIntegrateOverPlaces(q->residual), OutsideRule, model);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
