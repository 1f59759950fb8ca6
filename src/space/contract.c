/* Sum factorisation: a tile's array is contracted with the B-splines of one axis at a time.
   Seen from that axis the array is [outer][axis][inner]. */
#include "base/quad.h"
#include "space/grid.h"

typedef enum { INTERPOLATE, TEST, PAIR } Direction;

typedef struct {
  const MoraLine *line;
  MoraRange       groups;
  int             test, trial; /* derivatives */
  PetscInt        outer, inner, span;
} Pass;

/* The kernels below take the points of one element, with its table b[point][spline]. They are
   inlined with constant `width` and `inner` where that pays. */

/* Along x, a row of `width` >= 4 splines is read in fours, of which the last may overlap the one
   before. */
enum { MOST_QUADS = MORA_MAX_DEGREE / 4 + 1 };

MORA_INLINE PetscInt QuadStart(PetscInt width, PetscInt k)
{
  return PetscMin(4 * k, width - 4);
}

MORA_INLINE void InterpolateAlongX(PetscInt group, PetscInt width, const PetscReal *restrict b,
                                   const PetscReal *restrict in, PetscReal *restrict out)
{
  const PetscInt n = (width + 3) / 4, again = 4 * n - width;
  MoraQuad       u[MOST_QUADS];

  for (PetscInt k = 0; k < n; k++) u[k] = MORA_QUAD(in + QuadStart(width, k));
  u[n - 1] *= (MoraQuad){again < 1, again < 2, again < 3, 1};
  for (PetscInt first = 0; first < group; first += 4) {
    const PetscInt q = PetscMin(first, group - 4);
    MoraQuad       s[4];

    for (int j = 0; j < 4; j++) {
      s[j] = MORA_QUAD(b + (q + j) * width) * u[0];
      for (PetscInt k = 1; k < n; k++)
        s[j] += MORA_QUAD(b + (q + j) * width + QuadStart(width, k)) * u[k];
    }
    const MoraQuad low = (MoraQuad){s[0][0], s[1][0], s[0][2], s[1][2]} +
                         (MoraQuad){s[0][1], s[1][1], s[0][3], s[1][3]},
                   high = (MoraQuad){s[2][0], s[3][0], s[2][2], s[3][2]} +
                          (MoraQuad){s[2][1], s[3][1], s[2][3], s[3][3]};

    MORA_QUAD(out + q) =
        (MoraQuad){low[0], low[1], high[0], high[1]} + (MoraQuad){low[2], low[3], high[2], high[3]};
  }
}

MORA_INLINE void TestAlongX(PetscInt group, PetscInt width, const PetscReal *restrict b,
                            const PetscReal *restrict in, PetscReal *restrict out)
{
  const PetscInt n = (width + 3) / 4;
  MoraQuad       sum[MOST_QUADS];

  for (PetscInt k = 0; k < n; k++) sum[k] = MORA_QUAD(b + QuadStart(width, k)) * in[0];
  for (PetscInt q = 1; q < group; q++)
    for (PetscInt k = 0; k < n; k++)
      sum[k] += MORA_QUAD(b + q * width + QuadStart(width, k)) * in[q];
  for (PetscInt k = 0; k < n; k++) sum[k] += MORA_QUAD(out + QuadStart(width, k));
  for (PetscInt k = 0; k < n; k++) MORA_QUAD(out + QuadStart(width, k)) = sum[k];
}

MORA_INLINE void Interpolate(PetscInt group, PetscInt width, PetscInt inner,
                             const PetscReal *restrict b, const PetscReal *restrict in,
                             PetscReal *restrict out)
{
  if (inner == 1 && width >= 4 && group >= 4) {
    InterpolateAlongX(group, width, b, in, out);
    return;
  }
  for (PetscInt q = 0; q < group; q++, b += width, out += inner)
    for (PetscInt i = 0; i < inner; i++) {
      PetscReal sum = 0;

      for (PetscInt a = 0; a < width; a++) sum += b[a] * in[a * inner + i];
      out[i] = sum;
    }
}

/* out[i] += Σ weight[q * stride] in[q * inner + i], with the sums in registers. */
MORA_INLINE void Accumulate(PetscInt group, const PetscReal *restrict weight, PetscInt stride,
                            PetscInt inner, const PetscReal *restrict in, PetscReal *restrict out)
{
  PetscInt i = 0;

  for (; i + 16 <= inner; i += 16) {
    MoraQuad sum[4] = {{0}};

    for (PetscInt q = 0; q < group; q++)
      for (int k = 0; k < 4; k++)
        sum[k] += weight[q * stride] * MORA_QUAD(in + q * inner + i + 4 * k);
    for (int k = 0; k < 4; k++) MORA_QUAD(out + i + 4 * k) += sum[k];
  }
  for (; i + 4 <= inner; i += 4) {
    MoraQuad sum = {0};

    for (PetscInt q = 0; q < group; q++) sum += weight[q * stride] * MORA_QUAD(in + q * inner + i);
    MORA_QUAD(out + i) += sum;
  }
  for (; i < inner; i++) {
    PetscReal sum = 0;

    for (PetscInt q = 0; q < group; q++) sum += weight[q * stride] * in[q * inner + i];
    out[i] += sum;
  }
}

MORA_INLINE void Test(PetscInt group, PetscInt width, PetscInt inner, const PetscReal *restrict b,
                      const PetscReal *restrict in, PetscReal *restrict out)
{
  if (inner == 1 && width >= 4) TestAlongX(group, width, b, in, out);
  else
    for (PetscInt a = 0; a < width; a++)
      Accumulate(group, b + a, width, inner, in, out + a * inner);
}

MORA_INLINE void Pair(PetscInt group, PetscInt width, PetscInt inner,
                      const PetscReal *restrict test, const PetscReal *restrict trial,
                      const PetscReal *restrict in, PetscReal *restrict out)
{
  for (PetscInt a = 0; a < width; a++) {
    PetscReal *row = out + (size_t)(a * (2 * width - 1) + width - 1 - a) * inner;
    PetscReal  weighted[MORA_MAX_POINTS];

    MoraAssume(group > 0);
    if (inner == 1) {
      for (PetscInt q = 0; q < group; q++) weighted[q] = test[q * width + a] * in[q];
      Test(group, width, 1, trial, weighted, row);
      continue;
    }
    for (PetscInt b = 0; b < width; b++) {
      for (PetscInt q = 0; q < group; q++) weighted[q] = test[q * width + a] * trial[q * width + b];
      Accumulate(group, weighted, 1, inner, in, row + b * inner);
    }
  }
}

MORA_INLINE void Sweep(Direction direction, const Pass *pass, PetscInt width, PetscInt inner,
                       const PetscReal *in, PetscReal *out)
{
  const MoraLine *line  = pass->line;
  const PetscInt  group = line->group, band = direction == PAIR ? 2 * width - 1 : 1;
  size_t          point = 0;

  for (PetscInt o = 0; o < pass->outer; o++)
    for (PetscInt g = pass->groups.begin; g < pass->groups.end;
         g++, point += (size_t)group * inner) {
      const size_t function =
          (size_t)(o * pass->span + line->first[g] - line->first[pass->groups.begin]) * band *
          inner;
      const PetscReal *b = MoraLineBasis(line, pass->test, g);

      if (direction == INTERPOLATE) Interpolate(group, width, inner, b, in + function, out + point);
      else if (direction == TEST) Test(group, width, inner, b, in + point, out + function);
      else
        Pair(group, width, inner, b, MoraLineBasis(line, pass->trial, g), in + point,
             out + function);
    }
}

MORA_INLINE void SweepWidth(Direction direction, const Pass *pass, PetscInt width,
                            const PetscReal *in, PetscReal *out)
{
  if (pass->inner == 1) Sweep(direction, pass, width, 1, in, out);
  else Sweep(direction, pass, width, pass->inner, in, out);
}

MORA_INLINE void Contract(Direction direction, const Pass *pass, const PetscReal *in,
                          PetscReal *out)
{
  switch (pass->line->width) {
  case 2: SweepWidth(direction, pass, 2, in, out); break;
  case 3: SweepWidth(direction, pass, 3, in, out); break;
  case 4: SweepWidth(direction, pass, 4, in, out); break;
  case 5: SweepWidth(direction, pass, 5, in, out); break;
  case 6: SweepWidth(direction, pass, 6, in, out); break;
  case 7: SweepWidth(direction, pass, 7, in, out); break;
  case 8: SweepWidth(direction, pass, 8, in, out); break;
  default: SweepWidth(direction, pass, pass->line->width, in, out);
  }
}

MORA_VECTORIZED static void ContractToPoints(const Pass *pass, const PetscReal *in, PetscReal *out)
{
  Contract(INTERPOLATE, pass, in, out);
}

MORA_VECTORIZED static void ContractToFunctions(const Pass *pass, const PetscReal *in,
                                                PetscReal *out)
{
  Contract(TEST, pass, in, out);
}

MORA_VECTORIZED static void ContractToPairs(const Pass *pass, const PetscReal *in, PetscReal *out)
{
  Contract(PAIR, pass, in, out);
}

/* The pass along axis d; `before` and `after` are the extents of the axes below and above it. */
static PetscErrorCode Plan(MoraGrid grid, const MoraTile *tile, int d, int test, int trial,
                           const PetscInt before[3], const PetscInt after[3], Pass *pass)
{
  PetscFunctionBegin;
  *pass = (Pass){&grid->line[d], tile->groups[d], test, trial, 1, 1, tile->span[d]};
  for (int k = 0; k < d; k++) pass->inner *= before[k];
  for (int k = d + 1; k < 3; k++) pass->outer *= after[k];
  PetscCall(MoraLineTabulate(&grid->line[d], test));
  PetscCall(MoraLineTabulate(&grid->line[d], trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGridInterpolate(MoraGrid grid, const MoraTile *tile, const PetscScalar ghosted[],
                                   PetscInt component, const unsigned char order[3],
                                   PetscReal values[])
{
  const MoraRange *range = grid->space->ghosted;
  const PetscInt   nc = grid->space->ncomponents, nx = range[0].end - range[0].begin,
                 ny = range[1].end - range[1].begin;
  PetscReal *block  = grid->space->dim ? grid->scratch[0] : values;
  Pass       pass;

  PetscFunctionBegin;
  for (PetscInt k = tile->first[2] - range[2].begin;
       k < tile->first[2] + tile->span[2] - range[2].begin; k++)
    for (PetscInt j = tile->first[1] - range[1].begin;
         j < tile->first[1] + tile->span[1] - range[1].begin; j++) {
      const PetscScalar *row =
          ghosted + (size_t)((k * ny + j) * nx + tile->first[0] - range[0].begin) * nc + component;

      for (PetscInt i = 0; i < tile->span[0]; i++) *block++ = row[i * nc];
    }
  for (int d = 0; d < grid->space->dim; d++) {
    PetscCall(Plan(grid, tile, d, order[d], order[d], tile->count, tile->span, &pass));
    ContractToPoints(&pass, grid->scratch[d % 2],
                     d == grid->space->dim - 1 ? values : grid->scratch[1 - d % 2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGridTest(MoraGrid grid, const MoraTile *tile, const unsigned char order[3],
                            const PetscReal values[], PetscReal sums[])
{
  Pass pass;

  PetscFunctionBegin;
  if (!grid->space->dim) *sums += *values;
  for (int d = grid->space->dim - 1; d >= 0; d--) {
    PetscReal *out = d ? grid->scratch[d % 2] : sums;

    PetscCall(Plan(grid, tile, d, order[d], order[d], tile->count, tile->span, &pass));
    if (d) PetscCall(PetscArrayzero(out, (size_t)pass.outer * pass.span * pass.inner));
    ContractToFunctions(&pass, values, out);
    values = out;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGridTestPairs(MoraGrid grid, const MoraTile *tile, const unsigned char test[3],
                                 const unsigned char trial[3], const PetscReal values[],
                                 PetscReal sums[])
{
  PetscInt pairs[3] = {1, 1, 1};
  Pass     pass;

  PetscFunctionBegin;
  if (!grid->space->dim) *sums += *values;
  for (int d = 0; d < grid->space->dim; d++) {
    PetscReal *out = d < grid->space->dim - 1 ? grid->scratch[d % 2] : sums;

    pairs[d] = tile->span[d] * (2 * grid->line[d].width - 1);
    PetscCall(Plan(grid, tile, d, test[d], trial[d], pairs, tile->count, &pass));
    if (out != sums) PetscCall(PetscArrayzero(out, (size_t)pass.outer * pairs[d] * pass.inner));
    ContractToPairs(&pass, values, out);
    values = out;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
