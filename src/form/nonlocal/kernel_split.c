/* Separates the variables of an integrand. */
#include "form/nonlocal/kernel_split.h"
#include "formula/program.h"

/* Addition theorems and binomials may overflow or cancel. They are used if, at sample points, the
   products are at most this many times larger than their sum. */
static const double GREATEST_GROWTH = 1e4;
/* A larger factor could overflow in a product or a sum. */
static const double GREATEST_FACTOR = 1e250;

/* A known sum that is part of a kernel stays whole, since each of its terms would cost a table.
   Without identities, so does x - s, which would lose its digits where s is near x. */
static bool Expands(const MoraSeparation *how, MoraExpr e, const MoraProducts *a,
                    const MoraProducts *b)
{
  const bool known_sum = (e->op == MORA_ADD || e->op == MORA_SUB) && !MoraHasField(e);

  return !known_sum || (how->identities && !MoraProductsAreMixed(a) && !MoraProductsAreMixed(b));
}

/* Samples the products at points (x, s, t), where y stands for the fraction of the range of s.
   Multiples of two irrational numbers spread the points evenly, and miss every round number. */
static PetscErrorCode IsAccurate(MoraModel model, MoraExpr f, int s, const MoraExpr limits[2],
                                 const MoraProducts *products, bool *accurate)
{
  enum { N = 144 };
  MoraExpr  size = MoraConstant(f->pool, 0), fraction = MoraVariable(f->pool, MORA_Y);
  PetscReal x[N], y[N], t[N], values[2][N], largest[2] = {0};

  PetscFunctionBegin;
  for (const MoraProduct *p = products->term; p < products->term + products->n; p++)
    size = MoraAdd(size, MoraCall(MORA_ABS, MoraMul(MoraMul(p->factor[MORA_OUTER], p->mixed),
                                                    p->factor[MORA_INNER])));
  for (int i = 0; i < N; i++) {
    x[i] = model->scope.lower[0] +
           (model->scope.upper[0] - model->scope.lower[0]) * fmod(0.618034 * (i + 1), 1);
    y[i] = fmod(0.414214 * (i + 1), 1);
    t[i] = model->end * (i + 1) / N;
  }
  for (int k = 0; k < 2; k++) {
    MoraExpr e = MoraExprAt(MoraExprStandIn(k ? size : f), s,
                            MoraAdd(limits[0], MoraMul(fraction, MoraSub(limits[1], limits[0]))));

    PetscCall(MoraExprEvaluate(e, N, (const PetscReal *[]){x, y, NULL, t}, values[k]));
    for (int i = 0; i < N; i++)
      if (isfinite(values[0][i]))
        largest[k] = isfinite(values[k][i]) ? fmax(largest[k], fabs(values[k][i])) : INFINITY;
  }
  *accurate = largest[1] <= GREATEST_GROWTH * largest[0];
  /* Exponentials are also evaluated outside the limits, and at the very ends. */
  for (const MoraProduct *p = products->term; p < products->term + products->n; p++)
    for (int k = 0; k < 2; k++) {
      PetscCall(MoraExprEvaluate(
          MoraExprAt(MoraExprStandIn(k ? p->factor[MORA_OUTER] : p->factor[MORA_INNER]), s,
                     MoraVariable(f->pool, MORA_X)),
          N, (const PetscReal *[]){x, y, NULL, t}, values[k]));
      for (int i = 0; i < N; i++) *accurate = *accurate && !(fabs(values[k][i]) > GREATEST_FACTOR);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inner factor may hold a coordinate that the unknown keeps, as u(s, y) does. */
PetscErrorCode MoraKernelSplit(MoraModel model, MoraExpr f, const MoraNonlocal *range,
                               bool identities, MoraProducts *products)
{
  MoraSeparation how = {
      .ngroups    = 2,
      .group      = {[MORA_OUTER] = {MORA_BIT(MORA_INNER_X) - 1, MORA_HAS_FIELD | MORA_HAS_INPUT},
                     [MORA_INNER] = {~MORA_SPACE, MORA_HAS_FIELD}},
      .most       = MORA_MOST_PRODUCTS,
      .identities = identities,
      .expands    = Expands};
  bool accurate = true;

  PetscFunctionBegin;
  for (int d = 0; d < model->scope.dim; d++)
    if (!MoraNonlocalIntegrates(range, d))
      how.group[MORA_INNER].variables |= range->lower[d]->variables;
  MoraSeparate(&how, f, products);
  if (identities && model->scope.dim == 1)
    PetscCall(IsAccurate(model, f, MORA_INNER_X, (MoraExpr[]){range->lower[0], range->upper[0]},
                         products, &accurate));
  how.identities = false;
  if (!accurate) MoraSeparate(&how, f, products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the products of `p` with its scale, which holds the axes from d on, taken apart. */
static bool Factorise(MoraAxisProduct p, int d, int *n, MoraAxisProduct products[])
{
  const uint64_t       own = d < 3 ? MoraAxisVariables(d) : 0;
  const MoraSeparation how = {.ngroups    = 2,
                              .group      = {{own | MORA_BIT(MORA_T), 0}, {~own, 0}},
                              .most       = MORA_MOST_PRODUCTS,
                              .identities = true};
  MoraProducts         sum;

  if (d == 3) {
    if (*n == MORA_MOST_PRODUCTS) return false;
    products[(*n)++] = p;
    return true;
  }
  MoraSeparate(&how, p.scale, &sum);
  if (MoraProductsAreMixed(&sum)) return false;
  for (const MoraProduct *q = sum.term; q < sum.term + sum.n; q++) {
    p.factor[d] = q->factor[0]->variables & own ? q->factor[0] : NULL;
    p.scale     = p.factor[d] ? q->factor[1] : MoraMul(q->factor[0], q->factor[1]);
    if (!Factorise(p, d + 1, n, products)) return false;
  }
  return true;
}

int MoraKernelFactorise(MoraExpr kernel, MoraAxisProduct products[MORA_MOST_PRODUCTS])
{
  int n = 0;

  return Factorise((MoraAxisProduct){.scale = kernel}, 0, &n, products) ? n : 0;
}
