/* Puts the essential conditions of a component on a side into its outermost rows. */
#include "form/conditions/boundary.h"

static MoraExpr Normal(MoraModel model, int side, PetscInt c, int order)
{
  return MoraFieldDerive(MoraField(model->scope.pool, model->scope.dim, (int)c), side / 2, order);
}

int MoraLeadingOrder(MoraModel model, int side, PetscInt c, MoraExpr g, int below)
{
  int order = below - 1;

  while (order >= 0 && MoraIsZero(MoraExprFold(MoraExprPartial(g, Normal(model, side, c, order)))))
    order--;
  return order;
}

/* If g is not affine in p, this is the Newton step p - g / g_p, which equals p exactly where g = 0.
 */
MoraExpr MoraSolveCondition(MoraExpr g, MoraExpr p)
{
  MoraExpr from =
      MoraExprDependence(g, MoraTestSame, p) == MORA_AFFINE ? MoraConstant(g->pool, 0) : p;

  return MoraSub(from, MoraDiv(MoraExprReplace(g, p, from), MoraExprPartial(g, p)));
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

/* Has the condition only nonlocal or delayed values? */
static bool IsRemote(MoraExpr g)
{
  return !MoraExprFind(MoraExprRewrite(g, OutsideIntegralsRule, NULL), IsPresentLocalField, NULL);
}

/* The conditions of one component on one side, while they are arranged. */
typedef struct {
  MoraModel      model;
  int            side, order; /* of the equation */
  PetscInt       c;
  MoraExpr      *natural;
  MoraEssential *essential;
  int            n, leading[MORA_MOST_ESSENTIAL]; /* the derivative that each is on; -1 if remote */
} End;

static void Remove(End *end, int k)
{
  for (end->n--; k < end->n; k++)
    end->essential[k] = end->essential[k + 1], end->leading[k] = end->leading[k + 1];
  end->essential[end->n] = (MoraEssential){0};
}

/* An equation of order 2m + 1 has one condition more on one side. If that is on derivative m, it is
   natural, as an upwind flux is for m = 0. In a row of its own it would cost an order. */
static void WeakenMiddle(End *end)
{
  const int m     = end->order / 2;
  int       count = end->n;

  for (int j = 0; j < MORA_HIGHEST_ORDER; j++) count += end->natural[j] != NULL;
  for (int k = 0; m && count > m && k < end->n; k++) {
    if (end->leading[k] != m) continue;
    end->natural[m] =
        MoraSolveCondition(end->essential[k].residual, Normal(end->model, end->side, end->c, m));
    Remove(end, k);
    return;
  }
}

/* Integration by parts leaves derivative j of φ times derivative order - 1 - j of u. Where no
   natural condition gives the second, the first must vanish. */
static int NextPinned(const End *end, int j)
{
  do j++;
  while (j < end->order / 2 && end->natural[end->order - 1 - j]);
  return j;
}

static bool Leads(const End *end, int order)
{
  for (int k = 0; k < end->n; k++)
    if (end->leading[k] == order) return true;
  return false;
}

/* Is it a field of the present whose place moves with each coordinate along the side? */
static bool IsAlongSide(MoraExpr e, const void *context)
{
  const End *end = context;

  for (int d = 0; e->op == MORA_FIELD && d < end->model->scope.dim; d++)
    if (d != end->side / 2 && e->arg[d] != MoraVariable(e->pool, d)) return false;
  return MoraIsPresentField(e);
}

/* The value of u on a side at a, as a nonlocal one. In a box, a shifted value would join the sparse
   matrix; so it is the integral of ((x - b) u)_x / (b - a) up to the opposite side at b. */
static MoraExpr OnSide(const MoraScope *scope, int side, MoraExpr u)
{
  const int d = side / 2;
  MoraExpr  a = MoraSidePosition(scope, side), b = MoraSidePosition(scope, side ^ 1);

  if (scope->dim == 1) return MoraExprAt(u, d, a);
  MoraExpr f = MoraExprDerivative(MoraMul(MoraSub(MoraVariable(u->pool, d), b), u), d);

  f = MoraExprAt(f, d, MoraVariable(u->pool, MORA_FIRST_BOUND));
  return MoraDiv(MoraIntegral(f, MORA_FIRST_BOUND, a, b), MoraSub(b, a));
}

/* A remote condition would leave its row of the sparse matrix empty. So it gets u - u(a) added, or
   the same of a derivative: the local term goes into that matrix, and the point value cancels it.
 */
static PetscErrorCode Anchor(End *end, int k)
{
  MoraEssential *condition = &end->essential[k];
  int            order     = NextPinned(end, -1);

  PetscFunctionBegin;
  MoraRequireOf(end->model->scope.dim == 1 || MoraExprFind(condition->residual, IsAlongSide, end),
                condition->source,
                "in a box, a condition must hold the unknown on its own side, or on lines across "
                "it, as integral(u(s, y), s, 0, 1) does");
  while (Leads(end, order)) order = NextPinned(end, order);
  MoraExpr u = Normal(end->model, end->side, end->c, order);

  condition->residual =
      MoraAdd(condition->residual, MoraSub(u, OnSide(&end->model->scope, end->side, u)));
  end->leading[k] = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SortByOrder(End *end)
{
  for (int k = 1; k < end->n; k++)
    for (int j = k; j && end->leading[j] < end->leading[j - 1]; j--) {
      const MoraEssential condition = end->essential[j];
      const int           leading   = end->leading[j];

      end->essential[j] = end->essential[j - 1], end->leading[j] = end->leading[j - 1];
      end->essential[j - 1] = condition, end->leading[j - 1] = leading;
    }
}

/* Conditions are summed where sides meet, and must not cancel. So the leading derivative gets the
   coefficient ±1 that makes the diagonal entry of the row positive. */
static void Normalise(const End *end, int depth)
{
  MoraEssential *condition = &end->essential[depth];
  const int      order     = end->leading[depth];
  const bool     negative  = (depth + (end->side % 2 ? 0 : order)) % 2;
  MoraExpr       scale =
      MoraExprPartial(condition->residual, Normal(end->model, end->side, end->c, order));
  MoraExpr value = MoraExprFold(scale);

  if (value->op == MORA_CONSTANT && !MoraIsZero(value))
    condition->residual = MoraDiv(condition->residual, negative ? MoraNeg(scale) : scale);
}

PetscErrorCode MoraClosureArrange(MoraModel model, int side, PetscInt c, int order,
                                  MoraClosure *closure)
{
  End end = {model,
             side,
             order,
             c,
             .natural   = closure->natural[side][c],
             .essential = closure->essential[side][c]};

  PetscFunctionBegin;
  for (; end.n < MORA_MOST_ESSENTIAL && end.essential[end.n].residual; end.n++) {
    MoraExpr  g       = end.essential[end.n].residual;
    const int leading = order > 2 ? MoraLeadingOrder(model, side, c, g, order) : 0;

    end.leading[end.n] = IsRemote(g) ? -1 : PetscMax(leading, 0);
  }
  if (!closure->by_integral[c][side / 2]) WeakenMiddle(&end);
  for (int k = 0; k < end.n; k++)
    if (end.leading[k] < 0) PetscCall(Anchor(&end, k));
  SortByOrder(&end);
  for (int depth = 0, pinned = -1; depth < end.n; depth++) {
    end.essential[depth].pinned = pinned = NextPinned(&end, pinned);
    Normalise(&end, depth);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
