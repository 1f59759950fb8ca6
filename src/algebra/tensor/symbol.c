/* Gaussian elimination on a run of modes at once, each in a lane of the vector registers. */
#include "algebra/tensor/symbol.h"

enum { RUN = 32 };

typedef struct {
  PetscReal re[RUN], im[RUN];
} Run;

/* The last column is the right-hand side. */
typedef Run Row[MORA_MOST_IN_FAMILY + 1];

/* sum += z b */
MORA_INLINE void AddMultiple(PetscInt n, PetscReal re, PetscReal im, const PetscReal *restrict b_re,
                             const PetscReal *restrict b_im, Run *restrict sum)
{
  for (PetscInt l = 0; l < n; l++) {
    sum->re[l] += re * b_re[l] - im * b_im[l];
    sum->im[l] += re * b_im[l] + im * b_re[l];
  }
}

/* a -= b c */
MORA_INLINE void SubtractProduct(Run *restrict a, const Run *restrict b, const Run *restrict c)
{
  for (int l = 0; l < RUN; l++) {
    a->re[l] -= b->re[l] * c->re[l] - b->im[l] * c->im[l];
    a->im[l] -= b->re[l] * c->im[l] + b->im[l] * c->re[l];
  }
}

MORA_INLINE void Multiply(Run *restrict a, const Run *restrict b)
{
  for (int l = 0; l < RUN; l++) {
    const PetscReal re = a->re[l] * b->re[l] - a->im[l] * b->im[l];

    a->im[l] = a->re[l] * b->im[l] + a->im[l] * b->re[l];
    a->re[l] = re;
  }
}

/* The inverse of 0 is taken to be 0. */
MORA_INLINE void Invert(Run *a)
{
  for (int l = 0; l < RUN; l++) {
    const PetscReal square = a->re[l] * a->re[l] + a->im[l] * a->im[l];
    const PetscReal factor = (square == 0 ? 0 : 1) / (square == 0 ? 1 : square);

    a->re[l] *= factor;
    a->im[l] *= -factor;
  }
}

/* Exchanges the two rows, in the lanes in which the second has the larger entry in column k. */
MORA_INLINE void Pivot(int order, int k, Run *restrict a, Run *restrict b)
{
  PetscReal gain[RUN];

  for (int l = 0; l < RUN; l++)
    gain[l] = fabs(b[k].re[l]) + fabs(b[k].im[l]) - fabs(a[k].re[l]) - fabs(a[k].im[l]);
  for (int c = k; c <= order; c++)
    for (int l = 0; l < RUN; l++) {
      const PetscReal a_re = a[c].re[l], a_im = a[c].im[l], b_re = b[c].re[l], b_im = b[c].im[l];

      a[c].re[l] = gain[l] > 0 ? b_re : a_re, a[c].im[l] = gain[l] > 0 ? b_im : a_im;
      b[c].re[l] = gain[l] > 0 ? a_re : b_re, b[c].im[l] = gain[l] > 0 ? a_im : b_im;
    }
}

MORA_INLINE void Eliminate(int order, Row a[])
{
  for (int k = 0; k < order; k++) {
    for (int r = k + 1; r < order; r++) Pivot(order, k, a[k], a[r]);
    Invert(&a[k][k]);
    for (int c = k + 1; c <= order; c++) Multiply(&a[k][c], &a[k][k]);
    for (int r = k + 1; r < order; r++)
      for (int c = k + 1; c <= order; c++) SubtractProduct(&a[r][c], &a[r][k], &a[k][c]);
  }
  for (int k = order - 1; k > 0; k--)
    for (int r = 0; r < k; r++) SubtractProduct(&a[r][order], &a[r][k], &a[k][order]);
}

MORA_INLINE void Copy(PetscInt n, const PetscReal *restrict from, PetscReal *restrict to)
{
  for (PetscInt l = 0; l < n; l++) to[l] = from[l];
}

MORA_INLINE void DivideRun(const MoraSymbol *s, PetscInt slice, PetscInt place, PetscInt n,
                           PetscScalar *x[][2])
{
  const size_t     at    = (size_t)slice * s->nplaces + place;
  const int        order = s->order;
  _Alignas(64) Row a[MORA_MOST_IN_FAMILY];

  MoraAssume(order > 0);
  for (int r = 0; r < order; r++) {
    memset(a[r], 0, (order + 1) * sizeof(Run));
    Copy(n, x[r][0] + at, a[r][order].re);
    if (x[r][1]) Copy(n, x[r][1] + at, a[r][order].im);
  }
  for (const MoraSymbolTerm *t = s->term; t < s->term + s->nterms; t++)
    AddMultiple(n, t->along[0][slice], t->along[1][slice], t->across[0] + place,
                t->across[1] + place, &a[t->row][t->column]);
  Eliminate(order, a);
  for (int r = 0; r < order; r++) {
    Copy(n, a[r][order].re, x[r][0] + at);
    if (x[r][1]) Copy(n, a[r][order].im, x[r][1] + at);
  }
}

MORA_VECTORIZED void MoraSymbolDivide(const MoraSymbol *s, PetscScalar *x[][2])
{
  for (PetscInt slice = 0; slice < s->nslices; slice++) {
    PetscInt place = 0;

    for (; place + RUN <= s->nplaces; place += RUN) DivideRun(s, slice, place, RUN, x);
    if (place < s->nplaces) DivideRun(s, slice, place, s->nplaces - place, x);
  }
}
