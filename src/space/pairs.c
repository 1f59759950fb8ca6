/* Banded matrices along the axes, and their Kronecker products. */
#include "space/pairs.h"
#include "base/quad.h"
#include "space/grid.h"

enum { WIDEST = 2 * MORA_MAX_DEGREE + 1, MOST_VECTORS = 4, LANES = MOST_VECTORS * MORA_LANES };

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

  *pairs = (MoraPairs){rows,
                       p,
                       MoraTableDerivative(test),
                       trial,
                       f ? INFINITY : 1,
                       f ? -INFINITY : 1,
                       .circulant = !f && line->axis && MoraAxisIsCirculant(line->axis),
                       .table     = test};
  for (PetscInt q = 0; f && q < line->ngroups * line->group; q++) {
    pairs->least = PetscMin(pairs->least, f[q]);
    pairs->most  = PetscMax(pairs->most, f[q]);
  }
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

/* One component of a ghosted array, with lines that have zeros around them as far as a row reaches.
   Passes take whole vectors, and so run over; what they make of that is never used. */
typedef struct {
  MoraSpace    space;
  MoraRange    along;       /* the functions of a line */
  ptrdiff_t    pitch, area; /* from one line to the next, and from one plane */
  PetscScalar *box, *plane, *line, *result;
} Staging;

MORA_INLINE void CopyLine(PetscInt n, const PetscScalar *restrict from, ptrdiff_t step,
                          PetscScalar *restrict to)
{
  for (PetscInt i = 0; i < n; i++) to[i] = from[i * step];
}

MORA_VECTORIZED static void Stage(const Staging *s, const PetscScalar component[])
{
  const MoraRange *have = s->space->ghosted;
  const PetscInt   nc = s->space->ncomponents, n = MoraRangeSize(have[0]);
  const PetscInt   before = have[0].begin - s->along.begin;
  PetscScalar     *to     = s->box;

  for (PetscInt k = MoraBoxSize(have) / n; k > 0;
       k--, component += (size_t)n * nc, to += s->pitch) {
    for (PetscInt i = 0; i < before; i++) to[i] = 0;
    if (nc == 1) CopyLine(n, component, 1, to + before);
    else if (nc == 2) CopyLine(n, component, 2, to + before);
    else CopyLine(n, component, nc, to + before);
    for (PetscInt i = before + n; i < s->pitch; i++) to[i] = 0;
  }
  for (PetscInt i = 0; i < LANES; i++) to[i] = 0;
}

/* out[i] = Σ entry[k rows + i step] in[k apart + i], over the reach, for some vectors of i. Where ψ
   is differentiated, constants go to 0, which rounding must not spoil: it acts on `differences`. */
MORA_INLINE void AddUp(int nvectors, bool differences, ptrdiff_t step, MoraRange reach,
                       const PetscReal *restrict entry, ptrdiff_t rows,
                       const PetscScalar *restrict in, ptrdiff_t  apart, PetscScalar *restrict out)
{
  PetscScalar sum[MOST_VECTORS][MORA_LANES];

  for (int v = 0; v < nvectors; v++)
    MORA_FOR_LANES (l) sum[v][l] = 0;
  for (ptrdiff_t k = reach.begin; k < reach.end; k++)
    for (int v = 0; v < nvectors; v++)
      MORA_FOR_LANES (l) {
        const ptrdiff_t i = v * MORA_LANES + l;

        sum[v][l] += entry[k * rows + i * step] *
                     (differences ? in[k * apart + i] - in[i] : in[k * apart + i]);
      }
  for (int v = 0; v < nvectors; v++)
    MORA_FOR_LANES (l) out[v * MORA_LANES + l] = sum[v][l];
}

MORA_INLINE void Sweep(bool differences, ptrdiff_t step, PetscInt n, MoraRange reach,
                       const PetscReal entry[], ptrdiff_t rows, const PetscScalar in[],
                       ptrdiff_t apart, PetscScalar out[])
{
  PetscInt i = 0;

  for (; i + LANES - MORA_LANES < n; i += LANES)
    AddUp(MOST_VECTORS, differences, step, reach, entry + i * step, rows, in + i, apart, out + i);
  for (; i + MORA_LANES < n; i += 2 * MORA_LANES)
    AddUp(2, differences, step, reach, entry + i * step, rows, in + i, apart, out + i);
  if (i < n) AddUp(1, differences, step, reach, entry + i * step, rows, in + i, apart, out + i);
}

/* Row `at` of the matrix of axis d, on slices of n values that lie `apart` from the row's own. */
MORA_VECTORIZED static void Across(MoraSpace space, int d, const MoraPairs *pairs, PetscInt at,
                                   const PetscScalar own[], ptrdiff_t apart, PetscInt n,
                                   PetscScalar out[])
{
  const MoraRange  functions = MoraSpaceReach(space, d, at);
  const MoraRange  reach     = {functions.begin - at, functions.end - at};
  const ptrdiff_t  rows      = MoraRangeSize(pairs->rows);
  const PetscReal *entry     = pairs->entry + pairs->degree * rows + (at - pairs->rows.begin);

  if (pairs->trial) Sweep(true, 0, n, reach, entry, rows, own, apart, out);
  else Sweep(false, 0, n, reach, entry, rows, own, apart, out);
}

/* The rows along x, on a line that begins `degree` before the first. */
MORA_VECTORIZED static void Along(const MoraPairs *pairs, const PetscScalar line[],
                                  PetscScalar out[])
{
  const PetscInt   n = MoraRangeSize(pairs->rows), p = pairs->degree;
  const MoraRange  reach = {-p, p + 1};
  const PetscReal *entry = pairs->entry + (size_t)p * n;

  if (pairs->circulant && pairs->trial) Sweep(true, 0, n, reach, entry, n, line + p, 1, out);
  else if (pairs->circulant) Sweep(false, 0, n, reach, entry, n, line + p, 1, out);
  else if (pairs->trial) Sweep(true, 1, n, reach, entry, n, line + p, 1, out);
  else Sweep(false, 1, n, reach, entry, n, line + p, 1, out);
}

/* Beyond the dimension, a matrix is a number. */
static void ApplyStaged(const Staging *s, const MoraPairsProduct *product, PetscReal factor,
                        PetscScalar owned[])
{
  MoraSpace               space = s->space;
  const MoraPairs *const *along = product->along;
  const MoraRange        *have = space->ghosted, xs = along[0]->rows, ys = along[1]->rows;
  const PetscInt          nc = space->ncomponents, p = along[0]->degree;
  const PetscInt          width = MoraRangeSize(xs) + 2 * p, offset = xs.begin - p - s->along.begin;
  const MoraRange         read = MoraRangeMeet(have[1], (MoraRange){ys.begin - p, ys.end + p});

  if (!MoraRangeSize(xs) || !MoraRangeSize(ys)) return;
  for (int d = space->dim; d < 3; d++) factor *= *along[d]->entry;
  for (PetscInt k = along[2]->rows.begin; k < along[2]->rows.end; k++) {
    const PetscScalar *plane = s->box + (k - have[2].begin) * s->area + offset;

    for (PetscInt j = read.begin; space->dim == 3 && j < read.end; j++) {
      const ptrdiff_t at = (j - have[1].begin) * s->pitch;

      Across(space, 2, along[2], k, plane + at, s->area, width, s->plane + at);
    }
    if (space->dim == 3) plane = s->plane;
    for (PetscInt j = ys.begin; j < ys.end; j++) {
      const PetscScalar *line = plane + (j - have[1].begin) * s->pitch;
      const PetscInt     first =
          MoraBoxIndex(space->owned, (PetscInt[]){xs.begin, j, k}) * nc + product->row;

      if (space->dim > 1) Across(space, 1, along[1], j, line, s->pitch, width, s->line);
      Along(along[0], space->dim > 1 ? s->line : line, s->result);
      MoraAddStrided(MoraRangeSize(xs), factor, s->result, nc,
                     product->skip ? product->skip + first : NULL, owned + first);
    }
  }
}

PetscErrorCode MoraPairsApply(MoraSpace space, PetscInt n, MoraPairsTerm term[],
                              PetscScalar owned[])
{
  const PetscInt p = space->axis->degree;
  Staging        s = {space, .along = {space->owned->begin - p, space->owned->end + p}};
  PetscScalar   *work;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  s.pitch = (ptrdiff_t)(MoraRangeSize(s.along) + MORA_LANES - 1) / MORA_LANES * MORA_LANES;
  s.area  = s.pitch * MoraRangeSize(space->ghosted[1]);
  const ptrdiff_t volume = s.area * MoraRangeSize(space->ghosted[2]) + LANES;
  const ptrdiff_t rest   = (space->dim == 3) * s.area + 2 * (s.pitch + LANES);
  const PetscInt  size   = (PetscInt)(volume + rest + MORA_LANES);

  PetscCall(DMGetWorkArray(space->dm, size, MPIU_SCALAR, &work));
  s.box    = work + (MORA_LANES - (uintptr_t)work / sizeof(*work) % MORA_LANES);
  s.plane  = s.box + volume;
  s.line   = s.plane + (space->dim == 3) * s.area;
  s.result = s.line + s.pitch + LANES;
  PetscCall(PetscArrayzero(s.plane, rest));
  for (PetscInt i = 0; i < n; i++) {
    const PetscScalar *ghosted = term[i].ghosted;
    const PetscInt     column  = term[i].product->column;

    if (ghosted) Stage(&s, ghosted + column);
    for (PetscInt k = i; ghosted && k < n; k++) {
      if (term[k].ghosted != ghosted || term[k].product->column != column) continue;
      ApplyStaged(&s, term[k].product, term[k].factor, owned);
      term[k].ghosted = NULL;
    }
  }
  PetscCall(DMRestoreWorkArray(space->dm, size, MPIU_SCALAR, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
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
