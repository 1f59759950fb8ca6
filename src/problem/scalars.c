/* Gives each scalar an equation: one that holds no place, or else a boundary condition. */
#include "problem/model.h"
#include "problem/unplaced.h"

static bool HoldsPlace(MoraExpr e)
{
  return e->variables & MORA_SPACE;
}

/* Gives the number of components that have an equation. The parts of a complex one stay together.
 */
static PetscErrorCode SortEquations(MoraModel model, PetscInt *count)
{
  const int     parts = model->scope.complex_unknowns ? 2 : 1;
  MoraEquation *given = model->equation;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&model->scope.arena, model->ncomponents, &model->equation));
  *count = 0;
  for (int placed = 1; placed >= 0; placed--) {
    for (const MoraEquation *q = given; q < given + model->ncomponents && q->source; q += parts)
      if ((HoldsPlace(q->residual) || HoldsPlace(q[parts - 1].residual)) == placed)
        for (int part = 0; part < parts; part++) model->equation[(*count)++] = q[part];
    MoraRequireOf(!placed || *count == model->nfields, &model->problem->equation.name,
                  "%" PetscInt_FMT " of the equations depend on the place, but %" PetscInt_FMT
                  " of the unknowns; that of a scalar is one number at each time, as with "
                  "integral(u) or u(0)",
                  *count / parts, model->nfields / parts);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsScalar(MoraExpr e, const void *scope)
{
  return e->op == MORA_FIELD && MoraScopeIsScalar(scope, e->index);
}

static bool IsRateOfScalar(MoraExpr e, const void *scope)
{
  return IsScalar(e, scope) && MoraTestRate(e, NULL);
}

static bool IsSlope(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && MoraFieldOrder(e);
}

/* How well a condition serves as the equation of a scalar, from worst to best. One on a derivative
   is more accurate as a flux. In time, one that holds a scalar spares a reduction of the index. Of
   u = 0 and u_x = 0 at a moving end, only the second changes as the end is displaced; and like any
   derivative there, it holds the scalar. */
typedef enum {
  ON_SLOPE,
  ON_VALUE,
  SCALAR_AND_VALUE,
  SCALAR_AND_SLOPE,
  RATE_AND_SLOPE,
  RATE_AND_VALUE,
  NUM_MERITS
} Merit;

static Merit MeritOf(MoraModel model, MoraExpr condition)
{
  MoraExpr   g     = MoraExprExpand(condition);
  const bool slope = MoraExprFind(g, IsSlope, NULL);

  if (MoraExprFind(g, IsRateOfScalar, &model->scope))
    return slope ? RATE_AND_SLOPE : RATE_AND_VALUE;
  if (!model->steady && MoraExprFind(g, IsScalar, &model->scope))
    return slope ? SCALAR_AND_SLOPE : SCALAR_AND_VALUE;
  return MoraExprFind(g, MoraTestDerivative, NULL) ? ON_SLOPE : ON_VALUE;
}

/* Does the condition hold a scalar that no equation holds, such as a control on the boundary? */
static bool HoldsOwnScalar(MoraModel model, const MoraEquation *q)
{
  for (PetscInt c = model->nfields; c < model->ncomponents && !model->steady; c++)
    if (MoraExprFind(q->residual, MoraTestComponent, &c) && !MoraModelContains(model, c, -1))
      return true;
  return false;
}

/* How well a condition can be spared by its side; 0 for not at all. Best is one that belongs to no
   side, unless that can stand in for one which alone holds a scalar. Then come those of the side
   that has most. */
static PetscInt Spareness(MoraModel model, const MoraEquation *q)
{
  PetscInt neighbours = 0;
  bool     stand_in   = false;

  if (model->scope.dim > 1 && HoldsPlace(q->residual)) return 0;
  for (const MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++) {
    if (c->side != q->side && MoraConditionsAreCopies(c, q)) return PETSC_MAX_INT - 2;
    neighbours += c->side == q->side;
    stand_in = stand_in || (c != q && c->side == q->side && !HoldsPlace(c->residual));
  }
  if (stand_in && HoldsOwnScalar(model, q)) return PETSC_MAX_INT - 1;
  return NUM_MERITS * neighbours + MeritOf(model, q->residual);
}

/* Is it the copy of a condition that stands in for `taken` on the other side? */
static bool StandsInElsewhere(MoraModel model, const MoraEquation *q, const MoraEquation *taken)
{
  if (q->side == taken->side || !HoldsOwnScalar(model, taken)) return false;
  for (const MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++)
    if (c->side == taken->side && MoraConditionsAreCopies(c, q)) return true;
  return false;
}

static PetscErrorCode TakeCondition(MoraModel model, PetscInt component)
{
  MoraEquation best = {0}, *others;
  PetscInt     most = 0, kept = 0;

  PetscFunctionBegin;
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++) {
    const bool other_part = q->source == model->equation[component - 1].source && component % 2 &&
                            model->scope.complex_unknowns;
    const PetscInt spareness = other_part ? PETSC_MAX_INT : Spareness(model, q);

    if (spareness > most) best = *q, most = spareness;
  }
  MoraRequireOf(most, &model->problem->equation.name,
                "each scalar takes one more equation or condition, and that of %s is missing; add "
                "one like integral(u) = 1",
                model->names[component]);
  PetscCall(MoraArenaNew(&model->scope.arena, model->nconditions, &others));
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++) {
    const bool same =
        q->source == best.source && q->residual == best.residual && q->side == best.side;

    if (!same && !MoraConditionsAreCopies(q, &best) && !StandsInElsewhere(model, q, &best))
      others[kept++] = *q;
  }
  model->condition           = others;
  model->nconditions         = kept;
  model->equation[component] = (MoraEquation){
      MoraExprAt(best.residual, best.side / 2, MoraSidePosition(&model->scope, best.side)),
      MORA_INTERIOR, best.source};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A scalar that no moving end holds. */
static bool IsOtherScalar(MoraExpr e, const void *context)
{
  const struct MoraModel_ *model = context;

  return IsScalar(e, &model->scope) && !MoraExprContains(model->ends[0], e) &&
         !MoraExprContains(model->ends[1], e);
}

/* The conditions stay in the order of their sides. */
static PetscErrorCode AddCondition(MoraModel model, MoraEquation added)
{
  const MoraEquation *old = model->condition;
  PetscInt            k   = model->nconditions++;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&model->scope.arena, model->nconditions, &model->condition));
  for (; k && old[k - 1].side > added.side; k--) model->condition[k] = old[k - 1];
  model->condition[k] = added;
  PetscCall(PetscArraycpy(model->condition, old, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The side whose condition a scalar's equation really is, or MORA_INTERIOR. So it is with u(s) = 0
   at a moving end; and with a constraint that holds no scalar, beside a flux that alone holds one.
 */
static int FindSideFor(MoraModel model, MoraExpr g)
{
  const MoraScope *scope = &model->scope;

  if (model->steady || scope->dim != 1 || MoraExprFind(g, MoraTestDerivative, NULL))
    return MORA_INTERIOR;
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++) {
    if (MeritOf(model, q->residual) != SCALAR_AND_SLOPE) continue;
    if (HoldsOwnScalar(model, q) && !MoraExprFind(g, IsScalar, scope)) return q->side;
    if (scope->moving && MoraHasField(model->ends[q->side]) && !(g->traits & MORA_HAS_INTEGRAL) &&
        HoldsPlace(MoraSideLocalise(scope, q->side, g)) && !MoraExprFind(g, IsOtherScalar, model))
      return q->side;
  }
  return MORA_INTERIOR;
}

/* Makes conditions of such equations, so that their sides can give up better ones. */
static PetscErrorCode GiveToSides(MoraModel model, PetscInt *count)
{
  PetscFunctionBegin;
  for (PetscInt k = *count - 1; k >= model->nfields && !model->scope.complex_unknowns; k--) {
    MoraEquation q = model->equation[k];

    q.side = FindSideFor(model, q.residual);
    if (q.side == MORA_INTERIOR) continue;
    q.residual = MoraSideLocalise(&model->scope, q.side, q.residual);
    PetscCall(AddCondition(model, q));
    model->equation[k] = model->equation[--*count];
    model->equation[*count] =
        (MoraEquation){MoraConstant(q.residual->pool, 0), MORA_INTERIOR, NULL};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelSortScalars(MoraModel model)
{
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(SortEquations(model, &count));
  for (PetscInt k = count; k < model->ncomponents; k++)
    model->equation[k].residual = MoraConstant(model->scope.pool, 0);
  PetscCall(GiveToSides(model, &count));
  for (; count < model->ncomponents; count++) PetscCall(TakeCondition(model, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsFieldAt(MoraExpr e, const void *variable)
{
  return e->op == MORA_FIELD && (e->variables & ((MoraExpr)variable)->variables);
}

typedef struct {
  const MoraScope *scope;
  MoraExpr         place; /* at which scalars are read; null outside the integrals */
} Placing;

/* Does the variable of the integral run over places of the domain? */
static bool RunsOverDomain(const MoraScope *scope, MoraExpr e)
{
  MoraExpr variable = MoraVariable(e->pool, e->index);
  MoraExpr field    = MoraExprFind(e->arg[0], IsFieldAt, variable);

  if (field) return field->arg[MORA_X] == variable;
  return e->arg[1] == MoraSidePosition(scope, 0) && e->arg[2] == MoraSidePosition(scope, 1);
}

static MoraExpr PlaceRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Placing *p = context;

  if (!MoraHasField(e)) return e;
  if (e->op == MORA_FIELD)
    return p->place && IsScalar(e, p->scope) ? MoraExprWith(e, (MoraExpr[3]){p->place}) : e;
  if (e->op != MORA_INTEGRAL || !RunsOverDomain(p->scope, e)) return MoraWalkDescend(walk, e);
  const Placing inner = {p->scope, MoraVariable(e->pool, e->index)};

  return MoraIntegral(MoraExprRewrite(e->arg[0], PlaceRule, &inner), e->index, e->arg[1],
                      e->arg[2]);
}

void MoraModelPlaceScalars(MoraModel model)
{
  const Placing outside = {&model->scope, NULL};

  if (model->scope.dim != 1) return;
  for (MoraEquation *q = model->equation; q < model->equation + model->ncomponents; q++)
    q->residual = MoraExprRewrite(q->residual, PlaceRule, &outside);
  for (MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++)
    q->residual = MoraExprRewrite(q->residual, PlaceRule, &outside);
  for (MoraQuantity *m = model->monitor; m < model->monitor + model->nmonitors; m++)
    m->value = MoraExprRewrite(m->value, PlaceRule, &outside);
}
