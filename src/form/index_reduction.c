/* Index reduction. With an essential condition, the semi-discrete problem is a DAE. In u_t = v,
   v_t = u_xx with u = g on a side, the algebraic equation does not contain v, and only its time
   derivative gives v = g_t. Such a DAE has index 2, and v is inaccurate on the boundary. Imposing
   v = g_t as well reduces the index to 1. */
#include "form/conditions/boundary.h"

/* An equation that can be written u_t = value, with no derivative in the value. */
typedef struct {
  MoraExpr rate, value;
} Ode;

/* A local field whose own equation has derivatives in space, and so needs boundary conditions. */
static bool TakesConditions(MoraExpr e, const void *closure)
{
  if (!MoraIsLocalField(e)) return false;
  const int *order = ((const MoraClosure *)closure)->order[e->index];

  return order[0] || order[1] || order[2];
}

static bool FindOde(MoraExpr residual, Ode *ode)
{
  ode->rate = MoraExprFind(residual, MoraTestRate, NULL);
  if (!ode->rate || !MoraIsLocalField(ode->rate) || MoraFieldOrder(ode->rate)) return false;
  if (MoraExprFind(residual, MoraTestRemembered, NULL)) return false;
  if (MoraExprDependence(residual, MoraTestSame, ode->rate) != MORA_AFFINE) return false;
  MoraExpr rest = MoraExprReplace(residual, ode->rate, MoraConstant(residual->pool, 0));

  ode->value = MoraNeg(MoraDiv(rest, MoraExprPartial(residual, ode->rate)));
  return !MoraExprFind(ode->value, MoraTestDerivative, NULL);
}

/* Replaces u_t by the value, also in point values and under integrals. */
static MoraExpr OdeRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Ode *ode = context;
  int        dim = 0;

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  if (e->index != ode->rate->index || !e->order[MORA_T] || MoraIsRememberedField(e)) return e;
  MoraExpr value = MoraExprAtTime(ode->value, e->time);

  for (; dim < 3 && e->arg[dim]; dim++)
    for (int k = 0; k < e->order[dim]; k++) value = MoraExprDerivative(value, dim);
  return MoraExprSubstitute(value, dim, (int[]){MORA_X, MORA_Y, MORA_Z}, e->arg);
}

static MoraExpr Differentiate(const Ode *ode, MoraExpr condition)
{
  return MoraExprRewrite(MoraExprDerivative(condition, MORA_T), OdeRule, ode);
}

MoraExpr MoraClosureDifferentiate(MoraModel model, const MoraClosure *closure, PetscInt c,
                                  MoraExpr condition)
{
  Ode ode;

  if (!FindOde(MoraExprExpand(model->equation[closure->equation[c]].residual), &ode) ||
      ode.rate->index != c)
    return NULL;
  MoraExpr implied = Differentiate(&ode, condition);

  return MoraExprFind(implied, TakesConditions, closure) ? implied : NULL;
}

/* Gives the rows of v the derivatives of all essential conditions of u on a side, or of none. */
static void Derive(MoraModel model, const Ode *ode, int side, int row, MoraClosure *closure)
{
  const MoraEssential *given = closure->essential[side][ode->rate->index];
  const bool           high  = closure->order[ode->rate->index][side / 2] > 2;
  MoraExpr             v     = MoraField(model->scope.pool, model->scope.dim, row);
  MoraEssential        derived[MORA_MOST_ESSENTIAL] = {{0}};

  if (closure->essential[side][row]->residual) return;
  for (int k = 0; k < MORA_MOST_ESSENTIAL && given[k].residual; k++) {
    MoraExpr g = Differentiate(ode, given[k].residual);

    if (model->scope.nscalars) g = MoraModelNameRates(model, g);
    MoraExpr scale = MoraExprPartial(high ? ode->value : g, v);

    if (MoraIsZero(MoraExprFold(scale)) || MoraExprFind(g, MoraTestRate, NULL)) return;
    derived[k]          = given[k];
    derived[k].residual = MoraExprFold(scale)->op == MORA_CONSTANT ? MoraDiv(g, scale) : g;
  }
  memcpy(closure->essential[side][row], derived, sizeof(derived));
}

void MoraClosureReduceIndex(MoraModel model, MoraClosure *closure)
{
  for (int row = 0; row < model->nfields; row++) {
    Ode ode;

    if (!FindOde(MoraExprExpand(model->equation[closure->equation[row]].residual), &ode) ||
        ode.rate->index == row)
      continue;
    for (int side = 0; side < MORA_NUM_SIDES; side++) Derive(model, &ode, side, row, closure);
  }
}
