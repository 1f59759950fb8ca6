/* Fits the coefficients to samples of the kernel's derivatives, for ever higher orders. */
#include "stability/memory/realisation.h"
#include "formula/program.h"
#include "stability/dense.h"

#include <petscblaslapack.h>

/* The lags grow by a factor of 1.5 from 1e-9 to 1e9, whatever the unit of time. */
enum { SAMPLES = 104 };
static const PetscReal FIRST_LAG = 1e-9, RATIO = 1.5;
/* Beyond these sizes, a sample has lost its digits. */
static const PetscReal TINY = 1e-100, HUGE_VALUE = 1e100;
/* An equation holds to this share of its terms. Beside this share of the others, a term is 0. */
static const PetscReal HOLDS = 1e-7, ROUNDING = 1e-11;

typedef PetscReal Samples[MORA_MOST_POLES + 1][SAMPLES]; /* by derivative and lag */

static PetscReal Size(Samples K, int n, int i)
{
  PetscReal size = 0;

  for (int j = 0; j <= n; j++) size += fabs(K[j][i]);
  return size > TINY && size < HUGE_VALUE ? size : INFINITY;
}

static bool Holds(Samples K, const MoraRealisation *r)
{
  for (int i = 0; i < SAMPLES; i++) {
    PetscReal miss = K[r->n][i], size = fabs(miss);

    if (isinf(Size(K, r->n, i))) continue;
    for (int j = 0; j < r->n; j++) miss -= r->c[j] * K[j][i], size += fabs(r->c[j] * K[j][i]);
    if (!(fabs(miss) <= HOLDS * size)) return false;
  }
  return true;
}

/* A coefficient that should be 0 is a rounding error, and would be all there is to some samples. */
static void DropRounding(MoraRealisation *r)
{
  PetscReal rate = 0;

  for (int j = 0; j < r->n; j++) rate = fmax(rate, pow(fabs(r->c[j]), 1.0 / (r->n - j)));
  for (int j = 0; j < r->n; j++)
    if (fabs(r->c[j]) < ROUNDING * pow(rate, r->n - j)) r->c[j] = 0;
}

static bool Fit(Samples K, MoraRealisation *r)
{
  enum { WORK = 1024 };
  const PetscBLASInt m = SAMPLES, n = r->n, one = 1, size = WORK;
  PetscBLASInt       info;
  PetscReal          work[WORK];
  Samples            A;

  for (int i = 0; i < SAMPLES; i++)
    for (int j = 0; j <= n; j++) A[j][i] = isinf(Size(K, n, i)) ? 0 : K[j][i] / Size(K, n, i);
  LAPACKgels_("N", &m, &n, &one, A[0], &m, A[n], &m, work, &size, &info);
  for (int j = 0; j < n; j++) r->c[j] = A[n][j], r->start[j] = K[j][0];
  DropRounding(r);
  return !info && Holds(K, r);
}

/* They are the eigenvalues of the companion matrix. */
static void FindPoles(MoraRealisation *r)
{
  const int      n                                    = r->n;
  double complex A[MORA_MOST_POLES * MORA_MOST_POLES] = {0};
  double complex B[MORA_MOST_POLES * MORA_MOST_POLES] = {0}, work[8 * MORA_MOST_POLES];

  for (int j = 0; j < n; j++) {
    B[j * n + j]       = 1;
    A[(n - 1) * n + j] = r->c[j];
    if (j) A[(j - 1) * n + j] = 1;
  }
  (void)MoraDenseEigenvalues(n, A, B, r->pole, work);
}

static bool IsPiecewise(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_EXTERNAL || MoraTestJump(e, &(uint64_t){MORA_BIT(MORA_X)});
}

/* The lag takes the place of x. */
PetscErrorCode MoraRealise(MoraExpr kernel, PetscReal least_lag, MoraRealisation *r)
{
  MoraExpr  f = MoraExprAt(kernel, MORA_LAG, MoraVariable(kernel->pool, MORA_X));
  PetscReal lag[SAMPLES];
  Samples   K;

  PetscFunctionBegin;
  for (int i = 0; i < SAMPLES; i++) lag[i] = least_lag + (i ? FIRST_LAG * pow(RATIO, i - 1) : 0);
  for (r->n = 0; r->n <= MORA_MOST_POLES && !MoraExprFind(f, IsPiecewise, NULL); r->n++) {
    PetscCall(MoraExprEvaluate(f, SAMPLES, (const PetscReal *[]){lag, NULL, NULL, NULL}, K[r->n]));
    if (!isfinite(K[r->n][0])) break;
    if (r->n && Fit(K, r)) {
      FindPoles(r);
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    f = MoraExprDerivative(f, MORA_X);
  }
  r->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
