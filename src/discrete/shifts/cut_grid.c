/* Cuts elements where shifted places pass knots, and tabulates splines at the resulting points. */
#include "discrete/shifts/cut_grid.h"
#include "formula/shifted.h"
#include "space/test_functions.h"

/* Between so many points of an element, a place is taken to be monotone. */
enum { SAMPLES = 4 };
/* Coordinates that differ by this share of their size are one. */
static const PetscReal ROUNDING = 4 * PETSC_MACHINE_EPSILON;
/* About how many arrays on the points a term operator keeps. */
enum { ARRAYS = 12 };

struct MoraCutTable {
  int            axis, table;
  MoraExpr       place; /* null for x itself */
  MoraPointBasis basis;
};

/* The number of an element in the first period. */
static PetscInt Wrap(const MoraAxis *axis, PetscInt element)
{
  return element < 0 ? element + axis->nelements : element;
}

static PetscErrorCode FindCuts(MoraCutGrid *grid, const MoraExprSet *fields, int d, PetscInt *ncuts,
                               PetscReal *cuts[])
{
  const MoraAxis  *axis = &grid->assembly->space->axis[d];
  const PetscInt   n = axis->nelements, nsamples = SAMPLES * n + 1;
  const PetscReal *x      = axis->breaks;
  const MoraLevels knots  = {n + !axis->periodic, x, axis->periodic ? x[n] - x[0] : 0};
  MoraExprSet      places = {0};
  PetscReal       *sample;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&grid->arena, nsamples, &sample));
  for (PetscInt e = 0; e < n; e++)
    for (int k = 0; k < SAMPLES; k++)
      sample[e * SAMPLES + k] = x[e] + (x[e + 1] - x[e]) * k / SAMPLES;
  sample[nsamples - 1] = x[n];
  for (PetscInt k = 0; k < fields->n; k++)
    PetscCall(MoraExprSetAdd(&grid->arena, &places,
                             MoraPlaceUnclamp(fields->item[k]->arg[d], x[0], x[n]), NULL));
  for (PetscInt k = 0, count; k < places.n; k++) {
    PetscReal *crossing;

    PetscCall(MoraPlaceFindCrossings(&grid->arena, places.item[k], d, grid->t, knots, nsamples,
                                     sample, &count, &crossing));
    for (PetscInt j = 0; j < count; j++) {
      PetscCall(MoraArenaGrow(&grid->arena, *ncuts, cuts));
      (*cuts)[(*ncuts)++] = crossing[j];
    }
  }
  if (*ncuts) PetscCall(PetscSortReal(*ncuts, *cuts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateLine(MoraArena *arena, PetscInt n, MoraCutLine *line)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, n, &line->element));
  PetscCall(MoraArenaNew(arena, n, &line->fraction));
  PetscCall(MoraArenaNew(arena, n, &line->x));
  PetscCall(MoraArenaNew(arena, n, &line->w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the rule on a part of element e. */
static void AddPanel(const MoraAxis *axis, PetscInt e, PetscReal from, PetscReal to,
                     const MoraRule1D *rule, MoraCutLine *line)
{
  const PetscReal *end = axis->breaks + Wrap(axis, e);

  for (PetscInt q = 0; q < rule->n; q++, line->n++) {
    const PetscReal inside = (to - from) * rule->x[q];

    line->element[line->n]  = e;
    line->fraction[line->n] = (from - end[0] + inside) / (end[1] - end[0]);
    line->x[line->n]        = from + inside;
    line->w[line->n]        = (to - from) * rule->w[q];
  }
}

static PetscErrorCode CutLine(MoraCutGrid *grid, const MoraExprSet *fields, int d)
{
  const MoraAssembly *a        = grid->assembly;
  const MoraAxis     *axis     = &a->space->axis[d];
  MoraRange           elements = a->space->touching[d];
  PetscReal          *cut      = NULL;
  PetscInt            ncuts    = 0;

  PetscFunctionBegin;
  elements.begin = PetscMax(elements.begin, elements.end - axis->nelements); /* each only once */
  PetscCall(FindCuts(grid, fields, d, &ncuts, &cut));
  PetscCall(
      AllocateLine(&grid->arena, (MoraRangeSize(elements) + ncuts) * a->rule.n, &grid->line[d]));
  for (PetscInt e = elements.begin, k = 0; e < elements.end; e++) {
    const PetscReal right = axis->breaks[Wrap(axis, e) + 1];
    PetscReal       from  = axis->breaks[Wrap(axis, e)];
    const PetscReal slack = ROUNDING * fmax(fabs(from), fabs(right));

    if (e == 0) k = 0;
    for (; k < ncuts && cut[k] < right - slack; k++) {
      if (cut[k] <= from + slack) continue;
      AddPanel(axis, e, from, cut[k], &a->rule, &grid->line[d]);
      from = cut[k];
    }
    AddPanel(axis, e, from, right, &a->rule, &grid->line[d]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One point of weight 1, if this rank touches the side. */
static PetscErrorCode PlaceOnSide(MoraCutGrid *grid, int side)
{
  MoraSpace       space = grid->assembly->space;
  const MoraAxis *axis  = &space->axis[side / 2];
  const PetscInt  e     = side % 2 ? axis->nelements - 1 : 0;
  MoraCutLine    *line  = &grid->line[side / 2];

  PetscFunctionBegin;
  PetscCall(AllocateLine(&grid->arena, 1, line));
  line->n           = space->touching[side / 2].begin <= e && e < space->touching[side / 2].end;
  line->element[0]  = e;
  line->fraction[0] = side % 2;
  line->x[0]        = axis->breaks[e + side % 2];
  line->w[0]        = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCutGridSetUp(const MoraAssembly *a, int side, const MoraExprSet *fields,
                                PetscReal t, MoraCutGrid *grid)
{
  MoraSpace space = a->space;
  double    room  = 1; /* for an array that has points along some axes and functions along others */
  PetscMPIInt nranks;

  PetscFunctionBegin;
  grid->assembly = a;
  grid->t        = t;
  for (int d = 0; d < space->dim; d++) {
    PetscCall(side >= 0 && d == side / 2 ? PlaceOnSide(grid, side) : CutLine(grid, fields, d));
    room *= PetscMax(grid->line[d].n, space->axis[d].size);
  }
  PetscCall(MoraMemoryRequire(space->comm, ARRAYS * room * sizeof(PetscReal),
                              "the quadrature of the shifted values", "use fewer -elements"));
  grid->npoints = 1;
  for (int d = 0; d < space->dim; d++)
    PetscCall(PetscIntMultError(grid->npoints, grid->line[d].n, &grid->npoints));
  for (int k = 0; k < 2; k++) PetscCall(MoraArenaNew(&grid->arena, (size_t)room, &grid->work[k]));
  PetscCallMPI(MPI_Comm_size(space->comm, &nranks));
  if (nranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGlobalToNaturalAllCreate(space->dm, &grid->gather));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, (PetscInt)MoraSpaceSize(space), &grid->gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCutGridDestroy(MoraCutGrid *grid)
{
  PetscFunctionBegin;
  PetscCall(VecScatterDestroy(&grid->gather));
  PetscCall(VecDestroy(&grid->gathered));
  PetscCall(MoraArenaDestroy(&grid->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateBasis(MoraArena *arena, MoraPointBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, basis->npoints, &basis->first));
  PetscCall(MoraArenaNew(arena, (size_t)basis->npoints * basis->width, &basis->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tabulate(MoraArena *arena, const MoraAxis *axis, const MoraCutLine *line,
                               int table, MoraPointBasis *basis)
{
  PetscReal knots[2 * MORA_MAX_DEGREE];

  PetscFunctionBegin;
  *basis = (MoraPointBasis){.npoints = line->n, .width = axis->degree + 1, .size = axis->size};
  PetscCall(AllocateBasis(arena, basis));
  for (PetscInt i = 0; i < line->n; i++) {
    const PetscInt e   = Wrap(axis, line->element[i]);
    PetscReal     *row = basis->rows + (size_t)i * basis->width;

    if (!i || line->element[i] != line->element[i - 1]) MoraAxisKnots(axis, e, knots);
    basis->first[i] = MoraAxisFirst(axis, e);
    MoraSplineEvaluate(axis->degree, knots, line->fraction[i], MoraTableDerivative(table), row);
    if (table >= MORA_TABLES) MoraMakeTestFunctions(axis, table, e, 1, &line->fraction[i], row);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same at the places of n coordinates. Collective. */
static PetscErrorCode TabulateAt(MoraCutGrid *grid, int d, MoraExpr place, PetscInt n,
                                 const PetscReal x[], int derivative, MoraPointBasis *basis)
{
  MoraSpace       space = grid->assembly->space;
  const MoraAxis *axis  = &space->axis[d];
  const PetscReal lower = axis->breaks[0], upper = axis->breaks[axis->nelements];
  MoraCutLine     image  = {.n = n};
  PetscReal       beyond = 0;

  PetscFunctionBegin;
  PetscCall(AllocateLine(&grid->arena, n, &image));
  PetscCall(MoraPlaceEvaluate(place, grid->t, n, x, image.x));
  for (PetscInt i = 0; i < n; i++) {
    PetscReal at = image.x[i];

    if (axis->periodic) at -= (upper - lower) * floor((at - lower) / (upper - lower));
    if (!isfinite(at)) beyond = INFINITY, at = lower;
    if (!axis->periodic) beyond = fmax(beyond, fmax(lower - at, at - upper));
    image.element[i] =
        MoraAxisLocate(axis, PetscClipInterval(at, lower, upper), &image.fraction[i]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &beyond, 1, MPIU_REAL, MPI_MAX, space->comm));
  MoraRequire(isfinite(beyond), "the place of an unknown is NaN or infinite in a part of the "
                                "domain; check its formula");
  MoraRequire(beyond <= ROUNDING * fmax(fabs(lower), fabs(upper)),
              "the place of an unknown reaches %g outside the domain [%g, %g]; give its values "
              "there, as in 'outside: 0'",
              beyond, lower, upper);
  PetscCall(Tabulate(&grid->arena, axis, &image, derivative, basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetBasis(MoraCutGrid *grid, int d, MoraExpr place, int table,
                               MoraPointBasis *basis)
{
  const MoraCutLine *line = &grid->line[d];

  PetscFunctionBegin;
  for (const struct MoraCutTable *old = grid->table; old < grid->table + grid->ntables; old++) {
    *basis = old->basis;
    if (old->axis == d && old->place == place && old->table == table)
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(place ? TabulateAt(grid, d, place, line->n, line->x, table, basis)
                  : Tabulate(&grid->arena, &grid->assembly->space->axis[d], line, table, basis));
  PetscCall(MoraArenaGrow(&grid->arena, grid->ntables, &grid->table));
  grid->table[grid->ntables++] = (struct MoraCutTable){d, table, place, *basis};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCutGridGetTrial(MoraCutGrid *grid, MoraExpr field, MoraPointBasis basis[3])
{
  PetscFunctionBegin;
  for (int d = 0; d < grid->assembly->space->dim; d++) {
    MoraExpr place = field->arg[d] == MoraVariable(field->pool, d) ? NULL : field->arg[d];

    PetscCall(GetBasis(grid, d, place, field->order[d], &basis[d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCutGridGetTest(MoraCutGrid *grid, const MoraTerm *term, MoraPointBasis basis[3])
{
  PetscFunctionBegin;
  for (int d = 0; d < grid->assembly->space->dim; d++)
    PetscCall(GetBasis(grid, d, NULL, MoraTestTable(grid->assembly->form, term, d), &basis[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCutGridGetUncutTrial(MoraCutGrid *grid, MoraExpr field, MoraPointBasis *basis)
{
  const MoraAssembly *a    = grid->assembly;
  const MoraAxis     *axis = a->space->axis;
  const PetscInt      n    = a->npoints;
  PetscReal          *x;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&grid->arena, n, &x));
  PetscCall(PetscArraycpy(x, a->grid[0]->line[0].x, n - 2));
  x[n - 2] = axis->breaks[0];
  x[n - 1] = axis->breaks[axis->nelements];
  PetscCall(TabulateAt(grid, MORA_X, field->arg[MORA_X], n, x, field->order[MORA_X], basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCutGridGetLagrange(MoraCutGrid *grid, int side, MoraPointBasis *basis)
{
  const MoraAssembly *a     = grid->assembly;
  const MoraCutLine  *line  = grid->line;
  const PetscInt      width = side == MORA_INTERIOR ? a->rule.n : 1;

  PetscFunctionBegin;
  *basis = (MoraPointBasis){.npoints = line->n, .width = width, .size = a->npoints};
  PetscCall(AllocateBasis(&grid->arena, basis));
  for (PetscInt i = 0; i < line->n; i++) {
    basis->first[i] = side == MORA_INTERIOR ? (line->element[i] - a->space->touching->begin) * width
                                            : MoraRegionOffset(a, 1 + side);
    MoraLagrange(width, a->rule.x, line->fraction[i], basis->rows + (size_t)i * width);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of points from one along this axis to the next. */
static PetscInt Stride(const MoraCutGrid *grid, int axis)
{
  PetscInt stride = 1;

  for (int d = 0; d < axis; d++) stride *= grid->line[d].n;
  return stride;
}

void MoraCutGridCoordinate(const MoraCutGrid *grid, int axis, PetscReal x[])
{
  const MoraCutLine *line   = &grid->line[axis];
  const PetscInt     stride = Stride(grid, axis);

  for (PetscInt i = 0; i < grid->npoints; i++) x[i] = line->x[i / stride % line->n];
}

void MoraCutGridWeigh(const MoraCutGrid *grid, PetscReal values[])
{
  const MoraCutLine *line = grid->line;

  for (PetscInt start = 0; start < grid->npoints; start += line->n) {
    PetscReal across = 1;

    for (int d = 1; d < grid->assembly->space->dim; d++)
      across *= line[d].w[start / Stride(grid, d) % line[d].n];
    for (PetscInt i = 0; i < line->n; i++) values[start + i] *= across * line->w[i];
  }
}

PetscErrorCode MoraCutGridGather(MoraCutGrid *grid, Vec u, PetscScalar whole[])
{
  const PetscInt64   n = MoraSpaceSize(grid->assembly->space);
  const PetscScalar *array;

  PetscFunctionBegin;
  if (!u) PetscFunctionReturn(PetscArrayzero(whole, n));
  if (grid->gather) {
    PetscCall(VecScatterBegin(grid->gather, u, grid->gathered, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(grid->gather, u, grid->gathered, INSERT_VALUES, SCATTER_FORWARD));
    u = grid->gathered;
  }
  PetscCall(VecGetArrayRead(u, &array));
  PetscCall(PetscArraycpy(whole, array, n));
  PetscCall(VecRestoreArrayRead(u, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sum factorisation, one axis after the other. Along x the functions lie `step` apart; along the
   other axes, `step` numbers go with each function or point. */

static PetscInt Function(const MoraPointBasis *b, PetscInt point, PetscInt k)
{
  const PetscInt function = b->first[point] + k;

  return function < b->size ? function : function % b->size;
}

/* These two take the points in runs that share their functions. */
MORA_INLINE void InterpolateRuns(PetscInt width, const MoraPointBasis *b, size_t step,
                                 const PetscScalar from[], PetscReal *restrict to)
{
  for (PetscInt begin = 0, i = 0; begin < b->npoints; begin = i) {
    PetscReal coefficient[MORA_MAX_POINTS];

    for (PetscInt k = 0; k < width; k++) coefficient[k] = from[Function(b, begin, k) * step];
    for (; i < b->npoints && b->first[i] == b->first[begin]; i++) {
      PetscReal sum = 0;

      for (PetscInt k = 0; k < width; k++) sum += b->rows[(size_t)i * width + k] * coefficient[k];
      to[i] = sum;
    }
  }
}

MORA_INLINE void TestRuns(PetscInt width, const MoraPointBasis *b, const PetscReal from[],
                          PetscReal *restrict to)
{
  for (PetscInt begin = 0, i = 0; begin < b->npoints; begin = i) {
    PetscReal sum[MORA_MAX_DEGREE + 1] = {0};

    for (; i < b->npoints && b->first[i] == b->first[begin]; i++)
      for (PetscInt k = 0; k < width; k++) sum[k] += b->rows[(size_t)i * width + k] * from[i];
    for (PetscInt k = 0; k < width; k++) to[Function(b, begin, k)] += sum[k];
  }
}

/* Compiles a loop apart for the degrees that the error control chooses. */
#define FOR_WIDTH(n, call, ...)                                                                    \
  ((n) == 4   ? call(4, __VA_ARGS__)                                                               \
   : (n) == 6 ? call(6, __VA_ARGS__)                                                               \
   : (n) == 8 ? call(8, __VA_ARGS__)                                                               \
              : call(n, __VA_ARGS__))

MORA_VECTORIZED static void InterpolateAlongX(const MoraPointBasis *b, size_t step,
                                              const PetscScalar from[], PetscReal to[])
{
  FOR_WIDTH(b->width, InterpolateRuns, b, step, from, to);
}

MORA_VECTORIZED static void TestAlongX(const MoraPointBasis *b, const PetscReal from[],
                                       PetscReal to[])
{
  FOR_WIDTH(b->width, TestRuns, b, from, to);
}

/* Adds from the functions to the points, or `back`. */
MORA_VECTORIZED static void AddAcross(const MoraPointBasis *b, size_t step, bool back,
                                      const PetscReal *restrict from, PetscReal *restrict to)
{
  for (PetscInt i = 0; i < b->npoints; i++)
    for (PetscInt k = 0; k < b->width; k++) {
      const PetscReal factor = b->rows[(size_t)i * b->width + k];
      const size_t    point = i * step, function = Function(b, i, k) * step;
      const size_t    in = back ? point : function, out = back ? function : point;

      for (size_t j = 0; j < step; j++) to[out + j] += factor * from[in + j];
    }
}

/* How many lines along axis d there are among the functions of the later axes. */
static size_t CountLines(int dim, const MoraPointBasis basis[3], int d)
{
  size_t count = 1;

  while (++d < dim) count *= (size_t)basis[d].size;
  return count;
}

void MoraCutGridInterpolate(MoraCutGrid *grid, const MoraPointBasis basis[3],
                            const PetscScalar whole[], PetscInt stride, PetscReal values[])
{
  const int        dim  = grid->assembly->space->dim;
  const PetscReal *from = whole;

  for (int d = 0; d < dim; d++) {
    const MoraPointBasis *b  = &basis[d];
    PetscReal            *to = d == dim - 1 ? values : grid->work[d];
    const size_t step = (size_t)(d ? Stride(grid, d) : stride), lines = CountLines(dim, basis, d);

    if (d) memset(to, 0, lines * b->npoints * step * sizeof(*to));
    for (size_t k = 0; k < lines; k++)
      if (d) AddAcross(b, step, false, from + k * b->size * step, to + k * b->npoints * step);
      else InterpolateAlongX(b, step, from + k * b->size * step, to + k * b->npoints);
    from = to;
  }
}

void MoraCutGridTest(MoraCutGrid *grid, const MoraTerm *term, const MoraPointBasis basis[3],
                     PetscReal factor, const PetscReal values[], PetscScalar owned[])
{
  const MoraAssembly *a      = grid->assembly;
  MoraSpace           space  = a->space;
  MoraRange           all[3] = {{0, 1}, {0, 1}, {0, 1}};
  PetscInt            at[3];

  for (int d = space->dim - 1; d >= 0; d--) {
    const MoraPointBasis *b    = &basis[d];
    PetscReal            *to   = grid->work[d % 2];
    const size_t          step = (size_t)Stride(grid, d), lines = CountLines(space->dim, basis, d);

    memset(to, 0, lines * b->size * step * sizeof(*to));
    for (size_t k = 0; k < lines; k++)
      if (d) AddAcross(b, step, true, values + k * b->npoints * step, to + k * b->size * step);
      else TestAlongX(b, values + k * b->npoints, to + k * b->size);
    values     = to;
    all[d].end = b->size;
  }
  MORA_FOR_BOX (space->owned, at) {
    const PetscInt row = MoraBoxIndex(space->owned, at) * space->ncomponents + term->row;

    if (term->essential || !a->replaced[row]) owned[row] += factor * values[MoraBoxIndex(all, at)];
  }
}
