/* Sum factorisation: a tile's array is contracted with the B-splines of one axis at a time.
   Seen from that axis the array is [outer][axis][inner]. */
#include "base/quad.h"
#include "space/along_x.h"
#include "space/few_points.h"
#include "space/grid.h"

typedef enum { INTERPOLATE, TEST, PAIR } Direction;

typedef struct {
  const MoraLine *line;
  MoraRange       groups;
  int             test, trial; /* derivatives */
  PetscInt        outer, inner, span;
} Pass;

static bool InterpolatesAlongX(const Pass *pass)
{
  return pass->inner == 1 && MoraCanInterpolateAlongX(pass->line);
}

/* The kernels below take the points of one element, with its table b[point][spline]. They are
   inlined with constant `width` and `inner` where that pays. */

MORA_INLINE void Interpolate(PetscInt group, PetscInt width, PetscInt inner,
                             const PetscReal *restrict b, const PetscReal *restrict in,
                             PetscReal *restrict out)
{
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
  if (inner == 1 && width == 4) {
    MoraQuad sum = {0};

    for (PetscInt q = 0; q < group; q++) sum += MORA_QUAD(b + q * width) * in[q];
    MORA_QUAD(out) += sum;
  } else
    for (PetscInt a = 0; a < width; a++)
      Accumulate(group, b + a, width, inner, in, out + a * inner);
}

MORA_INLINE void Pair(PetscInt group, PetscInt width, PetscInt inner,
                      const PetscReal *restrict test, const PetscReal *restrict trial,
                      const PetscReal *restrict in, PetscReal *restrict out)
{
  if (inner == 1 && width > 4) {
    MoraAddProducts(group, in, width, test, width, trial, 2 * (size_t)width - 2, out + width - 1);
    return;
  }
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
  if (pass->inner == 1 && (direction != TEST || width < 4))
    Sweep(direction, pass, width, 1, in, out);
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

/* A pass along x, a few lines at a time. */
static void ContractAlongX(Direction direction, const Pass *pass, const PetscReal *in,
                           PetscReal *out)
{
  const size_t npoints = (size_t)MoraRangeSize(pass->groups) * pass->line->group,
               span    = (size_t)pass->span;
  const PetscReal *from[MORA_LINES_AT_ONCE];
  PetscReal       *to[MORA_LINES_AT_ONCE];

  for (PetscInt o = 0; o < pass->outer; o += MORA_LINES_AT_ONCE) {
    const PetscInt n = PetscMin(pass->outer - o, MORA_LINES_AT_ONCE);

    for (PetscInt k = 0; k < n; k++) {
      from[k] = in, to[k] = out;
      in += direction == TEST ? npoints : span;
      out += direction == TEST ? span : npoints;
    }
    if (direction == TEST) MoraTestAlongX(pass->line, pass->groups, pass->test, n, from, to);
    else MoraInterpolateAlongX(pass->line, pass->groups, pass->test, n, from, 1, to);
  }
}

MORA_VECTORIZED static void ContractToPoints(const Pass *pass, const PetscReal *in, PetscReal *out)
{
  if (MoraLineIsWeighted(pass->line))
    MoraInterpolateFewPoints(pass->line, pass->groups, pass->outer, pass->inner, in, out);
  else if (InterpolatesAlongX(pass)) ContractAlongX(INTERPOLATE, pass, in, out);
  else Contract(INTERPOLATE, pass, in, out);
}

MORA_VECTORIZED static void ContractToFunctions(const Pass *pass, const PetscReal *in,
                                                PetscReal *out)
{
  if (MoraLineIsWeighted(pass->line))
    MoraTestFewPoints(pass->line, pass->groups, pass->outer, pass->inner, in, out);
  else if (pass->inner == 1 && MoraCanTestAlongX(pass->line)) ContractAlongX(TEST, pass, in, out);
  else Contract(TEST, pass, in, out);
}

MORA_VECTORIZED static void ContractToPairs(const Pass *pass, const PetscReal *in, PetscReal *out)
{
  Contract(PAIR, pass, in, out);
}

/* The pass along axis d; `before` and `after` are the extents of the axes below and above it. */
static PetscErrorCode Plan(Direction direction, MoraGrid grid, const MoraTile *tile, int d,
                           int test, int trial, const PetscInt before[3], const PetscInt after[3],
                           Pass *pass)
{
  PetscFunctionBegin;
  *pass = (Pass){&grid->line[d], tile->groups[d], test, trial, 1, 1, tile->span[d]};
  for (int k = 0; k < d; k++) pass->inner *= before[k];
  for (int k = d + 1; k < 3; k++) pass->outer *= after[k];
  if (direction == INTERPOLATE && InterpolatesAlongX(pass))
    PetscFunctionReturn(MoraLineTabulateColumns(&grid->line[d], test));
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
    PetscCall(Plan(INTERPOLATE, grid, tile, d, order[d], order[d], tile->count, tile->span, &pass));
    ContractToPoints(&pass, grid->scratch[d % 2],
                     d == grid->space->dim - 1 ? values : grid->scratch[1 - d % 2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGridInterpolateMany(MoraGrid grid, const MoraTile *tile, PetscInt n,
                                       const PetscScalar *const ghosted[],
                                       const unsigned char order[3], PetscReal *const values[])
{
  const size_t     nc = (size_t)grid->space->ncomponents;
  const PetscReal *from[MORA_LINES_AT_ONCE];

  PetscFunctionBegin;
  if (grid->space->dim != 1 || !MoraCanInterpolateAlongX(grid->line)) {
    for (PetscInt k = 0; k < n; k++)
      PetscCall(MoraGridInterpolate(grid, tile, ghosted[k], 0, order, values[k]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraLineTabulateColumns(grid->line, order[0]));
  for (PetscInt done = 0; done < n; done += MORA_LINES_AT_ONCE) {
    const PetscInt count = PetscMin(n - done, MORA_LINES_AT_ONCE);

    for (PetscInt k = 0; k < count; k++)
      from[k] = ghosted[done + k] + (tile->first[0] - grid->space->ghosted[0].begin) * nc;
    MoraInterpolateAlongX(grid->line, tile->groups[0], order[0], count, from, nc, values + done);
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

    PetscCall(Plan(TEST, grid, tile, d, order[d], order[d], tile->count, tile->span, &pass));
    if (d) PetscCall(PetscArrayzero(out, (size_t)pass.outer * pass.span * pass.inner));
    ContractToFunctions(&pass, values, out);
    values = out;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraGridTestMany(MoraGrid grid, const MoraTile *tile, const unsigned char order[3],
                                PetscInt n, const PetscReal *const values[],
                                PetscReal *const sums[])
{
  PetscFunctionBegin;
  if (grid->space->dim == 1 && MoraCanTestAlongX(grid->line) && !MoraLineIsWeighted(grid->line)) {
    PetscCall(MoraLineTabulate(grid->line, order[0]));
    MoraTestAlongX(grid->line, tile->groups[0], order[0], n, values, sums);
  } else
    for (PetscInt k = 0; k < n; k++) PetscCall(MoraGridTest(grid, tile, order, values[k], sums[k]));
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
    PetscCall(Plan(PAIR, grid, tile, d, test[d], trial[d], pairs, tile->count, &pass));
    if (out != sums) PetscCall(PetscArrayzero(out, (size_t)pass.outer * pairs[d] * pass.inner));
    ContractToPairs(&pass, values, out);
    values = out;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
