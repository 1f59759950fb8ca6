/* Running sums of an integrand with a steep factor exp(λs), as a fading memory exp(-λ(x - s))
   leaves it. No polynomial follows that factor across an element, and the outer factor exp(-λx)
   would magnify the misfit; so the polynomial stands for the rest of the integrand only. */
#include "discrete/integrals/integral_operator.h"

/* Bounds on |λ| times the length of the domain. Below the first, the outer factor magnifies little.
   Beyond the second, exp(λs) leaves the range of numbers, and cannot be divided out. */
static const PetscReal LEAST_GROWTH = 4, GREATEST_GROWTH = 700;
/* While |λ| times the width of an element is below this, a polynomial follows the factor well. */
static const PetscReal GENTLE = 0.02;

static PetscReal Rate(MoraExpr e)
{
  if (e->op == MORA_NEG) return Rate(e->arg[0]);
  if (e->op == MORA_MUL) return Rate(e->arg[0]) + Rate(e->arg[1]);
  if (e->op == MORA_DIV) return Rate(e->arg[0]) - Rate(e->arg[1]);
  if (e->op != MORA_CALL || e->index != MORA_EXP || MoraHasField(e)) return 0;
  MoraExpr slope = MoraExprDerivative(e->arg[0], MORA_X);

  return slope->op == MORA_CONSTANT ? slope->value : 0;
}

PetscReal MoraSteepRate(const MoraAxis *axis, const MoraNonlocal *def)
{
  const PetscReal rate   = def->kernel || def->point ? 0 : Rate(def->integrand),
                  growth = fabs(rate) * (axis->breaks[axis->nelements] - axis->breaks[0]);

  if (!(growth > LEAST_GROWTH && growth < GREATEST_GROWTH)) return 0;
  for (PetscInt e = 0; e < axis->nelements; e++)
    if (fabs(rate) * MoraAxisWidth(axis, e) > GENTLE) return rate;
  return 0;
}

/* Between two fractions of an element, on panels over which the factor changes little. */
static PetscReal Part(MoraIntegralOperator op, const PetscReal gathered[], PetscInt e,
                      PetscReal from, PetscReal to)
{
  const MoraRule1D *rule  = &op->rule;
  const PetscReal   width = MoraAxisWidth(op->axis, e), rate = op->rate * width;
  const PetscInt    npanels = (PetscInt)ceil(2 * fabs(rate) * (to - from));
  PetscReal         rest[MORA_MAX_POINTS], lagrange[MORA_MAX_POINTS], sum = 0;

  if (!npanels) return 0;
  for (PetscInt q = 0; q < rule->n; q++)
    rest[q] = gathered[(size_t)e * rule->n + q] * exp(-rate * rule->x[q]);
  for (PetscInt panel = 0; panel < npanels; panel++)
    for (PetscInt j = 0; j < rule->n; j++) {
      const PetscReal at    = from + (to - from) * (panel + rule->x[j]) / npanels;
      PetscReal       value = 0;

      MoraLagrange(rule->n, rule->x, at, lagrange);
      for (PetscInt q = 0; q < rule->n; q++) value += lagrange[q] * rest[q];
      sum += rule->w[j] * value * exp(rate * at);
    }
  return sum * width * (to - from) / npanels;
}

/* The primitive that is 0 at the end where the factor is small, so that nothing cancels. */
static PetscReal Primitive(MoraIntegralOperator op, const PetscReal gathered[], MoraPlace place)
{
  const PetscInt e = place.element;

  return op->rate > 0 ? op->sums[e] + Part(op, gathered, e, 0, place.fraction)
                      : op->sums[e + 1] - Part(op, gathered, e, place.fraction, 1);
}

void MoraSteepApply(MoraIntegralOperator op, const PetscReal gathered[], PetscReal values[])
{
  const PetscInt n = op->axis->nelements;

  op->sums[0] = op->sums[n] = 0;
  if (op->rate > 0)
    for (PetscInt e = 0; e < n; e++) op->sums[e + 1] = op->sums[e] + Part(op, gathered, e, 0, 1);
  else
    for (PetscInt e = n - 1; e >= 0; e--)
      op->sums[e] = op->sums[e + 1] - Part(op, gathered, e, 0, 1);
  for (PetscInt i = 0; i < op->npoints; i++)
    values[i] = Primitive(op, gathered, op->limit[1][i]) - Primitive(op, gathered, op->limit[0][i]);
}
