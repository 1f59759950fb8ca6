/* Separates the variables of an integrand. */
#include "form/kernel_split.h"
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

PetscErrorCode MoraKernelSplit(MoraModel model, MoraExpr f, uint64_t bound, MoraExpr lower,
                               MoraExpr upper, MoraProducts *products)
{
  MoraSeparation how      = {.ngroups    = 2,
                             .group      = {[MORA_OUTER] = {~bound, MORA_HAS_FIELD | MORA_HAS_INPUT},
                                            [MORA_INNER] = {~MORA_SPACE, MORA_HAS_FIELD}},
                             .most       = MORA_MOST_PRODUCTS,
                             .identities = true,
                             .expands    = Expands};
  bool           accurate = true;

  PetscFunctionBegin;
  MoraSeparate(&how, f, products);
  if (model->scope.dim == 1)
    PetscCall(IsAccurate(model, f, __builtin_ctzll(bound), (MoraExpr[]){lower, upper}, products,
                         &accurate));
  how.identities = false;
  if (!accurate) MoraSeparate(&how, f, products);
  PetscFunctionReturn(PETSC_SUCCESS);
}
