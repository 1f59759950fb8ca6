/* Index reduction. In u_t = v, v_t = u_xx, the condition u = g implies v = g_t. Left hidden, that
   constraint makes the system one of index 2, whose v is poor on the boundary. */
#include "form/boundary.h"

typedef struct {
  MoraExpr rate, value; /* an equation says rate = value, and holds no derivative in space */
} Law;

static bool TakesConditions(MoraExpr e, const void *closure)
{
  if (!MoraIsLocalField(e)) return false;
  const int *order = ((const MoraClosure *)closure)->order[e->index];

  return order[0] || order[1] || order[2];
}

static bool FindLaw(MoraExpr residual, Law *law)
{
  law->rate = MoraExprFind(residual, MoraTestRate, NULL);
  if (!law->rate || !MoraIsLocalField(law->rate) || MoraFieldOrder(law->rate) ||
      MoraExprDependence(residual, MoraTestSame, law->rate) != MORA_AFFINE)
    return false;
  MoraExpr rest = MoraExprReplace(residual, law->rate, MoraConstant(residual->pool, 0));

  law->value = MoraNeg(MoraDiv(rest, MoraExprPartial(residual, law->rate)));
  return !MoraExprFind(law->value, MoraTestDerivative, NULL);
}

/* Applies the law at every place, also under integrals. */
static MoraExpr LawRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Law *law = context;
  int        dim = 0;

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  if (e->index != law->rate->index || !e->order[MORA_T]) return e;
  MoraExpr value = MoraExprDelay(law->value, e->value);

  for (; dim < 3 && e->arg[dim]; dim++)
    for (int k = 0; k < e->order[dim]; k++) value = MoraExprDerivative(value, dim);
  return MoraExprSubstitute(value, dim, (int[]){MORA_X, MORA_Y, MORA_Z}, e->arg);
}

static MoraExpr Imply(const Law *law, MoraExpr condition)
{
  return MoraExprRewrite(MoraExprDerivative(condition, MORA_T), LawRule, law);
}

MoraExpr MoraClosureImply(MoraModel model, const MoraClosure *closure, PetscInt c,
                          MoraExpr condition)
{
  Law law;

  if (!FindLaw(MoraExprExpand(model->equation[closure->equation[c]].residual), &law) ||
      law.rate->index != c)
    return NULL;
  MoraExpr implied = Imply(&law, condition);

  return MoraExprFind(implied, TakesConditions, closure) ? implied : NULL;
}

void MoraClosureReduceIndex(MoraModel model, MoraClosure *closure)
{
  for (int row = 0; row < model->ncomponents; row++) {
    MoraExpr v = MoraField(model->scope.pool, model->scope.dim, row);
    Law      law;

    if (!FindLaw(MoraExprExpand(model->equation[closure->equation[row]].residual), &law) ||
        law.rate->index == row)
      continue;
    for (int side = 0; side < MORA_NUM_SIDES; side++) {
      const MoraEquation *given = &closure->essential[side][law.rate->index];

      if (!given->residual || closure->essential[side][row].residual) continue;
      MoraExpr hidden = Imply(&law, given->residual);
      MoraExpr scale  = MoraExprPartial(hidden, v);

      if (MoraIsZero(scale) || MoraExprFind(hidden, MoraTestRate, NULL)) continue;
      if (scale->op == MORA_CONSTANT) hidden = MoraDiv(hidden, scale);
      closure->essential[side][row] = (MoraEquation){hidden, side, given->source};
    }
  }
}
