/* Banded matrices along the axes, and their Kronecker products. */
#include "space/pairs.h"
#include "base/quad.h"
#include "space/grid.h"

enum { WIDEST = 2 * MORA_MAX_DEGREE + 1, LANES = 2 * MORA_LANES };

static void Integrate(const MoraLine *line, PetscInt g, int test, int trial, const PetscReal f[],
                      PetscReal block[][MORA_MAX_DEGREE + 1])
{
  const PetscReal *phi = MoraLineBasis(line, test, g), *psi = MoraLineBasis(line, trial, g);
  const size_t     first = (size_t)g * line->group;
  PetscReal        weight[MORA_MAX_POINTS];

  for (PetscInt q = 0; q < line->group; q++)
    weight[q] = line->w[first + q] * (f ? f[first + q] : 1);
  memset(block, 0, sizeof(*block) * (size_t)line->width);
  MoraAddProducts(line->group, weight, line->width, phi, line->width, psi, MORA_MAX_DEGREE + 1,
                  *block);
}

/* The functions of the line that are not 0 at all its points: on a side, the first one or two. */
static MoraRange Support(const MoraLine *line, int derivative)
{
  if (!line->ngroups) return (MoraRange){0};
  const PetscReal *first = MoraLineBasis(line, derivative, 0);
  MoraRange        range = {line->first[0], line->first[line->ngroups - 1] + line->width};

  if (line->ngroups * line->group > 1) return range;
  while (range.begin < range.end && first[range.begin - line->first[0]] == 0) range.begin++;
  while (range.begin < range.end && first[range.end - 1 - line->first[0]] == 0) range.end--;
  return range;
}

PetscErrorCode MoraPairsCreate(MoraArena *arena, MoraLine *line, MoraRange owned, int test,
                               int trial, const PetscReal f[], MoraPairs *pairs)
{
  const PetscInt p = line->width - 1;
  PetscReal      block[MORA_MAX_DEGREE + 1][MORA_MAX_DEGREE + 1];

  PetscFunctionBegin;
  PetscCall(MoraLineTabulate(line, test));
  PetscCall(MoraLineTabulate(line, trial));
  const MoraRange rows = MoraRangeMeet(owned, Support(line, test));
  const size_t    n    = (size_t)MoraRangeSize(rows);

  *pairs = (MoraPairs){rows, p, trial > 0, NULL};
  PetscCall(MoraArenaNew(arena, n * (2 * p + 1) + LANES, &pairs->entry));
  for (PetscInt g = 0; g < line->ngroups; g++) {
    const MoraRange mine = MoraRangeMeet(rows, (MoraRange){line->first[g], line->first[g] + p + 1});

    if (f || !g || line->shape[g] != line->shape[g - 1]) Integrate(line, g, test, trial, f, block);
    for (PetscInt row = mine.begin, a = row - line->first[g]; row < mine.end; row++, a++)
      for (PetscInt b = 0; b <= p; b++)
        pairs->entry[(b - a + p) * n + row - rows.begin] += block[a][b];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line with room for the reach of a row on both sides, another without, and a plane. */
static size_t PaddedLength(MoraSpace space)
{
  return (size_t)MoraRangeSize(space->owned[0]) + 2 * (size_t)space->axis[0].degree + LANES;
}

size_t MoraPairsWorkSize(MoraSpace space)
{
  return 2 * PaddedLength(space) + (size_t)(space->dim == 3) * MoraRangeSize(space->ghosted[0]) *
                                       MoraRangeSize(space->ghosted[1]);
}

MORA_INLINE void ClearLanes(PetscScalar sum[LANES])
{
  MORA_FOR_LANES (l) sum[l] = sum[MORA_LANES + l] = 0;
}

MORA_INLINE void StoreLanes(const PetscScalar *restrict sum, PetscScalar *restrict out)
{
  MORA_FOR_LANES (l) out[l] = sum[l], out[MORA_LANES + l] = sum[MORA_LANES + l];
}

/* Row `at` of the matrix of axis d, on slices that lie `apart` in `centre`, which is the row's own.
   Each has n values, `step` apart. */
MORA_INLINE void Across(MoraSpace space, int d, const MoraPairs *pairs, PetscInt at,
                        const PetscScalar *restrict centre, ptrdiff_t apart, PetscInt n,
                        ptrdiff_t step, PetscScalar *restrict out)
{
  const MoraRange  reach = MoraSpaceReach(space, d, at);
  const ptrdiff_t  rows  = MoraRangeSize(pairs->rows);
  const PetscReal *entry = pairs->entry + pairs->degree * rows + (at - pairs->rows.begin);
  const PetscReal  own   = pairs->balanced;
  PetscInt         i     = 0;

  for (; i + LANES <= n; i += LANES, centre += LANES * step) {
    PetscScalar sum[LANES];

    ClearLanes(sum);
    for (ptrdiff_t k = reach.begin - at; k < reach.end - at; k++)
      MORA_FOR_LANES (l)
        for (int j = l; j < l + LANES; j += MORA_LANES)
          sum[j] += entry[k * rows] * (centre[k * apart + j * step] - own * centre[j * step]);
    StoreLanes(sum, out + i);
  }
  for (; i < n; i++, centre += step) {
    PetscScalar sum = 0;

    for (ptrdiff_t k = reach.begin - at; k < reach.end - at; k++)
      sum += entry[k * rows] * (centre[k * apart] - own * *centre);
    out[i] = sum;
  }
}

MORA_VECTORIZED static void Combine(MoraSpace space, int d, const MoraPairs *pairs, PetscInt at,
                                    const PetscScalar *centre, ptrdiff_t apart, PetscInt n,
                                    ptrdiff_t step, PetscScalar *out)
{
  if (step == 1) Across(space, d, pairs, at, centre, apart, n, 1, out);
  else Across(space, d, pairs, at, centre, apart, n, step, out);
}

/* The rows along x, on a line that begins `degree` before the first. Both run over by LANES. */
MORA_VECTORIZED static void Along(const MoraPairs *pairs, const PetscScalar *restrict line,
                                  PetscScalar *restrict out)
{
  const PetscInt  n = MoraRangeSize(pairs->rows), p = pairs->degree;
  const PetscReal own = pairs->balanced;

  for (PetscInt i = 0; i < n; i += LANES, line += LANES) {
    const PetscReal *entry = pairs->entry + i;
    PetscScalar      sum[LANES];

    ClearLanes(sum);
    for (ptrdiff_t k = 0; k <= 2 * (ptrdiff_t)p; k++, entry += n)
      MORA_FOR_LANES (l)
        for (ptrdiff_t j = l; j < l + LANES; j += MORA_LANES)
          sum[j] += entry[j] * (line[k + j] - own * line[p + j]);
    StoreLanes(sum, out + i);
  }
}

void MoraPairsApply(MoraSpace space, const MoraPairsProduct *product, PetscReal factor,
                    const PetscScalar ghosted[], PetscScalar work[], PetscScalar owned[])
{
  const MoraPairs *const *along = product->along;
  const MoraRange        *have = space->ghosted, rows = along[0]->rows,
                  wide = {rows.begin - along[0]->degree, rows.end + along[0]->degree},
                  read = MoraRangeMeet(wide, have[0]);
  const PetscInt nc = space->ncomponents, nx = MoraRangeSize(have[0]), ny = MoraRangeSize(have[1]);
  PetscScalar   *result = work + PaddedLength(space), *flat = result + PaddedLength(space);

  if (!MoraRangeSize(rows)) return;
  memset(work, 0, sizeof(*work) * (size_t)(MoraRangeSize(wide) + LANES));
  for (PetscInt k = along[2]->rows.begin; k < along[2]->rows.end; k++) {
    const PetscScalar *plane =
        ghosted + (size_t)(k - have[2].begin) * nx * ny * nc + product->column;
    const ptrdiff_t step = space->dim == 3 ? 1 : nc;

    if (space->dim == 3)
      Combine(space, 2, along[2], k, plane, (ptrdiff_t)nx * ny * nc, nx * ny, nc, flat);
    if (space->dim == 3) plane = flat;
    for (PetscInt j = along[1]->rows.begin; j < along[1]->rows.end; j++) {
      const PetscInt first =
          MoraBoxIndex(space->owned, (PetscInt[]){rows.begin, j, k}) * nc + product->row;

      Combine(space, 1, along[1], j,
              plane + ((j - have[1].begin) * nx + read.begin - have[0].begin) * step, nx * step,
              MoraRangeSize(read), step, work + (read.begin - wide.begin));
      Along(along[0], work, result);
      MoraAddStrided(MoraRangeSize(rows), factor, result, nc,
                     product->skip ? product->skip + first : NULL, owned + first);
    }
  }
}

/* The entries of a row along one axis, from the start of its reach. */
MORA_INLINE void GetBand(const MoraPairs *pairs, const MoraRow *row, int d, PetscReal factor,
                         PetscReal band[WIDEST])
{
  const ptrdiff_t  n     = MoraRangeSize(pairs->rows);
  const PetscReal *entry = pairs->entry + (row->at[d] - pairs->rows.begin) +
                           (row->reach[d].begin - row->at[d] + pairs->degree) * n;

  for (PetscInt k = 0; k < MoraRangeSize(row->reach[d]); k++) band[k] = factor * entry[k * n];
}

MORA_VECTORIZED static void AddToRow(const MoraPairsProduct *product, PetscReal factor, PetscInt nc,
                                     const MoraRow *row)
{
  const PetscInt nx = MoraRangeSize(row->reach[0]), ny = MoraRangeSize(row->reach[1]);
  PetscScalar *restrict entry = row->entry + product->column;
  PetscReal band[3][WIDEST];

  for (int d = 0; d < 3; d++) GetBand(product->along[d], row, d, d == 2 ? factor : 1, band[d]);
  for (PetscInt k = 0; k < MoraRangeSize(row->reach[2]); k++)
    for (PetscInt j = 0; j < ny; j++, entry += (size_t)nx * nc) {
      const PetscReal across = band[2][k] * band[1][j];

      if (nc == 1)
        for (PetscInt i = 0; i < nx; i++) entry[i] += across * band[0][i];
      else
        for (PetscInt i = 0; i < nx; i++) entry[(size_t)i * nc] += across * band[0][i];
    }
}

/* On an interval, the other two factors are numbers. */
static bool AddOnLine(PetscInt n, const MoraPairsProduct product[], const PetscReal factor[],
                      MoraRows *rows, const MoraRow *row)
{
  bool added = rows->space->dim == 1;

  for (PetscInt k = 0; k < n && added; k++) {
    const MoraPairs *const *along = product[k].along;

    added = MoraRowsAddOnLine(rows, row, product[k].column, product->skip,
                              factor[k] * *along[1]->entry * *along[2]->entry,
                              along[0]->entry + (row->at[0] - along[0]->rows.begin),
                              (size_t)MoraRangeSize(along[0]->rows));
  }
  return added;
}

PetscErrorCode MoraPairsAssemble(PetscInt n, const MoraPairsProduct product[],
                                 const PetscReal factor[], MoraRows *rows)
{
  const PetscInt  nc    = rows->space->ncomponents;
  const MoraRange box[] = {product->along[0]->rows, product->along[1]->rows,
                           product->along[2]->rows};
  MoraRow         row   = {.component = product->row};

  PetscFunctionBegin;
  MORA_FOR_BOX (box, row.at) {
    if (AddOnLine(n, product, factor, rows, &row)) continue;
    PetscCall(MoraRowsGet(rows, &row));
    if (product->skip && product->skip[row.index]) continue;
    for (PetscInt k = 0; k < n; k++) AddToRow(&product[k], factor[k], nc, &row);
    PetscCall(MoraRowsPut(rows, &row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
