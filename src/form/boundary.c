/* Gives each boundary condition to an equation. */
#include "form/boundary.h"
#include "form/posed.h"

#define REPEATED "this condition repeats or contradicts another; replace it"

typedef struct {
  MoraModel     model;
  MoraClosure  *closure;
  MoraEquation *pending; /* the conditions; one that has been placed has no residual */
  bool         *taken[MORA_NUM_SIDES];
} Matching;

static PetscErrorCode CheckCount(MoraModel model, const MoraClosure *closure, int d)
{
  const int          parts  = model->scope.complex_unknowns ? 2 : 1;
  const MoraSnippet *blamed = model->equation->source;
  int                needed = closure->total[d], given = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->nconditions; k++)
    if (model->condition[k].side / 2 == d && ++given > needed) blamed = model->condition[k].source;
  MoraRequireOf(given == needed, blamed,
                "a boundary condition is %s: the order in %c is %d, but '%s' and '%s' have %g "
                "between them; %s",
                given < needed ? "missing" : "surplus", 'x' + d, needed / parts,
                MoraSideNames[2 * d], MoraSideNames[2 * d + 1], (double)given / parts,
                given < needed ? "add one under 'boundary'" : "remove one");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr Unknown(MoraModel model, PetscInt c)
{
  return MoraField(model->scope.pool, model->scope.dim, (int)c);
}

static bool IsTooHigh(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraFieldOrder(e) + e->order[MORA_T] > 1;
}

static PetscErrorCode Prepare(MoraModel model, MoraEquation *condition)
{
  PetscFunctionBegin;
  condition->residual = MoraSideLocalise(&model->scope, condition->side, condition->residual);
  MoraRequireOf(!MoraExprFind(condition->residual, IsTooHigh, NULL), condition->source,
                "a second derivative in a boundary condition is not supported; replace it with the "
                "help of the equation");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An equation of order 2 takes a condition on each side, one of order 1 on either; but waves may
   enter through both. */
static bool IsOpen(const Matching *m, int side, PetscInt c, int order)
{
  return m->closure->order[c][side / 2] == order && !m->taken[side][c] &&
         (order == 2 || m->closure->waves || !m->taken[side ^ 1][c]);
}

/* Solves the condition for a normal derivative; if it is not affine in that, by one Newton step,
   which has the same fixed point. */
static void PlaceNatural(Matching *m, MoraEquation *condition, PetscInt c)
{
  const int side = condition->side;
  MoraExpr  g = condition->residual, slope = MoraFieldDerive(Unknown(m->model, c), side / 2, 1);
  MoraExpr  from =
      MoraExprDependence(g, MoraTestSame, slope) == MORA_AFFINE ? MoraConstant(g->pool, 0) : slope;
  MoraExpr solved =
      MoraSub(from, MoraDiv(MoraExprReplace(g, slope, from), MoraExprPartial(g, slope)));

  condition->residual = NULL;
  for (PetscInt k = 0; k < m->model->ncomponents; k++)
    if (m->closure->slope[side][k])
      m->closure->slope[side][k] = MoraExprReplace(m->closure->slope[side][k], slope, solved);
  for (MoraEquation *other = m->pending; other < m->pending + m->model->nconditions; other++)
    if (other->residual && other->side == side)
      other->residual = MoraExprReplace(other->residual, slope, solved);
  m->closure->slope[side][c] = solved;
  m->taken[side][c]          = true;
}

static bool IsPresentLocalField(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && e->value == 0;
}

static MoraExpr OutsideIntegralsRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_INTEGRAL ? MoraInput(e->pool, e->id, false) : MoraWalkDescend(walk, e);
}

static PetscErrorCode PlaceEssential(Matching *m, MoraEquation *condition, int side, PetscInt c)
{
  MoraExpr g = condition->residual, u = Unknown(m->model, c);

  PetscFunctionBegin;
  if (side != condition->side)
    g = MoraExprAt(g, MORA_X, MoraSidePosition(&m->model->scope, condition->side));
  if (!MoraExprFind(MoraExprRewrite(g, OutsideIntegralsRule, NULL), IsPresentLocalField, NULL)) {
    /* The row must not be empty in the sparse matrix: add u here, and take it away as a point
     * value. */
    MoraRequireOf(m->model->scope.dim == 1, condition->source,
                  "in a box, a condition must hold the unknown on its own side");
    g = MoraAdd(g, MoraSub(u, MoraExprAt(u, MORA_X, MoraSidePosition(&m->model->scope, side))));
  }
  MoraExpr scale = MoraExprPartial(g, u); /* sides that meet must agree in sign */
  if (scale->op == MORA_CONSTANT && !MoraIsZero(scale)) g = MoraDiv(g, scale);
  m->closure->essential[side][c] = (MoraEquation){g, side, condition->source};
  m->taken[side][c]              = true;
  condition->residual            = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The open equation whose normal derivative the condition holds, or -1. */
static PetscInt FindNatural(const Matching *m, const MoraEquation *condition, PetscInt *nslopes)
{
  PetscInt best    = -1;
  double   firmest = 0;

  *nslopes = 0;
  for (PetscInt c = 0; c < m->model->ncomponents; c++) {
    MoraExpr     pivot    = MoraExprPartial(condition->residual,
                                            MoraFieldDerive(Unknown(m->model, c), condition->side / 2, 1));
    const double firmness = pivot->op == MORA_CONSTANT ? fabs(pivot->value) : PETSC_MACHINE_EPSILON;

    *nslopes += !MoraIsZero(pivot);
    if (firmness > firmest && IsOpen(m, condition->side, c, 2)) best = c, firmest = firmness;
  }
  return best;
}

/* The open equation that a condition replaces, or -1; if `own`, that of an unknown in it. */
static PetscInt FindEssential(const Matching *m, const MoraEquation *condition, int side, bool own)
{
  for (int order = 2; order > 0; order--)
    for (PetscInt c = 0; c < m->model->ncomponents; c++)
      if (IsOpen(m, side, c, order) &&
          (!own || MoraExprFind(condition->residual, MoraTestComponent, &c)))
        return c;
  return -1;
}

/* The field that a condition holds alone, or null. */
static MoraExpr LoneField(MoraExpr g)
{
  MoraExpr u = g ? MoraExprFind(g, MoraTestField, NULL) : NULL;

  return u && !MoraHasField(MoraExprReplace(g, u, MoraConstant(u->pool, 1))) ? u : NULL;
}

/* A condition may close the equation of another unknown, as u_x = 0 does for w = u_xx in a clamped
   beam, if it says something new and that unknown has a bearing on it. */
static PetscErrorCode CheckForeign(const Matching *m, const MoraEquation *condition, PetscInt c)
{
  MoraExpr lone = LoneField(condition->residual);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < m->model->ncomponents && lone; k++)
    MoraRequireOf(lone != LoneField(m->closure->essential[condition->side][k].residual),
                  condition->source, REPEATED);
  MoraRequireOf(MoraExprFind(condition->residual, MoraTestComponent, &c) ||
                    MoraModelHolds(m->model, c, m->closure->equation[c]),
                condition->source,
                "this condition is surplus, and one on %s is missing; replace it",
                m->model->names[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In u_t = v, v_t = u_xx + v_xx, it is v that needs a condition. One on u is imposed on u, and
   makes way for what it implies for v. */
static PetscErrorCode PlaceThroughLaw(Matching *m, MoraEquation *condition)
{
  const int side = condition->side;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < m->model->ncomponents; c++) {
    if (m->taken[side][c] || !MoraExprFind(condition->residual, MoraTestComponent, &c)) continue;
    MoraExpr implied = MoraClosureImply(m->model, m->closure, c, condition->residual);
    MoraExpr slope   = MoraFieldDerive(Unknown(m->model, c), side / 2, 1);

    if (!implied) continue;
    if (MoraExprContains(condition->residual, slope)) PlaceNatural(m, condition, c);
    else PetscCall(PlaceEssential(m, condition, side, c));
    condition->residual = implied;
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the plainest match to the loosest. */
typedef enum { ONE_SLOPE, OWN_VALUE, SEVERAL_SLOPES, ANY_EQUATION, OTHER_SIDE } Pass;

static PetscErrorCode Place(Matching *m, Pass pass, MoraEquation *condition)
{
  const int      side = pass == OTHER_SIDE ? condition->side ^ 1 : condition->side;
  PetscInt       nslopes;
  const PetscInt natural = FindNatural(m, condition, &nslopes);

  PetscFunctionBegin;
  if (pass == ONE_SLOPE || pass == SEVERAL_SLOPES) {
    if (natural >= 0 && (nslopes == 1 || pass == SEVERAL_SLOPES))
      PlaceNatural(m, condition, natural);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if ((pass == OWN_VALUE && nslopes) ||
      (pass == OTHER_SIDE && (m->model->scope.dim > 1 || !m->model->steady)))
    PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt c = FindEssential(m, condition, side, pass == OWN_VALUE);

  if (c >= 0 && pass != OWN_VALUE) PetscCall(CheckForeign(m, condition, c));
  if (c >= 0) PetscCall(PlaceEssential(m, condition, side, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceAll(Matching *m)
{
  const PetscInt n = m->model->nconditions;

  PetscFunctionBegin;
  for (Pass pass = ONE_SLOPE; pass <= OTHER_SIDE; pass++)
    for (MoraEquation *condition = m->pending; condition < m->pending + n; condition++) {
      if (!condition->residual) continue;
      MoraRequireOf(MoraHasField(condition->residual), condition->source, REPEATED);
      if (pass == ANY_EQUATION) {
        PetscCall(PlaceThroughLaw(m, condition));
        for (Pass plainer = ONE_SLOPE; plainer < pass && condition->residual; plainer++)
          PetscCall(Place(m, plainer, condition));
      }
      if (condition->residual) PetscCall(Place(m, pass, condition));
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
  for (int d = 0; d < model->scope.dim; d++)
    if (!model->periodic[d] && !(closure->waves && model->fits_flow[d]))
      PetscCall(CheckCount(model, closure, d));
  for (int side = 0; side < MORA_NUM_SIDES; side++) {
    PetscCall(MoraArenaNew(arena, model->ncomponents, &m.taken[side]));
    PetscCall(MoraArenaNew(arena, model->ncomponents, &closure->slope[side]));
    PetscCall(MoraArenaNew(arena, model->ncomponents, &closure->essential[side]));
    PetscCall(MoraArenaNew(arena, model->ncomponents, &closure->upwind[side]));
  }
  PetscCall(MoraArenaNew(arena, n, &m.pending));
  for (PetscInt k = 0; k < n; k++) {
    m.pending[k] = model->condition[k];
    PetscCall(Prepare(model, &m.pending[k]));
  }
  for (int side = 0; side < MORA_NUM_SIDES && closure->waves && model->ncomponents > 1; side++)
    PetscCall(MoraClosureUpwind(model, arena, side, m.pending, closure));
  PetscCall(PlaceAll(&m));
  MoraClosureReduceIndex(model, closure);
  PetscFunctionReturn(PETSC_SUCCESS);
}
