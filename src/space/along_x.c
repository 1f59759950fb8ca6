/* Kernels for the contraction along x. */
#include "space/along_x.h"
#include "base/quad.h"

enum { LONGEST = 4 * MORA_MOST_QUADS };

/* The loops are unrolled for the usual rule of an interval, which has one point more than there are
   functions. Otherwise only the number of fours in `length` is known to the compiler. */
#define FOR_SIZES(line, length, call, ...)                                                         \
  switch ((line)->group == (line)->width + 1 ? (line)->width : 0) {                                \
  case 4: call(4, 5, 0, __VA_ARGS__); break;                                                       \
  case 6: call(6, 7, 0, __VA_ARGS__); break;                                                       \
  case 7: call(7, 8, 0, __VA_ARGS__); break;                                                       \
  case 8: call(8, 9, 0, __VA_ARGS__); break;                                                       \
  case 10: call(10, 11, 0, __VA_ARGS__); break;                                                    \
  default:                                                                                         \
    if ((length) <= 4) call((line)->width, (line)->group, 1, __VA_ARGS__);                         \
    else if ((length) <= 8) call((line)->width, (line)->group, 2, __VA_ARGS__);                    \
    else if ((length) <= 12) call((line)->width, (line)->group, 3, __VA_ARGS__);                   \
    else call((line)->width, (line)->group, 4, __VA_ARGS__);                                       \
  }

/* Up to 16 numbers in the fewest registers: whole lanes, and then a four. */
typedef struct {
  PetscReal lanes[2][MORA_LANES];
  MoraQuad  quad;
} Sum;

MORA_INLINE void Clear(int nlanes, Sum *sum)
{
  if (nlanes > 0)
    MORA_FOR_LANES (l) sum->lanes[0][l] = 0;
  if (nlanes > 1)
    MORA_FOR_LANES (l) sum->lanes[1][l] = 0;
  sum->quad = (MoraQuad){0};
}

/* The four lies at `last` in the row, unless that is negative. */
MORA_INLINE void Add(int nlanes, ptrdiff_t last, PetscReal factor, const PetscReal *restrict row,
                     Sum *restrict sum)
{
  if (nlanes > 0)
    MORA_FOR_LANES (l) sum->lanes[0][l] += factor * row[l];
  if (nlanes > 1)
    MORA_FOR_LANES (l) sum->lanes[1][l] += factor * row[MORA_LANES + l];
  if (last >= 0) sum->quad += factor * MORA_QUAD(row + last);
}

MORA_INLINE void Store(int nlanes, ptrdiff_t last, const Sum *restrict sum, PetscReal *restrict row)
{
  if (nlanes > 0)
    MORA_FOR_LANES (l) row[l] = sum->lanes[0][l];
  if (nlanes > 1)
    MORA_FOR_LANES (l) row[MORA_LANES + l] = sum->lanes[1][l];
  if (last >= 0) MORA_QUAD(row + last) = sum->quad;
}

/* An element writes whole fours, and the next overwrites what was too much. */
MORA_INLINE void Interpolate(size_t width, size_t group, int nquads, int n, const MoraLine *line,
                             MoraRange groups, const PetscReal columns[],
                             const PetscReal *const coefficients[], size_t step,
                             PetscReal *const values[])
{
  const size_t     length = nquads ? 4 * (size_t)nquads : (group + 3) / 4 * 4;
  const int        nlanes = (int)(length / MORA_LANES);
  const ptrdiff_t  last   = length % MORA_LANES ? (ptrdiff_t)length - 4 : -1;
  const PetscInt  *first = line->first + groups.begin, *shape = line->shape + groups.begin;
  const size_t     count = (size_t)MoraRangeSize(groups), origin = (size_t)first[0];
  const PetscReal *in[MORA_LINES_AT_ONCE];
  PetscReal       *out[MORA_LINES_AT_ONCE], spare[LONGEST];

  for (int k = 0; k < n; k++) in[k] = coefficients[k], out[k] = values[k];
  for (size_t g = 0; g < count; g++) {
    const PetscReal *column = columns + shape[g] * width * length;
    size_t           at     = ((size_t)first[g] - origin) * step;
    Sum              sum[MORA_LINES_AT_ONCE];

#pragma GCC unroll 4
    for (int k = 0; k < n; k++) Clear(nlanes, &sum[k]);
    for (size_t a = 0; a < width; a++, at += step, column += length)
#pragma GCC unroll 4
      for (int k = 0; k < n; k++) Add(nlanes, last, in[k][at], column, &sum[k]);
#pragma GCC unroll 4
    for (int k = 0; k < n; k++) {
      const bool fits = g + 1 < count || group == length;

      Store(nlanes, last, &sum[k], fits ? out[k] + g * group : spare);
      if (!fits) memcpy(out[k] + g * group, spare, group * sizeof(*spare));
    }
  }
}

MORA_VECTORIZED void MoraInterpolateAlongX(const MoraLine *line, MoraRange groups, int derivative,
                                           PetscInt n, const PetscReal *const coefficients[],
                                           size_t step, PetscReal *const values[])
{
  const PetscReal *columns = line->table[derivative].columns;
  PetscInt         k       = 0;

  for (; k + 4 <= n; k += 4)
    FOR_SIZES(line, line->group, Interpolate, 4, line, groups, columns, coefficients + k, step,
              values + k)
  for (; k + 2 <= n; k += 2)
    FOR_SIZES(line, line->group, Interpolate, 2, line, groups, columns, coefficients + k, step,
              values + k)
  if (k < n)
    FOR_SIZES(line, line->group, Interpolate, 1, line, groups, columns, coefficients + k, step,
              values + k)
}

/* One element of n lines, whose points and functions start at `point` and `function`. */
MORA_INLINE void TestInLanes(size_t width, size_t group, int n, const PetscReal rows[],
                             const PetscReal *const in[], size_t point, PetscReal *const out[],
                             size_t function)
{
  const ptrdiff_t last = width > MORA_LANES ? (ptrdiff_t)width - 4 : -1;
  Sum             sum[MORA_LINES_AT_ONCE];

#pragma GCC unroll 4
  for (int k = 0; k < n; k++) Clear(1, &sum[k]);
  for (size_t q = 0; q < group; q++)
#pragma GCC unroll 4
    for (int k = 0; k < n; k++) Add(1, last, in[k][point + q], rows + q * width, &sum[k]);
#pragma GCC unroll 4
  for (int k = 0; k < n; k++) {
    Add(1, last, 1, out[k] + function, &sum[k]);
    Store(1, last, &sum[k], out[k] + function);
  }
}

MORA_INLINE void TestInQuads(PetscInt width, size_t group, int nquads, int n,
                             const PetscReal rows[], const PetscReal *const in[], size_t point,
                             PetscReal *const out[], size_t function)
{
  MoraQuad sum[MORA_LINES_AT_ONCE][MORA_MOST_QUADS];

  for (int k = 0; k < n; k++)
    for (int i = 0; i < nquads; i++) sum[k][i] = (MoraQuad){0};
  for (size_t q = 0; q < group; q++)
    for (int k = 0; k < n; k++)
      for (int i = 0; i < nquads; i++)
        sum[k][i] += MORA_QUAD(rows + q * width + MoraQuadStart(width, i)) * in[k][point + q];
#pragma GCC unroll 4
  for (int k = 0; k < n; k++) MoraAddQuads(nquads, width, sum[k], out[k] + function);
}

/* Elements that follow each other in the loop lie far enough apart to share no function. Otherwise
   each would wait for the sums of the last to reach the cache. */
MORA_INLINE void Test(size_t width, size_t group, int nquads, int n, const MoraLine *line,
                      MoraRange groups, const PetscReal table[], const PetscReal *const values[],
                      PetscReal *const sums[])
{
  const PetscInt  *first = line->first + groups.begin, *shape = line->shape + groups.begin;
  const size_t     count = (size_t)MoraRangeSize(groups), origin = (size_t)first[0];
  const PetscReal *in[MORA_LINES_AT_ONCE];
  PetscReal       *out[MORA_LINES_AT_ONCE];

  for (int k = 0; k < n; k++) in[k] = values[k], out[k] = sums[k];
  for (size_t phase = 0; phase < width; phase++)
    for (size_t g = phase; g < count; g += width) {
      const PetscReal *rows     = table + shape[g] * group * width;
      const size_t     function = (size_t)first[g] - origin;

      if (!nquads && width >= MORA_LANES)
        TestInLanes(width, group, n, rows, in, g * group, out, function);
      else
        TestInQuads((PetscInt)width, group, nquads ? nquads : (int)(width + 3) / 4, n, rows, in,
                    g * group, out, function);
    }
}

MORA_VECTORIZED void MoraTestAlongX(const MoraLine *line, MoraRange groups, int derivative,
                                    PetscInt n, const PetscReal *const values[],
                                    PetscReal *const sums[])
{
  const PetscReal *rows = MoraLineRows(line, derivative);
  PetscInt         k    = 0;

  for (; k + 4 <= n; k += 4)
    FOR_SIZES(line, line->width, Test, 4, line, groups, rows, values + k, sums + k)
  for (; k + 2 <= n; k += 2)
    FOR_SIZES(line, line->width, Test, 2, line, groups, rows, values + k, sums + k)
  if (k < n) FOR_SIZES(line, line->width, Test, 1, line, groups, rows, values + k, sums + k)
}
