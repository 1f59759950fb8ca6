/* Assigns each boundary condition to an equation, as a natural or an essential one.

   The matching is greedy. It goes over the conditions in passes, from the most obvious match to the
   least, so that a condition that fits several equations cannot take the only one that another
   fits. */
#include "form/conditions/boundary.h"

#define REPEATED "this condition repeats or contradicts another; replace it"

typedef struct {
  MoraModel     model;
  MoraClosure  *closure;
  MoraEquation *pending; /* the conditions; one that has been imposed has no residual */
  int          *taken[MORA_NUM_SIDES]; /* by component: how many it has on the side */
  int (*lent)[3]; /* by component and axis: the order of the equation of its rate; see below */
} Matching;

/* The two sides of axis d together need as many conditions as the order of the system along it,
   less those that poles stand in for. */
static int CountNeeded(MoraModel model, const MoraClosure *closure, int d)
{
  int needed = closure->total_order[d];

  for (int side = 2 * d; side < 2 * d + 2; side++)
    for (PetscInt c = 0; c < model->nfields; c++) needed -= closure->pole[side][c].implied;
  return needed;
}

/* The highest normal derivative of component c in the conditions of a side, or -1. */
static int GivenOrder(const Matching *m, int side, PetscInt c)
{
  int order = -1;

  for (const MoraEquation *q = m->pending; q < m->pending + m->model->nconditions; q++)
    if (q->side == side) {
      MoraExpr  g       = MoraSideLocalise(&m->model->scope, side, q->residual);
      const int leading = MoraLeadingOrder(m->model, side, c, g, MORA_HIGHEST_ORDER);

      order = PetscMax(order, leading);
    }
  return order;
}

/* Takes poles for the conditions that axis d lacks: first those on which a component has none. A
   steady ODE may also start from a pole, with the factor of its bounded solution, as u(0) = 1. */
static PetscErrorCode FindPoles(Matching *m, int d)
{
  MoraModel    model   = m->model;
  MoraClosure *closure = m->closure;
  const int    passes  = model->steady && model->scope.dim == 1 ? 2 : 1;
  int          missing = CountNeeded(model, closure, d);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->nconditions; k++) missing -= model->condition[k].side / 2 == d;
  for (int pass = 0; pass < passes; pass++)
    for (int side = 2 * d; side < 2 * d + 2; side++)
      for (PetscInt c = 0; c < model->nfields && missing > 0; c++) {
        const int given = GivenOrder(m, side, c), order = closure->order[c][d];
        MoraPole  pole;

        if (!order || closure->by_integral[c][d] || (given >= 0) != pass) continue;
        PetscCall(MoraPoleFind(model, model->equation[closure->equation[c]].residual, side, (int)c,
                               order, &pole));
        if (!pole.singular || (pass && (order < 2 || pole.leading != given))) continue;
        PetscCall(MoraPoleRequireNoMass(model, side));
        pole.implied           = 1;
        closure->pole[side][c] = pole;
        m->taken[side][c]++;
        missing--;
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraExpr MoraClosureWeight(MoraModel model, const MoraClosure *closure, PetscInt c)
{
  MoraExpr weight = MoraConstant(model->scope.pool, 1);

  for (int d = 0; d < model->scope.dim; d++) {
    const MoraPole ends[] = {closure->pole[2 * d][c], closure->pole[2 * d + 1][c]};

    weight = MoraMul(weight, MoraPolesWeight(&model->scope, d, ends));
  }
  return weight;
}

static PetscErrorCode CheckCount(MoraModel model, const MoraClosure *closure, int d)
{
  const int          parts  = model->scope.complex_unknowns ? 2 : 1;
  const MoraSnippet *blamed = model->equation->source;
  int                needed = CountNeeded(model, closure, d), given = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->nconditions; k++)
    if (model->condition[k].side / 2 == d && ++given > needed) blamed = model->condition[k].source;
  MoraRequireOf(given == needed, blamed,
                "a boundary condition is %s: the order in %s is %d, but '%s' and '%s' have %g "
                "between them; %s",
                given < needed ? "missing" : "surplus", model->scope.coordinates.name[d],
                needed / parts, MoraSideNames[2 * d], MoraSideNames[2 * d + 1],
                (double)given / parts,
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

static int HighestOrder(MoraModel model, const MoraClosure *closure, int d)
{
  int order = 0;

  for (PetscInt c = 0; c < model->nfields; c++) order = PetscMax(order, closure->order[c][d]);
  return order;
}

/* Up to order 2, a derivative in time counts too. */
static bool IsTooHigh(MoraExpr e, const void *context)
{
  const int order = *(const int *)context;

  if (!MoraIsLocalField(e)) return false;
  return order > 2 ? MoraFieldOrder(e) >= order : MoraFieldOrder(e) + e->order[MORA_T] > 1;
}

static PetscErrorCode Prepare(const Matching *m, MoraEquation *condition)
{
  static const char *const ordinal[] = {"second", "third", "fourth", "fifth", "sixth"};

  PetscFunctionBegin;
  condition->residual = MoraSideLocalise(&m->model->scope, condition->side, condition->residual);
  if (!MoraExprFind(condition->residual, IsTooHigh, &(int){2})) PetscFunctionReturn(PETSC_SUCCESS);
  const int order = HighestOrder(m->model, m->closure, condition->side / 2);
  MoraExpr  u     = MoraExprFind(condition->residual, IsTooHigh, &order);

  MoraRequireOf(!u, condition->source,
                "a %s derivative in a boundary condition is not supported for an equation of order "
                "%d; replace it with the help of the equation",
                ordinal[PetscClipInterval(MoraFieldOrder(u), 2, MORA_HIGHEST_ORDER) - 2], order);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does component c still lack a condition on the side? An equation of order 2m takes m on each
   side. One of order 2m + 1 takes one more on either side, except in a hyperbolic system, where
   characteristics may enter through both; a one-sided integral takes it where it starts. */
static bool NeedsCondition(const Matching *m, int side, PetscInt c)
{
  const int order = m->closure->order[c][side / 2], half = order / 2;
  const int looks_to = m->closure->by_integral[c][side / 2];

  if (m->taken[side][c] < half) return true;
  if (order % 2 == 0 || m->taken[side][c] > half) return false;
  if (looks_to && !(looks_to & 1 << side % 2)) return false;
  return m->closure->hyperbolic || m->taken[side ^ 1][c] <= half;
}

/* The derivative of component c that a condition would give as a natural one, for an equation of
   this order; or 0. */
static int NaturalOrder(const Matching *m, const MoraEquation *condition, PetscInt c, int order)
{
  order             = PetscMax(order, 2);
  const int leading = MoraLeadingOrder(m->model, condition->side, c, condition->residual, order);

  return 2 * leading >= order ? leading : 0;
}

/* Solves the condition for that derivative, and eliminates it from the side's other conditions. */
static void ImposeNatural(Matching *m, MoraEquation *condition, PetscInt c, int order)
{
  const int side = condition->side, j = NaturalOrder(m, condition, c, order);
  MoraExpr  normal = MoraFieldDerive(Unknown(m->model, c), side / 2, j);
  MoraExpr  solved = MoraSolveCondition(condition->residual, normal);

  condition->residual = NULL;
  for (PetscInt k = 0; k < m->model->nfields; k++)
    for (int i = 1; i < MORA_HIGHEST_ORDER; i++) {
      MoraExpr *G = &m->closure->natural[side][k][i];

      if (*G) *G = MoraExprReplace(*G, normal, solved);
    }
  for (MoraEquation *other = m->pending; other < m->pending + m->model->nconditions; other++)
    if (other->residual && other->side == side)
      other->residual = MoraExprReplace(other->residual, normal, solved);
  m->closure->natural[side][c][j] = solved;
  m->taken[side][c]++;
}

/* The only field in a condition; null if it has none or several. */
static MoraExpr LoneField(MoraExpr g)
{
  MoraExpr u = g ? MoraExprFind(g, MoraTestField, NULL) : NULL;

  return u && !MoraHasField(MoraExprReplace(g, u, MoraConstant(u->pool, 1))) ? u : NULL;
}

static PetscErrorCode RequireNew(const Matching *m, const MoraEquation *condition, PetscInt c)
{
  MoraExpr lone = LoneField(condition->residual);

  PetscFunctionBegin;
  for (int k = 0; lone && k < MORA_MOST_ESSENTIAL; k++)
    MoraRequireOf(lone != LoneField(m->closure->essential[condition->side][c][k].residual),
                  condition->source, REPEATED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets the condition replace rows of component c on `side`. If that is not its own side, the
   condition becomes one on point values. */
static PetscErrorCode ImposeEssential(Matching *m, MoraEquation *condition, int side, PetscInt c)
{
  MoraExpr       g    = condition->residual;
  MoraEssential *next = m->closure->essential[side][c];

  PetscFunctionBegin;
  if (next->residual) PetscCall(RequireNew(m, condition, c));
  if (side != condition->side)
    g = MoraExprAt(g, MORA_X, MoraSidePosition(&m->model->scope, condition->side));
  while (next->residual) next++;
  *next               = (MoraEssential){.residual = g, .source = condition->source};
  condition->residual = NULL;
  m->taken[side][c]++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The orders of the derivatives of component c that the conditions of a side set to 0, as bits. Any
   other condition on c counts as order 0. */
static unsigned FindVanishing(const Matching *m, int side, PetscInt c)
{
  const MoraScope *scope  = &m->model->scope;
  unsigned         orders = 0;

  for (const MoraEquation *q = m->pending; q < m->pending + m->model->nconditions; q++) {
    if (q->side != side || !MoraExprFind(q->residual, MoraTestComponent, &c)) continue;
    MoraExpr g = MoraSideLocalise(scope, side, q->residual), u = LoneField(g);

    if (u) g = MoraExprReplace(g, u, MoraConstant(g->pool, 0));
    g = MoraExprFold(MoraExprAt(g, MORA_X, MoraSidePosition(scope, side)));
    orders |= u && MoraIsZero(g) ? 1U << MoraFieldOrder(u) : 1;
  }
  return orders;
}

/* At the centre of a disc or a ball, an equation of order 4 has u' = u''' = 0. The problem may say
   either or both, or nothing. */
static PetscErrorCode FindCentre(Matching *m, int side, PetscInt c)
{
  enum { FIRST = 1 << 1, THIRD = 1 << 3 };
  MoraModel           model    = m->model;
  const MoraEquation *equation = &model->equation[m->closure->equation[c]];
  MoraPole            pole;

  PetscFunctionBegin;
  if (m->closure->order[c][MORA_X] != 4) PetscFunctionReturn(PETSC_SUCCESS);
  const unsigned given = FindVanishing(m, side, c);

  PetscCall(MoraPoleFindCentre(model, equation->residual, side, (int)c, &pole));
  if (!pole.singular || given & ~(unsigned)(FIRST | THIRD)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPoleRequireNoMass(model, side));
  for (int j = 1; j <= 3; j += 2) {
    MoraEquation even = {.residual = MoraFieldDerive(Unknown(model, c), MORA_X, j),
                         .source   = equation->source,
                         .side     = side};

    if (given >> j & 1) continue;
    if (j == 1) PetscCall(ImposeEssential(m, &even, side, c));
    else ImposeNatural(m, &even, c, 4);
    pole.implied++;
  }
  m->closure->pole[side][c] = pole;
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
   order 2 or more that need a condition, it has the largest coefficient. A variable coefficient
   might vanish, and ranks last. Also counts such derivatives in the condition. */
static PetscInt FindNatural(const Matching *m, const MoraEquation *condition,
                            PetscInt *nderivatives)
{
  PetscInt best    = -1;
  double   largest = 0;

  *nderivatives = 0;
  for (PetscInt c = -1; (c = NextComponent(m, condition, c)) < m->model->nfields;) {
    const int d = condition->side / 2, order = m->closure->order[c][d];
    const int j = NaturalOrder(m, condition, c, order);

    if (!j) continue;
    MoraExpr     normal = MoraFieldDerive(Unknown(m->model, c), d, j);
    MoraExpr     pivot  = MoraExprFold(MoraExprPartial(condition->residual, normal));
    const double size   = pivot->op == MORA_CONSTANT ? fabs(pivot->value) : PETSC_MACHINE_EPSILON;

    ++*nderivatives;
    if (m->closure->by_integral[c][d]) continue;
    if (size > largest && order > 1 && NeedsCondition(m, condition->side, c))
      best = c, largest = size;
  }
  return best;
}

/* The component whose rows the condition can replace, or -1; order 1 comes last. With `own`, it
   must occur in the condition. */
static PetscInt FindEssential(const Matching *m, const MoraEquation *condition, int side, bool own)
{
  for (int least = 2; least > 0; least--)
    for (PetscInt c = -1; (c = own ? NextComponent(m, condition, c) : c + 1) < m->model->nfields;)
      if (m->closure->order[c][side / 2] >= least && NeedsCondition(m, side, c)) return c;
  return -1;
}

/* A condition on one unknown may replace the rows of another, c, as u_x = 0 does for w = u_xx in a
   clamped beam. It must not repeat an essential condition, and c must occur in it or in another
   equation; otherwise nothing would determine c on the side. */
static PetscErrorCode CheckCrossCondition(const Matching *m, const MoraEquation *condition,
                                          PetscInt c)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < m->model->nfields; k++) PetscCall(RequireNew(m, condition, k));
  MoraRequireOf(MoraExprFind(condition->residual, MoraTestComponent, &c) ||
                    MoraModelContains(m->model, c, m->closure->equation[c]),
                condition->source,
                "this condition is surplus, and one on %s is missing; replace it",
                m->model->names[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In u_t = v, v_t = u_xx + v_xx, it is v that needs a condition. If u = g is given, it is imposed
   on u, and its time derivative v = g_t takes its place among the pending conditions. So
   u is lent the order of v. */
static PetscErrorCode ImposeThroughOde(Matching *m, MoraEquation *condition)
{
  const int side = condition->side;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < m->model->nfields; c++) {
    int *lent = &m->lent[c][side / 2];

    if (!MoraExprFind(condition->residual, MoraTestComponent, &c)) continue;
    MoraEquation implied = {
        .residual = MoraClosureDifferentiate(m->model, m->closure, c, condition->residual)};

    if (!implied.residual) continue;
    for (PetscInt v = -1; (v = NextComponent(m, &implied, v)) < m->model->nfields;)
      *lent = PetscMax(*lent, m->closure->order[v][side / 2]);
    if (m->taken[side][c] && 2 * m->taken[side][c] >= *lent) continue;
    if (NaturalOrder(m, condition, c, *lent)) ImposeNatural(m, condition, c, *lent);
    else PetscCall(ImposeEssential(m, condition, side, c));
    condition->residual = implied.residual;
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
      ImposeNatural(m, condition, natural, m->closure->order[natural][side / 2]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (pass == OWN_VALUE && nderivatives) PetscFunctionReturn(PETSC_SUCCESS);
  if (pass == OTHER_SIDE && !steady_ode) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt c = FindEssential(m, condition, side, pass == OWN_VALUE);

  if (c >= 0 && pass != OWN_VALUE) PetscCall(CheckCrossCondition(m, condition, c));
  if (c >= 0) PetscCall(ImposeEssential(m, condition, side, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasIntegralOrder(const Matching *m, int d)
{
  for (PetscInt c = 0; c < m->model->nfields; c++)
    if (m->closure->by_integral[c][d]) return true;
  return false;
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
                  "'%s' has a condition too many, and '%s' one too few; %s",
                  MoraSideNames[condition->side], MoraSideNames[condition->side ^ 1],
                  HasIntegralOrder(m, condition->side / 2)
                      ? "in time or in a box, each side takes half of them, and an odd one goes "
                        "where the integral starts"
                  : HighestOrder(m->model, m->closure, condition->side / 2) > 2
                      ? "in time or in a box, each side takes half of them"
                      : "an equation of order 2 takes one on each side");
  for (int side = 0; side < 2 * m->model->scope.dim; side++)
    for (PetscInt c = 0; c < m->model->nfields; c++) {
      const int order = PetscMax(m->closure->order[c][side / 2], m->lent[c][side / 2]);

      PetscCall(MoraClosureArrange(m->model, side, c, order, m->closure));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraClosureFind(MoraModel model, MoraArena *arena, MoraClosure *closure)
{
  const PetscInt n = model->nconditions;
  Matching       m = {.model = model, .closure = closure};

  PetscFunctionBegin;
  PetscCall(MoraClosurePair(model, arena, closure));
  for (int side = 0; side < MORA_NUM_SIDES; side++) {
    PetscCall(MoraArenaNew(arena, model->nfields, &m.taken[side]));
    PetscCall(MoraArenaNew(arena, model->nfields, &closure->natural[side]));
    PetscCall(MoraArenaNew(arena, model->nfields, &closure->essential[side]));
    PetscCall(MoraArenaNew(arena, model->nfields, &closure->upwind[side]));
    PetscCall(MoraArenaNew(arena, model->nfields, &closure->pole[side]));
  }
  PetscCall(MoraArenaNew(arena, model->nfields, &m.lent));
  PetscCall(MoraArenaNew(arena, n, &m.pending));
  PetscCall(PetscArraycpy(m.pending, model->condition, n));
  for (int d = 0; d < model->scope.dim; d++) {
    /* The number of incoming characteristics, where it is certain, may differ from the order. */
    if (model->periodic[d] || (closure->hyperbolic && model->inflow_matches[d])) continue;
    for (PetscInt k = 0; model->scope.dim == 1 && k < 2 * model->nfields; k++)
      PetscCall(FindCentre(&m, (int)k % 2, k / 2));
    PetscCall(FindPoles(&m, d));
    PetscCall(CheckCount(model, closure, d));
  }
  for (PetscInt k = 0; k < n; k++) PetscCall(Prepare(&m, &m.pending[k]));
  if (closure->hyperbolic && model->nfields > 1)
    for (int side = 0; side < MORA_NUM_SIDES; side++)
      PetscCall(MoraClosureUpwind(model, arena, side, m.pending, closure));
  PetscCall(MatchAll(&m));
  MoraClosureReduceIndex(model, closure);
  PetscFunctionReturn(PETSC_SUCCESS);
}
