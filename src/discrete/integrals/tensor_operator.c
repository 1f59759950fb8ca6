/* Each rank *analyses* its samples into a middle array, which is summed over the ranks. From that,
   each *synthesises* the values at its own points. Along an axis, the middle array holds

     one number                   if the limits, or the place, are fixed;
     Fourier coefficients         for a convolution that wraps round, whose symbol multiplies them;
     the samples of the whole axis  otherwise. */
#include "discrete/integrals/tensor_operator.h"
#include "algebra/tensor/dense_product.h"
#include "discrete/integrals/cubature.h"
#include "discrete/integrals/integral_operator.h"
#include "discrete/integrals/kernel_symbol.h"
#include "form/nonlocal/kernel_split.h"

/* A convolution along one axis may have as many modes as the axis has Gauss points, within these
   bounds. With more, a table of its kernel is cheaper. */
enum { FEW_MODES = 1024, MANY_MODES = 2048 };

typedef struct {
  PetscInt   nsamples, nmiddle, nvalues;
  PetscInt   offset;    /* without an analysis: where the samples go in the middle */
  PetscReal *analysis;  /* [nmiddle][nsamples], or null */
  PetscReal *synthesis; /* [nvalues][nmiddle]; null if one value serves for all points */
} Along;

struct MoraTensorOperator_ {
  const MoraAssembly *assembly;
  MoraArena           arena;
  MoraLine            line[3]; /* until the grid takes them over */
  MoraGrid            grid;
  Along               along[3];
  int                 nsymbols;
  MoraKernelSymbol    symbol[3];
  PetscReal          *work[2];
};

/* An array that runs fastest along x. It moves between the two work arrays. */
typedef struct {
  PetscInt   extent[3];
  PetscReal *entry, *spare;
} Array;

static PetscInt CountPoints(const MoraLine *line)
{
  return line->ngroups * line->group;
}

/* The assembly's Gauss points along an axis, and then its two ends. */
static PetscReal Target(MoraTensorOperator op, int d, PetscInt i)
{
  const MoraLine *line = &op->assembly->grid[0]->line[d];
  const PetscInt  n    = CountPoints(line);

  return i < n ? line->x[i] : line->axis->breaks[i == n ? 0 : line->axis->nelements];
}

/* Takes the Gauss points of this rank's elements. */
static PetscErrorCode SampleAxis(MoraTensorOperator op, int d, PetscInt nmiddle)
{
  const MoraAssembly *a     = op->assembly;
  Along              *along = &op->along[d];

  PetscFunctionBegin;
  PetscCall(MoraLineCreate(&a->space->axis[d], a->space->elements[d], &a->rule, &op->line[d]));
  *along = (Along){.nsamples = CountPoints(&op->line[d]),
                   .nmiddle  = nmiddle,
                   .nvalues  = CountPoints(&a->grid[0]->line[d]) + 2};
  PetscCall(MoraArenaNew(&op->arena, (size_t)along->nvalues * nmiddle, &along->synthesis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes are integrated against the Lagrange polynomials of each element's Gauss points, since
   the shortest may be shorter than the element. */
static PetscErrorCode AnalyseModes(MoraTensorOperator op, int d, PetscReal frequency)
{
  enum { EXTRA_POINTS = 8, GREATEST_PHASE = 4 }; /* of the rule on a panel; across it */
  const MoraRule1D *rule     = &op->assembly->rule;
  const MoraAxis   *axis     = &op->assembly->space->axis[d];
  const MoraRange   elements = op->assembly->space->elements[d];
  Along            *along    = &op->along[d];
  PetscReal        *modes, lagrange[MORA_MAX_POINTS];
  MoraRule1D        fine;

  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(rule->n / 2 + EXTRA_POINTS, &fine));
  PetscCall(MoraArenaNew(&op->arena, along->nmiddle, &modes));
  PetscCall(MoraArenaNew(&op->arena, (size_t)along->nmiddle * along->nsamples, &along->analysis));
  for (PetscInt e = elements.begin; e < elements.end; e++) {
    const PetscReal left = MoraAxisLeft(axis, e) - axis->breaks[0], width = MoraAxisWidth(axis, e);
    const PetscInt  npanels =
        (PetscInt)ceil(width * frequency * along->nmiddle / 2 / GREATEST_PHASE);

    for (PetscInt k = 0; k < npanels * fine.n; k++) {
      const PetscInt  panel    = k / fine.n;
      const PetscReal fraction = (panel + fine.x[k % fine.n]) / npanels;
      const PetscReal weight   = fine.w[k % fine.n] * width / npanels * frequency / PETSC_PI;
      PetscReal      *entry    = along->analysis + (size_t)(e - elements.begin) * rule->n;

      MoraLagrange(rule->n, rule->x, fraction, lagrange);
      MoraFourierModes(frequency * (left + fraction * width), along->nmiddle, modes);
      modes[0] /= 2;
      for (PetscInt m = 0; m < along->nmiddle; m++, entry += along->nsamples)
        for (PetscInt q = 0; q < rule->n; q++) entry[q] += weight * modes[m] * lagrange[q];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseSymbol(MoraTensorOperator op, MoraKernelSymbol symbol)
{
  PetscFunctionBegin;
  op->symbol[op->nsymbols++] = symbol;
  for (int d = 0; d < op->assembly->space->dim; d++) {
    const MoraAxis *axis      = &op->assembly->space->axis[d];
    const PetscReal frequency = 2 * PETSC_PI / (axis->breaks[axis->nelements] - axis->breaks[0]);
    const PetscInt  n         = symbol.nmodes[d];

    if (n == 1) continue;
    PetscCall(SampleAxis(op, d, n));
    PetscCall(AnalyseModes(op, d, frequency));
    for (PetscInt i = 0; i < op->along[d].nvalues; i++)
      MoraFourierModes(frequency * (Target(op, d, i) - axis->breaks[0]), n,
                       op->along[d].synthesis + (size_t)i * n);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Twice the modes that the splines of the thinnest element tell apart, within a bound that keeps
   the cost near that of a quadrature. So what is cut off shrinks as the mesh is refined. */
static PetscInt CountResolvedModes(const MoraAxis *axis)
{
  PetscReal thinnest = INFINITY;

  for (PetscInt e = 0; e < axis->nelements; e++) thinnest = fmin(thinnest, MoraAxisWidth(axis, e));
  const PetscReal waves =
      axis->stride * (axis->breaks[axis->nelements] - axis->breaks[0]) / thinnest;

  return 2 * (1 + (PetscInt)round(fmin(waves, 2.0 * axis->size)));
}

static PetscErrorCode ConvolveJointly(MoraTensorOperator op, const MoraNonlocal *def, PetscReal t)
{
  MoraSpace        space   = op->assembly->space;
  PetscInt         most[3] = {0};
  MoraKernelSymbol symbol;

  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++)
    if (def->kernel->variables & MoraAxisVariables(d))
      most[d] = CountResolvedModes(&space->axis[d]);
  PetscCall(MoraKernelSymbolFind(&op->arena, def, def->kernel, space, most, t, &symbol));
  MoraRequireOf(symbol.coefficient, def->source,
                "the kernel of this convolution cannot be integrated; check that it is defined "
                "between the limits, and at most weakly singular");
  PetscCall(UseSymbol(op, symbol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does nothing unless the kernel's factor along the axis has few modes. */
static PetscErrorCode TryConvolving(MoraTensorOperator op, const MoraNonlocal *def, int d,
                                    PetscReal t)
{
  MoraSpace        space   = op->assembly->space;
  const PetscInt   npoints = space->axis[d].nelements * op->assembly->rule.n;
  PetscInt         most[3] = {0};
  MoraKernelSymbol symbol;

  PetscFunctionBegin;
  if (!def->factor[d] || !def->convolves[d] || def->singular) PetscFunctionReturn(PETSC_SUCCESS);
  most[d] = PetscClipInterval(npoints + npoints % 2, FEW_MODES, MANY_MODES);
  PetscCall(MoraKernelSymbolFind(&op->arena, def, def->factor[d], space, most, t, &symbol));
  if (symbol.complete) PetscCall(UseSymbol(op, symbol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral along one axis, written as if that were an interval. */
static MoraNonlocal Restrict(const MoraNonlocal *def, int d)
{
  MoraPool       pool        = def->integrand->pool;
  const int      variables[] = {d, MORA_INNER_X + d};
  const MoraExpr along_x[]   = {MoraVariable(pool, MORA_X), MoraVariable(pool, MORA_INNER_X)};

  return (MoraNonlocal){
      .integrand = MoraConstant(pool, 1),
      .kernel   = def->factor[d] ? MoraExprSubstitute(def->factor[d], 2, variables, along_x) : NULL,
      .lower    = {MoraExprAt(def->lower[d], d, along_x[0])},
      .upper    = {MoraExprAt(def->upper[d], d, along_x[0])},
      .wraps    = {def->wraps[d]},
      .singular = def->singular,
      .source   = def->source};
}

/* The columns are the integrals of unit vectors. */
static PetscErrorCode SynthesiseIntegrals(MoraTensorOperator op, const MoraNonlocal *def, int d,
                                          PetscReal t)
{
  const MoraNonlocal   part  = Restrict(def, d);
  const Along         *along = &op->along[d];
  MoraIntegralOperator line  = NULL;
  PetscReal           *unit, *column;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&op->arena, along->nmiddle, &unit));
  PetscCall(MoraArenaNew(&op->arena, along->nvalues, &column));
  const PetscErrorCode code = MoraIntegralOperatorCreate(&(MoraGather){.assembly = op->assembly}, d,
                                                         &part, &(MoraValues){.t = t}, 1, &line);
  for (PetscInt j = 0; !code && j < along->nmiddle; unit[j++] = 0) {
    unit[j] = 1;
    MoraIntegralOperatorApply(line, unit, column);
    for (size_t i = 0; i < (size_t)along->nvalues; i++)
      along->synthesis[i * along->nmiddle + j] = column[i];
  }
  PetscCall(MoraIntegralOperatorDestroy(&line));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each point takes its own sample, and each end the polynomial through those of its element. */
static void SynthesiseIdentity(MoraTensorOperator op, int d)
{
  const MoraAssembly *a     = op->assembly;
  const Along        *along = &op->along[d];
  const size_t        n = (size_t)along->nmiddle, inner = (size_t)along->nvalues - 2;
  const size_t        first = (size_t)(a->space->touching[d].begin * a->rule.n + along->nmiddle);

  for (size_t i = 0; i < inner; i++) along->synthesis[i * n + (first + i) % n] = 1;
  MoraLagrange(a->rule.n, a->rule.x, 0, along->synthesis + inner * n);
  MoraLagrange(a->rule.n, a->rule.x, 1, along->synthesis + (inner + 2) * n - a->rule.n);
}

static PetscErrorCode KeepSamples(MoraTensorOperator op, const MoraNonlocal *def, int d,
                                  PetscReal t)
{
  const MoraAssembly *a = op->assembly;

  PetscFunctionBegin;
  PetscCall(SampleAxis(op, d, a->space->axis[d].nelements * a->rule.n));
  op->along[d].offset = a->space->elements[d].begin * a->rule.n;
  if (MoraNonlocalIntegrates(def, d)) PetscCall(SynthesiseIntegrals(op, def, d, t));
  else SynthesiseIdentity(op, d);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The axes that are left have fixed limits. They get the points of a cubature over the whole of the
   other axes, which resolve the known weight. */
static PetscErrorCode SumOverFixed(MoraTensorOperator op, const MoraNonlocal *def, PetscReal t)
{
  const MoraAssembly *a     = op->assembly;
  MoraNonlocal        whole = *def;
  MoraCubature        cubature;
  bool                some = false;

  PetscFunctionBegin;
  for (int d = 0; d < a->space->dim; d++) {
    some = some || !op->along[d].synthesis;
    if (!op->along[d].synthesis) continue;
    whole.lower[d] = MoraSidePosition(&a->form->model->scope, 2 * d);
    whole.upper[d] = MoraSidePosition(&a->form->model->scope, 2 * d + 1);
  }
  if (!some) PetscFunctionReturn(PETSC_SUCCESS);
  PetscErrorCode code = MoraCubatureSetUp(&whole, a->grid[0], &a->rule, &cubature);
  if (!code) code = MoraCubatureUpdate(&cubature, t);
  for (int d = 0; !code && d < a->space->dim; d++) {
    if (op->along[d].synthesis) continue;
    code         = MoraCubatureCreateLine(&cubature, d, a->space->elements[d], &op->line[d]);
    op->along[d] = (Along){CountPoints(&op->line[d]), 1, 1, .analysis = op->line[d].w};
  }
  PetscCall(MoraCubatureDestroy(&cubature));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(MoraTensorOperator op)
{
  MoraSpace space = op->assembly->space;
  size_t    size  = 1;

  PetscFunctionBegin;
  PetscCall(MoraGridCreateFromLines(space, op->line, &op->grid));
  for (int d = space->dim; d < 3; d++)
    op->along[d] = (Along){.nsamples = 1, .nmiddle = 1, .nvalues = 1};
  for (const Along *along = op->along; along < op->along + 3; along++)
    size *= (size_t)PetscMax(PetscMax(along->nsamples, along->nmiddle), along->nvalues);
  PetscCall(MoraMemoryRequire(space->comm, 2.0 * size * sizeof(PetscReal),
                              "an integral that depends on the coordinates",
                              "use fewer -elements"));
  PetscCall(PetscMalloc2(size, &op->work[0], size, &op->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTensorOperatorCreate(const MoraAssembly *a, const MoraNonlocal *def, PetscReal t,
                                        MoraTensorOperator *handle)
{
  const bool joint = def->kernel && !def->factor[0] && !def->factor[1] && !def->factor[2];

  PetscFunctionBegin;
  PetscCall(PetscNew(handle));
  MoraTensorOperator op = *handle;

  op->assembly = a;
  if (joint) PetscCall(ConvolveJointly(op, def, t));
  for (int d = 0; d < a->space->dim; d++) PetscCall(TryConvolving(op, def, d, t));
  if (a->space->dim == 1 && !op->nsymbols) PetscFunctionReturn(MoraTensorOperatorDestroy(handle));
  for (int d = 0; d < a->space->dim; d++) {
    const bool varies = (def->lower[d]->variables | def->upper[d]->variables) & MORA_SPACE;

    if (!op->along[d].synthesis && (varies || def->factor[d]))
      PetscCall(KeepSamples(op, def, d, t));
  }
  PetscCall(SumOverFixed(op, def, t));
  PetscCall(Finish(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTensorOperatorDestroy(MoraTensorOperator *handle)
{
  MoraTensorOperator op = *handle;

  PetscFunctionBegin;
  if (!op) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < 3 && !op->grid; d++) PetscCall(MoraLineDestroy(&op->line[d]));
  PetscCall(MoraGridDestroy(&op->grid));
  PetscCall(PetscFree2(op->work[0], op->work[1]));
  PetscCall(MoraArenaDestroy(&op->arena));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraGrid MoraTensorOperatorGetGrid(MoraTensorOperator op)
{
  return op->grid;
}

static size_t Index(const Array *array, PetscInt i, PetscInt j, PetscInt k)
{
  return ((size_t)k * array->extent[1] + j) * array->extent[0] + i;
}

static void Swap(Array *array)
{
  PetscReal *entry = array->entry;

  array->entry = array->spare;
  array->spare = entry;
}

static void Unpack(MoraGrid grid, const PetscReal samples[], Array *array)
{
  for (PetscInt index = 0; index < grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(grid, index);
    PetscInt       first[3];

    for (int d = 0; d < 3; d++) first[d] = tile.groups[d].begin * grid->line[d].group;
    for (PetscInt k = 0; k < tile.count[2]; k++)
      for (PetscInt j = 0; j < tile.count[1]; j++, samples += tile.count[0])
        memcpy(array->entry + Index(array, first[0], first[1] + j, first[2] + k), samples,
               sizeof(*samples) * (size_t)tile.count[0]);
  }
}

/* Multiplies along axis d by a matrix of m rows. The array must not be empty. */
static PetscErrorCode Multiply(Array *array, int d, PetscInt m, const PetscReal matrix[])
{
  const PetscInt n     = array->extent[d];
  PetscInt       inner = 1, outer = 1;

  PetscFunctionBegin;
  for (int e = 0; e < 3; e++)
    if (e != d) *(e < d ? &inner : &outer) *= array->extent[e];
  if (inner == 1)
    PetscCall(MoraDenseProduct(outer, m, n, (MoraDense){array->entry, n, false},
                               (MoraDense){matrix, n, true}, array->spare, m));
  for (size_t k = 0; inner > 1 && k < (size_t)outer; k++)
    PetscCall(MoraDenseProduct(m, inner, n, (MoraDense){matrix, n, false},
                               (MoraDense){array->entry + k * n * inner, inner, false},
                               array->spare + k * m * inner, inner));
  array->extent[d] = m;
  Swap(array);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts this rank's part into the middle array, and adds those of the others. */
static PetscErrorCode Join(MoraTensorOperator op, Array *array)
{
  const Along *along = op->along;
  const Array  part  = *array;
  PetscMPIInt  count;

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) array->extent[d] = along[d].nmiddle;
  Swap(array);
  PetscCall(PetscMPIIntCast((PetscInt)Index(array, 0, 0, array->extent[2]), &count));
  PetscCall(PetscArrayzero(array->entry, count));
  for (PetscInt k = 0; op->grid->ntiles && k < part.extent[2]; k++)
    for (PetscInt j = 0; j < part.extent[1]; j++)
      PetscCall(PetscArraycpy(
          array->entry + Index(array, along[0].offset, along[1].offset + j, along[2].offset + k),
          part.entry + Index(&part, 0, j, k), part.extent[0]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, array->entry, count, MPIU_REAL, MPI_SUM,
                             op->assembly->space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values at the points of a region's grid. */
static void Pack(const Array *array, MoraGrid grid, int side, PetscReal values[])
{
  for (PetscInt index = 0; grid && index < grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(grid, index);
    PetscInt       first[3], step[3];

    for (int d = 0; d < 3; d++) {
      const bool across = side != MORA_INTERIOR && side / 2 == d;

      step[d]  = array->extent[d] > 1;
      first[d] = step[d] * (across ? array->extent[d] - 2 + side % 2
                                   : tile.groups[d].begin * grid->line[d].group);
    }
    for (PetscInt k = 0; k < tile.count[2]; k++)
      for (PetscInt j = 0; j < tile.count[1]; j++, values += tile.count[0]) {
        const PetscReal *row =
            array->entry + Index(array, first[0], first[1] + j * step[1], first[2] + k * step[2]);

        for (PetscInt i = 0; i < tile.count[0]; i++) values[i] = row[step[0] ? i : 0];
      }
  }
}

PetscErrorCode MoraTensorOperatorApply(MoraTensorOperator op, const PetscReal samples[],
                                       PetscReal values[])
{
  const MoraAssembly *a     = op->assembly;
  const Along        *along = op->along;
  Array               array = {
                    {along[0].nsamples, along[1].nsamples, along[2].nsamples}, op->work[0], op->work[1]};

  PetscFunctionBegin;
  Unpack(op->grid, samples, &array);
  for (int d = 2; d >= 0 && op->grid->ntiles; d--)
    if (along[d].analysis) PetscCall(Multiply(&array, d, along[d].nmiddle, along[d].analysis));
  PetscCall(Join(op, &array));
  for (int k = 0; k < op->nsymbols; k++, Swap(&array))
    MoraKernelSymbolApply(&op->symbol[k], array.extent, array.entry, array.spare);
  for (int d = 0; d < 3; d++)
    if (along[d].synthesis) PetscCall(Multiply(&array, d, along[d].nvalues, along[d].synthesis));
  for (int side = MORA_INTERIOR; side < 2 * a->space->dim; side++)
    Pack(&array, a->grid[1 + side], side, values + MoraRegionOffset(a, 1 + side));
  PetscFunctionReturn(PETSC_SUCCESS);
}
