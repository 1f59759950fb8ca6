/* Crout's method on tiles. Row I of the factors holds the tiles of L, the inverse of its diagonal
   tile, and the tiles of the unit triangle U. */
#include "algebra/banded/tiled.h"
#include "base/quad.h"

enum { T = MORA_TILE };
_Static_assert((int)MORA_TILE == (int)MORA_LANES, "A column of a tile fills the lanes");

/* Independent sums that keep the arithmetic units busy, and still fit into the registers. */
enum { SUMS = 8 };

/* sum += sign column (re + i im) */
MORA_INLINE void AddMultiple(int parts, PetscReal sign, const PetscReal *restrict column,
                             PetscReal re, PetscReal im, PetscReal *restrict sum)
{
  MORA_FOR_LANES (l) {
    sum[l] += sign * column[l] * re;
    if (parts == 1) continue;
    sum[l] -= sign * column[T + l] * im;
    sum[T + l] += sign * column[T + l] * re;
    sum[T + l] += sign * column[l] * im;
  }
}

MORA_INLINE void Copy(int count, const PetscReal *restrict from, PetscReal *restrict to)
{
#pragma GCC unroll 8
  for (size_t k = 0; k < (size_t)count; k++)
    MORA_FOR_LANES (l) to[k * T + l] = from ? from[k * T + l] : 0;
}

/* C = start + sign Σ A_k B_k, where the A_k follow each other and the B_k lie `apart`. A null start
   is 0. C may be the start, or B. */
MORA_INLINE void Multiply(int parts, PetscReal sign, PetscInt count, const PetscReal *A,
                          const PetscReal *B, size_t apart, const PetscReal *start, PetscReal *C)
{
  const size_t column = (size_t)parts * T;

  for (size_t first = 0; first < T * column; first += (size_t)SUMS * T) {
    const PetscReal *a = A;
    PetscReal        sum[SUMS * T];

    Copy(SUMS, start ? start + first : NULL, sum);
    for (PetscInt k = 0; k < count; k++)
      for (const PetscReal *b = B + k * apart + first, *end = b + T; b < end; b++, a += column) {
#pragma GCC unroll 8
        for (size_t j = 0; j < (size_t)SUMS * T; j += column)
          AddMultiple(parts, sign, a, b[j], b[j + column - T], sum + j);
      }
    Copy(SUMS, sum, C + first);
  }
}

/* Gauss-Jordan elimination by columns, in place. Beyond `size`, the tile is the identity. */
MORA_INLINE void Invert(int parts, size_t size, PetscReal tile[])
{
  static const PetscReal one_at[2 * T] = {[T] = 1};
  const size_t           column        = (size_t)parts * T;

  for (size_t k = 0; k < T && k < size; k++) {
    const PetscReal *unit  = one_at + T - k;
    PetscReal       *pivot = tile + k * column, scaled[2 * T], re = 1 / pivot[k], im = 0;

    if (parts == 2) {
      const PetscReal size = fabs(pivot[k]) + fabs(pivot[T + k]); /* squares might overflow */
      const PetscReal a = pivot[k] / size, b = pivot[T + k] / size;

      re = a / (a * pivot[k] + b * pivot[T + k]);
      im = -b / (a * pivot[k] + b * pivot[T + k]);
    }
    MORA_FOR_LANES (l) pivot[l] = unit[l] != 0 ? -1 : pivot[l];
    if (parts == 2)
      MORA_FOR_LANES (l) pivot[T + l] *= 1 - unit[l];
    Copy(parts, NULL, scaled);
    AddMultiple(parts, 1, pivot, re, im, scaled);
    Copy(parts, NULL, pivot);
    AddMultiple(parts, -1, scaled, 1, 0, pivot);
    for (size_t j = (k + 1) % T; j != k; j = (j + 1) % T) {
      PetscReal      *other = tile + j * column, sum[2 * T];
      const PetscReal a = other[k], b = other[column - T + k];

      MORA_FOR_LANES (l) sum[l] = other[l] * (1 - unit[l]);
      if (parts == 2)
        MORA_FOR_LANES (l) sum[T + l] = other[T + l] * (1 - unit[l]);
      AddMultiple(parts, -1, scaled, a, b, sum);
      Copy(parts, sum, other);
    }
  }
}

/* A tile of Σ shift_k A_k, from the place `at` in each. */
MORA_INLINE void Combine(int parts, PetscInt nterms, const double complex shift[],
                         const PetscReal *const matrix[], size_t at, PetscReal *restrict tile)
{
  for (int part = 0; part < parts; part++) {
    PetscReal sum[T * T];

    Copy(T, NULL, sum);
    for (PetscInt k = 0; k < nterms; k++) {
      const PetscReal factor = part ? cimag(shift[k]) : creal(shift[k]);

#pragma GCC unroll 8
      for (size_t j = 0; j < T; j++)
        AddMultiple(1, 1, matrix[k] + at + j * T, factor, 0, sum + j * T);
    }
#pragma GCC unroll 8
    for (size_t j = 0; j < T; j++) Copy(1, sum + j * T, tile + (j * parts + part) * T);
  }
}

MORA_INLINE void Factor(const MoraTiling *tiling, int parts, PetscInt nterms,
                        const double complex shift[], const PetscReal *const matrix[],
                        PetscReal factors[])
{
  const PetscInt m    = tiling->reach;
  const size_t   area = (size_t)parts * T * T, down = 2 * area * m;

  for (PetscInt i = 0; i < tiling->n; i++) {
    PetscReal *row = factors + i * down + m * area, *diagonal = row + i * area;

    for (PetscInt j = PetscMax(i - m, 0); j <= PetscMin(i + m, tiling->n - 1); j++) {
      const PetscInt first = PetscMax(PetscMax(i, j) - m, 0), count = PetscMin(i, j) - first;
      PetscReal     *tile = row + j * area;

      Combine(parts, nterms, shift, matrix, (size_t)(tile - factors) / parts, tile);
      if (count)
        Multiply(parts, -1, count, row + first * area, tile - (i - first) * down, down, tile, tile);
      if (j > i) Multiply(parts, 1, 1, diagonal, tile, 0, NULL, tile);
      if (j != i) continue;
      for (size_t k = (size_t)(tiling->size - i * T); k < T; k++) tile[k * parts * T + k] = 1;
      Invert(parts, (size_t)(tiling->size - i * T), tile);
    }
  }
}

MORA_VECTORIZED void MoraTiledFactor(const MoraTiling *tiling, int parts, PetscInt nterms,
                                     const double complex shift[], const PetscReal *const matrix[],
                                     PetscReal factors[])
{
  if (parts == 1) Factor(tiling, 1, nterms, shift, matrix, factors);
  else Factor(tiling, 2, nterms, shift, matrix, factors);
}

/* y = start + sign Σ A_k x_k over tiles and pieces that lie `step` apart. y may be either vector.
 */
MORA_INLINE void Apply(int parts, PetscReal sign, PetscInt count, ptrdiff_t step,
                       const PetscReal *A, const PetscReal *x, const PetscReal *start, PetscReal *y)
{
  const ptrdiff_t column = (ptrdiff_t)parts * T;
  PetscReal       sum[4][2 * T];

#pragma GCC unroll 4
  for (int s = 0; s < 4; s++) Copy(parts, s ? NULL : start, sum[s]);
  for (ptrdiff_t k = 0; k < count; k++) {
    const PetscReal *a = A + k * step * column * T, *b = x + k * step * column;

#pragma GCC unroll 8
    for (ptrdiff_t j = 0; j < T; j++)
      AddMultiple(parts, sign, a + j * column, b[j], b[column - T + j], sum[j % 4]);
  }
#pragma GCC unroll 2
  for (int at = 0; at < column; at += T)
    MORA_FOR_LANES (l)
      y[at + l] = (sum[0][at + l] + sum[1][at + l]) + (sum[2][at + l] + sum[3][at + l]);
}

MORA_VECTORIZED void MoraTiledMultiply(const MoraTiling *tiling, const PetscReal matrix[],
                                       const PetscReal x[], PetscReal y[])
{
  for (PetscInt i = 0; i < tiling->n; i++) {
    const size_t   row = (size_t)i * T, column = (size_t)PetscMax(i - tiling->reach, 0) * T;
    const PetscInt count = PetscMin(i + tiling->reach + 1, tiling->n) - (PetscInt)(column / T);

    Apply(1, 1, count, 1, matrix + MoraTilingIndex(tiling, row, column), x + column, NULL, y + row);
  }
}

/* Each row takes the piece that was found last at its end. */
MORA_INLINE void Solve(const MoraTiling *tiling, int parts, const PetscReal factors[],
                       PetscReal x[])
{
  const PetscInt m     = tiling->reach;
  const size_t   piece = (size_t)parts * T, area = piece * T, down = (2 * m + 1) * area;

  for (PetscInt i = 0; i < tiling->n; i++) {
    const PetscReal *diagonal = factors + i * down + m * area;
    const PetscInt   count    = PetscMin(m, i);
    PetscReal       *y        = x + i * piece;

    Apply(parts, -1, count, 1, diagonal - count * area, y - count * piece, y, y);
    Apply(parts, 1, 1, 1, diagonal, y, NULL, y);
  }
  for (PetscInt i = tiling->n - 2; i >= 0; i--) {
    const PetscInt count = PetscMin(m, tiling->n - 1 - i);
    PetscReal     *y     = x + i * piece;

    Apply(parts, -1, count, -1, factors + i * down + (m + count) * area, y + count * piece, y, y);
  }
}

MORA_VECTORIZED void MoraTiledSolve(const MoraTiling *tiling, int parts, const PetscReal factors[],
                                    PetscReal x[])
{
  if (parts == 1) Solve(tiling, 1, factors, x);
  else Solve(tiling, 2, factors, x);
}
