/* Chebyshev interpolation of a weight on patches of elements. */
#include "discrete/integrals/patches.h"

#include <float.h>

enum { MOST_ELEMENTS = 128, NODES = 16, BATCH = 16 }; /* of a patch; patches sampled together */

/* The bound on the last two Chebyshev coefficients, relative to the values on their patch. */
static const PetscReal TAIL = 1e-11;

enum { LANES = 24 }; /* functions whose sums stay in vector registers together */

typedef PetscReal Samples[NODES][BATCH];
typedef PetscReal Block[NODES][LANES];

typedef struct {
  MoraRange elements;
  PetscReal from, to;
  MoraTile  tile;     /* of the whole grid */
  Block    *table[3]; /* [derivative][LANES functions of the tile]; made on demand */
} Patch;

struct MoraPatches_ {
  MoraArena           arena;
  MoraBlock          *weight;
  const MoraCubature *cubature;
  MoraProgram         program;   /* of the pieces */
  PetscInt            n, length; /* length: the elements of a full patch */
  Patch              *patch;
  PetscReal           node[NODES], **output, *work, *sums;
  Block              *common[3]; /* the tables of the inner patches of a uniform mesh */
};

/* Where element e starts, or else where the one before it ends. Those before 0 close a period. */
static PetscReal Break(const MoraAxis *axis, PetscInt e, bool end)
{
  return axis->breaks[e < end ? e + axis->nelements : e];
}

static MoraTile TileOf(MoraGrid whole, MoraRange elements)
{
  const PetscInt first = whole->space->touching[0].begin;

  return MoraGridTileOf(
      whole, (MoraRange[]){{elements.begin - first, elements.end - first}, {0, 1}, {0, 1}});
}

/* Patches end at multiples of their length, so that they hardly depend on the ranks. */
static PetscErrorCode ListPatches(MoraPatches p)
{
  MoraGrid        grid = p->cubature->whole;
  const MoraAxis *axis = grid->line[0].axis;
  const MoraRange all  = grid->space->touching[0];

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&p->arena, MoraRangeSize(all) / p->length + 3, &p->patch));
  for (MoraRange e = {all.begin, 0}; e.begin < all.end; e.begin = e.end) {
    e.end = PetscMin(e.begin < 0 ? 0 : (e.begin / p->length + 1) * p->length, all.end);
    p->patch[p->n++] =
        (Patch){e, Break(axis, e.begin, false), Break(axis, e.end, true), TileOf(grid, e), {NULL}};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPatchesCreate(MoraBlock *weight, const MoraCubature *cubature,
                                 MoraPatches *patches)
{
  MoraGrid    grid = cubature->whole;
  MoraExpr   *formulas;
  MoraPatches p;

  PetscFunctionBegin;
  *patches = NULL;
  if (grid->space->dim > 1 || grid->line[0].ngroups < MOST_ELEMENTS)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&p));
  *patches  = p;
  *p        = (struct MoraPatches_){.weight = weight, .cubature = cubature};
  p->length = PetscMin(MOST_ELEMENTS, grid->chunk[0]);
  for (int k = 0; k < NODES; k++) p->node[k] = (1 - cos(M_PI * k / (NODES - 1))) / 2;
  PetscCall(MoraArenaNew(&p->arena, (size_t)NODES * grid->most_points, &p->work));
  PetscCall(MoraArenaAligned(
      &p->arena, sizeof(PetscReal) * ((p->length + 1) * grid->line[0].width + LANES), &p->sums));
  PetscCall(MoraArenaNew(&p->arena, weight->n, &p->output));
  PetscCall(MoraArenaNew(&p->arena, weight->n, &formulas));
  for (PetscInt k = 0; k < weight->n; k++) {
    formulas[k] = weight->piece[k].f;
    PetscCall(MoraArenaAligned(&p->arena, sizeof(Samples), &p->output[k]));
  }
  PetscCall(MoraProgramCreate(weight->n, formulas, MORA_SPACE, &p->program));
  PetscCall(ListPatches(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPatchesDestroy(MoraPatches *patches)
{
  PetscFunctionBegin;
  if (!*patches) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraProgramDestroy(&(*patches)->program));
  PetscCall(MoraArenaDestroy(&(*patches)->arena));
  PetscCall(PetscFree(*patches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Clears `smooth` for each patch on which f is no polynomial. `last` and `before` are multiples of
   its last two Chebyshev coefficients. */
MORA_VECTORIZED static void TestSmoothness(const PetscReal node[NODES], const Samples f,
                                           PetscInt64 smooth[restrict BATCH])
{
  for (int j = 0; j < BATCH; j++) {
    PetscReal last = 0, before = 0, size = 0;

#pragma GCC unroll 16
    for (int k = 0; k < NODES; k++) {
      const PetscReal term = (k % 2 ? -1 : 1) * (k % (NODES - 1) ? 2 : 1) * f[k][j];

      last += term;
      before += term * (2 * node[k] - 1);
      size += fabs(f[k][j]);
    }
    smooth[j] &= (fabs(last) + fabs(before) <= TAIL * size + DBL_MIN) & (size < INFINITY);
  }
}

static PetscErrorCode Sample(MoraPatches p, PetscInt first, PetscInt64 smooth[BATCH])
{
  const MoraPlaces *edges = &p->cubature->panels[0].edges;
  PetscReal         from[BATCH], to[BATCH];
  Samples           x;

  PetscFunctionBegin;
  for (int j = 0; j < BATCH; j++) {
    const Patch *patch = &p->patch[PetscMin(first + j, p->n - 1)];

    from[j] = patch->from, to[j] = patch->to;
    /* A feature that could hide between the nodes has cells of its own. */
    smooth[j] = !edges->n || MoraRangeSize(MoraPlacesBetween(edges, from[j], to[j])) < 2;
  }
  for (int k = 0; k < NODES; k++)
    for (int j = 0; j < BATCH; j++) x[k][j] = (1 - p->node[k]) * from[j] + p->node[k] * to[j];
  PetscCall(MoraProgramRunAt(p->program, (PetscInt)NODES * BATCH,
                             (const PetscReal *[]){(PetscReal *)x, NULL, NULL, &p->cubature->t},
                             p->output));
  for (PetscInt k = 0; k < p->weight->n; k++) TestSmoothness(p->node, (void *)p->output[k], smooth);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integrals of the nodes' Lagrange polynomials against the splines of a patch. */
static PetscErrorCode Tabulate(MoraPatches p, const Patch *patch, const unsigned char order[3],
                               Block **table)
{
  MoraGrid        grid  = p->cubature->whole;
  const MoraAxis *axis  = grid->line[0].axis;
  const MoraTile *tile  = &patch->tile;
  const size_t    count = (size_t)tile->npoints, span = (size_t)tile->nfunctions;
  const bool      inner = axis->uniform && MoraRangeSize(patch->elements) == p->length &&
                     patch->elements.begin >= axis->degree &&
                     patch->elements.end + axis->degree <= axis->nelements;
  const PetscReal *x = grid->line[0].x + (size_t)tile->groups[0].begin * grid->line[0].group;
  PetscReal        lagrange[NODES];

  PetscFunctionBegin;
  if (inner) *table = p->common[order[0]];
  if (*table) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaAligned(&p->arena, (span / LANES + 1) * sizeof(Block), table));
  if (inner) p->common[order[0]] = *table;
  for (size_t i = 0; i < count; i++) {
    MoraLagrange(NODES, p->node, (x[i] - patch->from) / (patch->to - patch->from), lagrange);
    for (size_t k = 0; k < NODES; k++) p->work[k * count + i] = lagrange[k];
  }
  for (size_t k = 0; k < NODES; k++) {
    PetscCall(PetscArrayzero(p->sums, span));
    MoraGridWeigh(grid, tile, p->work + k * count);
    PetscCall(MoraGridTest(grid, tile, order, p->work + k * count, p->sums));
    for (size_t i = 0; i < span; i++) (*table)[i / LANES][k][i % LANES] = p->sums[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

MORA_VECTORIZED static void Multiply(PetscInt n, Block table[], const PetscReal values[restrict],
                                     PetscReal sums[restrict])
{
  for (PetscInt b = 0; b * LANES < n; b++) {
    PetscReal sum[LANES] = {0};

#pragma GCC unroll 16
    for (size_t k = 0; k < NODES; k++)
      for (int j = 0; j < LANES; j++) sum[j] += values[k * BATCH] * table[b][k][j];
    for (int j = 0; j < LANES; j++) sums[b * LANES + j] = sum[j];
  }
}

static bool Vanishes(const PetscReal values[])
{
  for (size_t k = 0; k < NODES; k++)
    if (values[k * BATCH] != 0) return false;
  return true;
}

static PetscErrorCode Interpolate(MoraPatches p, Patch *patch, PetscInt lane, PetscScalar owned[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < p->weight->n; k++) {
    const MoraPiece *piece = &p->weight->piece[k];
    Block          **table = &patch->table[piece->test[0]];

    if (Vanishes(p->output[k] + lane)) continue;
    if (!*table) PetscCall(Tabulate(p, patch, piece->test, table));
    Multiply(patch->tile.nfunctions, *table, p->output[k] + lane, p->sums);
    MoraGridScatter(p->cubature->whole, &patch->tile, 1, p->sums, piece->row, NULL, owned);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does a stretch lie within the limits, and have no cuts? */
static bool IsPlain(const MoraCubature *c, PetscReal from, PetscReal to)
{
  const MoraPlaces *cuts = &c->panels[0].cuts;

  return c->box[0][0] <= from && to <= c->box[0][1] &&
         (!cuts->n || !MoraRangeSize(MoraPlacesBetween(cuts, from, to)));
}

static bool ArePlain(MoraPatches p, MoraRange elements)
{
  const MoraAxis *axis = p->cubature->panels[0].axis;

  return IsPlain(p->cubature, Break(axis, elements.begin, false), Break(axis, elements.end, true));
}

/* Plain elements have their points in the whole grid. The others, which need a grid of their own,
   are taken together. */
static PetscErrorCode Integrate(MoraPatches p, MoraRange elements, PetscScalar owned[])
{
  const MoraValues values = {.t = p->cubature->t};
  MoraBlock       *block  = p->weight;
  MoraRange        rough  = elements;

  PetscFunctionBegin;
  for (PetscInt step = MOST_ELEMENTS; step; step /= 2) {
    if (step <= MoraRangeSize(rough) && ArePlain(p, (MoraRange){rough.begin, rough.begin + step}))
      rough.begin += step;
    if (step <= MoraRangeSize(rough) && ArePlain(p, (MoraRange){rough.end - step, rough.end}))
      rough.end -= step;
  }
  const MoraRange plain[] = {{elements.begin, rough.begin}, {rough.end, elements.end}};

  block->grid = p->cubature->whole;
  for (int k = 0; k < 2; k++) {
    if (!MoraRangeSize(plain[k])) continue;
    const MoraTile tile = TileOf(block->grid, plain[k]);

    PetscCall(MoraSamplerRun(block->sampler, block->grid, &tile, &values, 0));
    PetscCall(MoraBlockTest(block, &tile, block->sampler->output, 1, owned));
  }
  if (!MoraRangeSize(rough)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraCubatureCreatePart(p->cubature, rough, &block->grid));
  const PetscErrorCode code = MoraBlockAddToVector(block, &values, 1, owned);
  PetscCall(MoraGridDestroy(&block->grid));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPatchesAddToVector(MoraPatches p, PetscScalar owned[])
{
  static PetscLogEvent event;
  const PetscReal     *limit = p->cubature->box[0];
  PetscInt64           smooth[BATCH];

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraPatches", &event));
  for (PetscInt k = 0; k < p->n; k++) {
    Patch *patch = &p->patch[k];

    if (k % BATCH == 0) PetscCall(Sample(p, k, smooth));
    if (patch->to <= PetscMin(limit[0], limit[1]) || patch->from >= PetscMax(limit[0], limit[1]))
      continue;
    PetscCall(smooth[k % BATCH] && IsPlain(p->cubature, patch->from, patch->to)
                  ? Interpolate(p, patch, k % BATCH, owned)
                  : Integrate(p, patch->elements, owned));
  }
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}
