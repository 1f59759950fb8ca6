/* Crout's factorisation without pivoting, for a width of 2 or more. Row i ends up holding row i of
   L divided by the pivot, the inverse pivot, and row i of the unit triangle U. The test of the
   pivots does not depend on how the rows are scaled. */
#include "algebra/banded/kernel.h"

/* The loops are compiled once for each common width: (degree + 1) components - 1, where a complex
   stage counts twice. */
#define FOR_WIDTH(width, call, ...)                                                                \
  ((width) == 2    ? call(2, __VA_ARGS__)                                                          \
   : (width) == 3  ? call(3, __VA_ARGS__)                                                          \
   : (width) == 4  ? call(4, __VA_ARGS__)                                                          \
   : (width) == 5  ? call(5, __VA_ARGS__)                                                          \
   : (width) == 7  ? call(7, __VA_ARGS__)                                                          \
   : (width) == 11 ? call(11, __VA_ARGS__)                                                         \
   : (width) == 15 ? call(15, __VA_ARGS__)                                                         \
                   : call(width, __VA_ARGS__))

static void SetStrides(MoraBandStorage *band)
{
  band->down   = 2 * (size_t)band->width + 1;
  band->across = 1;
}

/* Finishes the row whose diagonal entry is row[0], and takes it out of the rows `below` it. */
MORA_INLINE bool Eliminate(PetscInt w, PetscInt below, PetscReal row[])
{
  const PetscReal inverse = 1 / row[0];
  int             large   = !isfinite(inverse) || inverse == 0;

  row[0] = inverse;
  for (PetscInt j = -w; j < 0; j++) row[j] *= inverse;
  for (PetscInt j = 1; j <= w; j++) row[j] *= inverse;
  for (PetscInt j = 1; j <= w; j++) large |= !(fabs(row[j]) <= MORA_LARGEST_MULTIPLIER);
  for (PetscInt i = 1; i <= below; i++) {
    PetscReal *restrict other       = row + (size_t)2 * w * i;
    const PetscReal *restrict upper = row, factor = other[0];

    for (PetscInt j = 1; j <= w; j++) other[j] -= factor * upper[j];
  }
  return !large;
}

MORA_INLINE bool FactorWidth(PetscInt w, PetscInt n, PetscReal rows[])
{
  PetscReal *row = rows + w;

  for (PetscInt below = n - 1; below >= 0; below--, row += 2 * w + 1)
    if (!(below < w ? Eliminate(w, below, row) : Eliminate(w, w, row))) return false;
  return true;
}

MORA_VECTORIZED static bool Factor(MoraBandStorage *band)
{
  return FOR_WIDTH(band->width, FactorWidth, band->n, band->entry);
}

/* A vector load of unknowns that were just stored one by one would stall. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-tree-vectorize")
#endif

/* Substitution in the direction s = ±1, from the given row and entries. Its speed is that of the
   chain from one unknown to the next, so the latest one is used last. */
MORA_INLINE void Substitute(PetscInt w, ptrdiff_t s, PetscInt n, const PetscReal *row,
                            const PetscScalar *b, PetscScalar *x)
{
  const ptrdiff_t stride = s * (2 * w + 1);
  PetscScalar     latest = 0, before = 0;

  for (ptrdiff_t i = 0; i < n; i++) {
    const PetscReal *m   = row + i * stride;
    PetscScalar      sum = s > 0 ? m[0] * b[i] : b[-i];

    if (i >= w)
      for (ptrdiff_t k = w; k > 2; k--) sum -= m[-s * k] * x[s * (i - k)];
    else
      for (ptrdiff_t k = i; k > 2; k--) sum -= m[-s * k] * x[s * (i - k)];
    sum -= m[-2 * s] * before;
    before   = latest;
    x[s * i] = latest = sum - m[-s] * latest;
  }
}

MORA_INLINE void SolveWidth(PetscInt w, PetscInt n, const PetscReal rows[], const PetscScalar b[],
                            PetscScalar x[])
{
  Substitute(w, 1, n, rows + w, b, x);
  Substitute(w, -1, n, rows + (size_t)n * (2 * w + 1) - w - 1, x + n - 1, x + n - 1);
}

MORA_VECTORIZED static void Solve(const MoraBandStorage *band, const PetscScalar b[],
                                  PetscScalar x[])
{
  FOR_WIDTH(band->width, SolveWidth, band->n, band->entry, b, x);
}

const MoraBandKernel MoraBandCrout = {"Crout", SetStrides, Factor, Solve};
