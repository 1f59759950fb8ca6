/* Assigns each boundary condition to an equation, as a natural or an essential one.

   The matching is greedy. It goes over the conditions in passes, from the most obvious match to the
   least, so that a condition that fits several equations cannot take the only one that another
   fits. */
#include "form/boundary.h"

#define REPEATED "this condition repeats or contradicts another; replace it"

typedef struct {
  MoraModel     model;
  MoraClosure  *closure;
  MoraEquation *pending; /* the conditions; one that has been imposed has no residual */
  bool         *taken[MORA_NUM_SIDES]; /* by component: it has its condition on the side */
} Matching;

/* The two sides of axis d together need as many conditions as the order of the system along it. */
static PetscErrorCode CheckCount(MoraModel model, const MoraClosure *closure, int d)
{
  const int          parts  = model->scope.complex_unknowns ? 2 : 1;
  const MoraSnippet *blamed = model->equation->source;
  int                needed = closure->total_order[d], given = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->nconditions; k++)
    if (model->condition[k].side / 2 == d && ++given > needed) blamed = model->condition[k].source;
  MoraRequireOf(given == needed, blamed,
                "a boundary condition is %s: the order in %c is %d, but '%s' and '%s' have %g "
                "between them; %s",
                given < needed ? "missing" : "surplus", 'x' + d, needed / parts,
                MoraSideNames[2 * d], MoraSideNames[2 * d + 1], (double)given / parts,
                given >= needed         ? "remove one"
                : model->scope.nscalars ? "add one under 'boundary', and note that each scalar "
                                          "takes one more equation or condition"
                                        : "add one under 'boundary'");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr Unknown(MoraModel model, PetscInt c)
{
  return MoraField(model->scope.pool, model->scope.dim, (int)c);
}

static bool IsSecondDerivative(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraFieldOrder(e) + e->order[MORA_T] > 1;
}

static PetscErrorCode Prepare(MoraModel model, MoraEquation *condition)
{
  PetscFunctionBegin;
  condition->residual = MoraSideLocalise(&model->scope, condition->side, condition->residual);
  MoraRequireOf(!MoraExprFind(condition->residual, IsSecondDerivative, NULL), condition->source,
                "a second derivative in a boundary condition is not supported; replace it with the "
                "help of the equation");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is the equation of component c of this order, and still without its condition? One of order 2
   takes a condition on each side. One of order 1 takes one on either side, except in a hyperbolic
   system, where characteristics may enter through both. */
static bool NeedsCondition(const Matching *m, int side, PetscInt c, int order)
{
  const bool on_both_sides = order == 2 || m->closure->hyperbolic;

  if (m->closure->order[c][side / 2] != order || m->taken[side][c]) return false;
  return on_both_sides || !m->taken[side ^ 1][c];
}

/* Solves the condition g = 0 for the normal derivative p of component c, and eliminates p from the
   side's other conditions. If g is not affine in p, the result is the Newton step p - g / g_p,
   which equals p exactly where g = 0. */
static void ImposeNatural(Matching *m, MoraEquation *condition, PetscInt c)
{
  const int side = condition->side;
  MoraExpr  g = condition->residual, normal = MoraFieldDerive(Unknown(m->model, c), side / 2, 1);
  MoraExpr  from = MoraExprDependence(g, MoraTestSame, normal) == MORA_AFFINE
                       ? MoraConstant(g->pool, 0)
                       : normal;
  MoraExpr  solved =
      MoraSub(from, MoraDiv(MoraExprReplace(g, normal, from), MoraExprPartial(g, normal)));

  condition->residual = NULL;
  for (PetscInt k = 0; k < m->model->nfields; k++)
    if (m->closure->natural[side][k])
      m->closure->natural[side][k] = MoraExprReplace(m->closure->natural[side][k], normal, solved);
  for (MoraEquation *other = m->pending; other < m->pending + m->model->nconditions; other++)
    if (other->residual && other->side == side)
      other->residual = MoraExprReplace(other->residual, normal, solved);
  m->closure->natural[side][c] = solved;
  m->taken[side][c]            = true;
}

static bool IsPresentLocalField(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraIsPresentField(e);
}

static MoraExpr OutsideIntegralsRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_INTEGRAL ? MoraInput(e->pool, e->id, false) : MoraWalkDescend(walk, e);
}

/* Lets the condition replace the rows of component c on `side`. If that is not its own side, the
   condition becomes one on point values. */
static PetscErrorCode ImposeEssential(Matching *m, MoraEquation *condition, int side, PetscInt c)
{
  MoraExpr g = condition->residual, u = Unknown(m->model, c);

  PetscFunctionBegin;
  if (side != condition->side)
    g = MoraExprAt(g, MORA_X, MoraSidePosition(&m->model->scope, condition->side));
  if (!MoraExprFind(MoraExprRewrite(g, OutsideIntegralsRule, NULL), IsPresentLocalField, NULL)) {
    /* The condition has only nonlocal or delayed values, so its row of the sparse matrix would be
       empty. Add u - u(a): the local term goes into that matrix, and the point value cancels it. */
    MoraRequireOf(m->model->scope.dim == 1, condition->source,
                  "in a box, a condition must hold the unknown on its own side");
    g = MoraAdd(g, MoraSub(u, MoraExprAt(u, MORA_X, MoraSidePosition(&m->model->scope, side))));
  }
  /* Conditions are summed where sides meet, and must not cancel: give u the coefficient 1. */
  MoraExpr scale = MoraExprPartial(g, u);
  MoraExpr value = MoraExprFold(scale);

  if (value->op == MORA_CONSTANT && !MoraIsZero(value)) g = MoraDiv(g, scale);
  m->closure->essential[side][c] = (MoraEquation){g, side, condition->source};
  m->taken[side][c]              = true;
  condition->residual            = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt after, before;
} Between;

static bool IsComponentBetween(MoraExpr e, const void *context)
{
  const Between *between = context;

  return e->op == MORA_FIELD && e->index > between->after && e->index < between->before;
}

/* The least component above c that a condition holds, or the number of fields. */
static PetscInt NextComponent(const Matching *m, const MoraEquation *condition, PetscInt c)
{
  Between between = {c, m->model->nfields};

  for (MoraExpr u; (u = MoraExprFind(condition->residual, IsComponentBetween, &between));)
    between.before = u->index;
  return between.before;
}

/* The component for whose normal derivative the condition is best solved, or -1. Among those of
   order 2 that need a condition, it has the largest coefficient. A variable coefficient might
   vanish, and ranks last. Also counts the normal derivatives in the condition. */
static PetscInt FindNatural(const Matching *m, const MoraEquation *condition,
                            PetscInt *nderivatives)
{
  PetscInt best    = -1;
  double   largest = 0;

  *nderivatives = 0;
  for (PetscInt c = -1; (c = NextComponent(m, condition, c)) < m->model->nfields;) {
    MoraExpr     normal = MoraFieldDerive(Unknown(m->model, c), condition->side / 2, 1);
    MoraExpr     pivot  = MoraExprFold(MoraExprPartial(condition->residual, normal));
    const double size   = pivot->op == MORA_CONSTANT ? fabs(pivot->value) : PETSC_MACHINE_EPSILON;

    *nderivatives += !MoraIsZero(pivot);
    if (size > largest && NeedsCondition(m, condition->side, c, 2)) best = c, largest = size;
  }
  return best;
}

/* The component whose rows the condition can replace, or -1; order 2 comes first. With `own`, it
   must occur in the condition. */
static PetscInt FindEssential(const Matching *m, const MoraEquation *condition, int side, bool own)
{
  for (int order = 2; order > 0; order--)
    for (PetscInt c = -1; (c = own ? NextComponent(m, condition, c) : c + 1) < m->model->nfields;)
      if (NeedsCondition(m, side, c, order)) return c;
  return -1;
}

/* The only field in a condition; null if it has none or several. */
static MoraExpr LoneField(MoraExpr g)
{
  MoraExpr u = g ? MoraExprFind(g, MoraTestField, NULL) : NULL;

  return u && !MoraHasField(MoraExprReplace(g, u, MoraConstant(u->pool, 1))) ? u : NULL;
}

/* A condition on one unknown may replace the rows of another, c, as u_x = 0 does for w = u_xx in a
   clamped beam. It must not repeat an essential condition, and c must occur in it or in another
   equation; otherwise nothing would determine c on the side. */
static PetscErrorCode CheckCrossCondition(const Matching *m, const MoraEquation *condition,
                                          PetscInt c)
{
  MoraExpr lone = LoneField(condition->residual);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < m->model->nfields && lone; k++)
    MoraRequireOf(lone != LoneField(m->closure->essential[condition->side][k].residual),
                  condition->source, REPEATED);
  MoraRequireOf(MoraExprFind(condition->residual, MoraTestComponent, &c) ||
                    MoraModelContains(m->model, c, m->closure->equation[c]),
                condition->source,
                "this condition is surplus, and one on %s is missing; replace it",
                m->model->names[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In u_t = v, v_t = u_xx + v_xx, it is v that needs a condition. If u = g is given, it is imposed
   on u, and its time derivative v = g_t takes its place among the pending conditions. */
static PetscErrorCode ImposeThroughOde(Matching *m, MoraEquation *condition)
{
  const int side = condition->side;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < m->model->nfields; c++) {
    if (m->taken[side][c] || !MoraExprFind(condition->residual, MoraTestComponent, &c)) continue;
    MoraExpr implied = MoraClosureDifferentiate(m->model, m->closure, c, condition->residual);
    MoraExpr normal  = MoraFieldDerive(Unknown(m->model, c), side / 2, 1);

    if (!implied) continue;
    if (MoraExprContains(condition->residual, normal)) ImposeNatural(m, condition, c);
    else PetscCall(ImposeEssential(m, condition, side, c));
    condition->residual = implied;
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  ONE_DERIVATIVE,      /* natural: the condition has one normal derivative */
  OWN_VALUE,           /* essential for a component in it: it has no normal derivative */
  SEVERAL_DERIVATIVES, /* natural for one of several */
  ANY_EQUATION,        /* essential for any component that still needs a condition on the side */
  OTHER_SIDE           /* the same on the opposite side, as for u'' = f with u(0) and u'(0) */
} Pass;

/* Imposes the condition, if it fits this pass. */
static PetscErrorCode Match(Matching *m, Pass pass, MoraEquation *condition)
{
  const int      side       = pass == OTHER_SIDE ? condition->side ^ 1 : condition->side;
  const bool     steady_ode = m->model->steady && m->model->scope.dim == 1;
  PetscInt       nderivatives;
  const PetscInt natural = FindNatural(m, condition, &nderivatives);

  PetscFunctionBegin;
  if (pass == ONE_DERIVATIVE || pass == SEVERAL_DERIVATIVES) {
    if (natural >= 0 && (nderivatives == 1 || pass == SEVERAL_DERIVATIVES))
      ImposeNatural(m, condition, natural);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (pass == OWN_VALUE && nderivatives) PetscFunctionReturn(PETSC_SUCCESS);
  if (pass == OTHER_SIDE && !steady_ode) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt c = FindEssential(m, condition, side, pass == OWN_VALUE);

  if (c >= 0 && pass != OWN_VALUE) PetscCall(CheckCrossCondition(m, condition, c));
  if (c >= 0) PetscCall(ImposeEssential(m, condition, side, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchAll(Matching *m)
{
  const PetscInt n = m->model->nconditions;

  PetscFunctionBegin;
  for (Pass pass = ONE_DERIVATIVE; pass <= OTHER_SIDE; pass++)
    for (MoraEquation *condition = m->pending; condition < m->pending + n; condition++) {
      if (!condition->residual) continue;
      MoraRequireOf(MoraHasField(condition->residual), condition->source, REPEATED);
      if (pass == ANY_EQUATION) {
        PetscCall(ImposeThroughOde(m, condition));
        for (Pass earlier = ONE_DERIVATIVE; earlier < pass && condition->residual; earlier++)
          PetscCall(Match(m, earlier, condition));
      }
      if (condition->residual) PetscCall(Match(m, pass, condition));
    }
  for (const MoraEquation *condition = m->pending; condition < m->pending + n; condition++)
    MoraRequireOf(!condition->residual, condition->source,
                  "'%s' has a condition too many, and '%s' one too few; an equation of order 2 "
                  "takes one on each side",
                  MoraSideNames[condition->side], MoraSideNames[condition->side ^ 1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraClosureFind(MoraModel model, MoraArena *arena, MoraClosure *closure)
{
  const PetscInt n = model->nconditions;
  Matching       m = {.model = model, .closure = closure};

  PetscFunctionBegin;
  PetscCall(MoraClosurePair(model, arena, closure));
  for (int d = 0; d < model->scope.dim; d++) {
    /* The number of incoming characteristics, where it is certain, may differ from the order. */
    const bool counted = closure->hyperbolic && model->inflow_matches[d];

    if (!model->periodic[d] && !counted) PetscCall(CheckCount(model, closure, d));
  }
  for (int side = 0; side < MORA_NUM_SIDES; side++) {
    PetscCall(MoraArenaNew(arena, model->nfields, &m.taken[side]));
    PetscCall(MoraArenaNew(arena, model->nfields, &closure->natural[side]));
    PetscCall(MoraArenaNew(arena, model->nfields, &closure->essential[side]));
    PetscCall(MoraArenaNew(arena, model->nfields, &closure->upwind[side]));
  }
  PetscCall(MoraArenaNew(arena, n, &m.pending));
  for (PetscInt k = 0; k < n; k++) {
    m.pending[k] = model->condition[k];
    PetscCall(Prepare(model, &m.pending[k]));
  }
  if (closure->hyperbolic && model->nfields > 1)
    for (int side = 0; side < MORA_NUM_SIDES; side++)
      PetscCall(MoraClosureUpwind(model, arena, side, m.pending, closure));
  PetscCall(MatchAll(&m));
  MoraClosureReduceIndex(model, closure);
  PetscFunctionReturn(PETSC_SUCCESS);
}
