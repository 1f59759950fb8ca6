/* The L2 projection from one spline space to another. Along one axis, the products of their
   functions are integrated exactly on the union of both meshes.

   On an interval each rank projects the whole function. In a box the projection is the Kronecker
   product of those along the axes. Their matrices are formed, so that a rank needs only the
   coefficients near its own, and the rounding errors of one axis are not amplified by the next. */
#include "discrete/transfer.h"
#include "algebra/banded/gram.h"
#include "base/quad.h"
#include "space/motion.h"
#include "space/tensor_map.h"
#include "space/window.h"

enum { OVERRUN = 4 * MORA_MOST_QUADS };

/* The entries of a projection decay away from its diagonal. Those below this are lost in rounding.
 */
static const PetscReal NEGLIGIBLE = 1e-18;

typedef struct {
  const MoraAxis *from, *to;
  MoraBand        gram;
  bool            shares;  /* it with others */
  PetscInt        npieces; /* intervals of the union */
  PetscInt (*element)[2];  /* by piece: in the target, and in the source */
  PetscReal *products;     /* by piece: [source function][target function], padded as columns are */
  PetscReal *coefficients; /* of one component, with room for an element to run over */
} Projection;

struct MoraTransfer_ {
  MoraSpace     from, to;
  Projection    line; /* these two on an interval */
  MoraWindow    whole;
  MoraTensorMap map; /* in a box */
};

static size_t PieceSize(Projection *t)
{
  return (size_t)MoraColumnLength(t->to->degree + 1) * (t->from->degree + 1);
}

static void IntegratePiece(Projection *t, const MoraRule1D *rule, PetscReal left, PetscReal right)
{
  enum { WIDEST = MORA_MAX_DEGREE + 1 };
  const MoraAxis *axes[]  = {t->to, t->from};
  const PetscInt *element = t->element[t->npieces], width = axes[0]->degree + 1;
  PetscReal knots[2 * MORA_MAX_DEGREE], basis[2][WIDEST * WIDEST], fraction[WIDEST], weight[WIDEST];

  for (int k = 0; k < 2; k++) {
    const PetscReal *ends = axes[k]->breaks + element[k], length = ends[1] - ends[0];
    const PetscReal  start = (left - ends[0]) / length, share = (right - left) / length;

    for (PetscInt q = 0; q < rule->n; q++) fraction[q] = start + share * rule->x[q];
    MoraAxisKnots(axes[k], element[k], knots);
    MoraSplineTabulate(axes[k]->degree, knots, NULL, rule->n, fraction,
                       (MoraBasisTable[MORA_TABLES]){{.rows = basis[k]}});
  }
  for (PetscInt q = 0; q < rule->n; q++) weight[q] = rule->w[q] * (right - left);
  MoraAddProducts(rule->n, weight, axes[1]->degree + 1, basis[1], width, basis[0],
                  (size_t)MoraColumnLength(width), t->products + t->npieces * PieceSize(t));
}

static PetscErrorCode FactorGram(const MoraAxis *axis, MoraBand *gram)
{
  MoraRule1D rule;
  MoraLine   line;

  PetscFunctionBegin;
  PetscCall(MoraRuleGauss(axis->degree + 1, &rule));
  PetscCall(MoraLineCreate(axis, (MoraRange){0, axis->nelements}, &rule, &line));
  const PetscErrorCode code = MoraGramFactor(&line, gram);
  PetscCall(MoraLineDestroy(&line));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeGram(void *data)
{
  MoraBand gram = data;

  return MoraBandDestroy(&gram);
}

/* A delay reads several old meshes, so the DM of knots at rest keeps their Gram matrix. */
static PetscErrorCode ShareGram(MoraSpace space, MoraBand *gram)
{
  static const char KEY[] = "MoraGram";
  PetscObject       kept;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)space->dm, KEY, &kept));
  if (kept) PetscFunctionReturn(MoraObjectGet((PetscObject)space->dm, KEY, gram));
  PetscCall(FactorGram(space->axis, gram));
  PetscCall(MoraObjectOwn((PetscObject)space->dm, KEY, *gram, FreeGram));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateProjection(const MoraAxis *old, const MoraAxis *new, MoraBand shared,
                                       Projection *t)
{
  const PetscInt most = old->nelements + new->nelements;
  MoraRule1D     rule;

  PetscFunctionBegin;
  *t = (Projection){.from = old, .to = new, .gram = shared, .shares = shared != NULL};
  PetscCall(PetscCalloc3(most, &t->element, most * PieceSize(t), &t->products, new->size + OVERRUN,
                         &t->coefficients));
  PetscCall(MoraRuleGauss(PetscMax(old->degree, new->degree) + 1, &rule));
  for (PetscInt i = 0, j = 0; i < new->nelements &&j < old->nelements; t->npieces++) {
    const PetscReal left  = fmax(new->breaks[i], old->breaks[j]),
                    right = fmin(new->breaks[i + 1], old->breaks[j + 1]);

    t->element[t->npieces][0] = i;
    t->element[t->npieces][1] = j;
    IntegratePiece(t, &rule, left, right);
    i += new->breaks[i + 1] == right;
    j += old->breaks[j + 1] == right;
  }
  if (!shared) PetscCall(FactorGram(new, &t->gram));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyProjection(Projection *t)
{
  PetscFunctionBegin;
  if (!t->shares) PetscCall(MoraBandDestroy(&t->gram));
  PetscCall(PetscFree3(t->element, t->products, t->coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the integrals of the source times each target function. */
MORA_INLINE void AddMoments(int nquads, Projection *t, const PetscScalar source[], size_t stride)
{
  const MoraAxis  *old = t->from, *new = t->to;
  const PetscReal *product = t->products;

  for (PetscInt e = 0, piece = 0; e < new->nelements; e++) {
    MoraQuad sum[MORA_MOST_QUADS];

    for (int k = 0; k < nquads; k++) sum[k] = (MoraQuad){0};
    for (; piece < t->npieces && t->element[piece][0] == e; piece++) {
      const PetscScalar *u = source + MoraAxisFirst(old, t->element[piece][1]) * stride;

      for (PetscInt b = 0; b <= old->degree; b++)
        for (int k = 0; k < nquads; k++, product += 4) sum[k] += MORA_QUAD(product) * u[b * stride];
    }
    MoraAddQuads(nquads, 4 * nquads, sum, t->coefficients + MoraAxisFirst(new, e));
  }
}

MORA_VECTORIZED static void Project(Projection *t, const PetscScalar source[], PetscInt stride)
{
  const MoraAxis *new = t->to;

  memset(t->coefficients, 0, sizeof(PetscReal) * (size_t)(new->size + OVERRUN));
  MORA_FOR_QUADS(new->degree + 1, AddMoments, t, source, (size_t)stride);
  for (PetscInt i = 0; new->periodic &&i < new->degree; i++)
    t->coefficients[i] += t->coefficients[new->size + i];
  MoraBandSolve(t->gram, t->coefficients, t->coefficients);
}

/* Some rows of the projection's matrix, whose columns are the projections of single functions. */
static PetscErrorCode FormRows(Projection *t, MoraRange wanted, MoraArena *arena,
                               MoraAxisRows *rows)
{
  const PetscInt size = t->from->size;
  PetscReal     *unit, *dense;

  PetscFunctionBegin;
  rows->n = MoraRangeSize(wanted);
  PetscCall(MoraArenaNew(arena, rows->n, &rows->columns));
  PetscCall(MoraArenaNew(arena, rows->n, &rows->entry));
  PetscCall(MoraArenaNew(arena, (size_t)rows->n * size, &dense));
  PetscCall(
      MoraArenaNew(arena, 2 * size, &unit)); /* a periodic axis reads on into the second half */
  for (PetscInt j = 0; j < size; j++) {
    unit[j] = unit[size + j] = 1;
    Project(t, unit, 1);
    unit[j] = unit[size + j] = 0;
    for (PetscInt i = 0; i < rows->n; i++) {
      const PetscReal entry = t->coefficients[wanted.begin + i];

      if (fabs(entry) < NEGLIGIBLE) continue;
      dense[(size_t)i * size + j] = entry;
      if (!rows->columns[i].end) rows->columns[i].begin = j;
      rows->columns[i].end = j + 1;
    }
  }
  for (PetscInt i = 0; i < rows->n; i++)
    rows->entry[i] = dense + (size_t)i * size + rows->columns[i].begin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMap(MoraTransfer t)
{
  MoraArena    arena   = NULL;
  MoraAxisRows rows[3] = {0};
  Projection   along;

  PetscFunctionBegin;
  for (int d = 0; d < t->to->dim; d++) {
    PetscCall(CreateProjection(&t->from->axis[d], &t->to->axis[d], NULL, &along));
    PetscCall(FormRows(&along, t->to->owned[d], &arena, &rows[d]));
    PetscCall(DestroyProjection(&along));
  }
  PetscCall(MoraTensorMapCreate(t->from, rows, &t->map));
  PetscCall(MoraArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransferCreate(MoraSpace from, MoraSpace to, MoraTransfer *transfer)
{
  MoraTransfer t;
  MoraBand     gram = NULL;

  PetscFunctionBegin;
  PetscCall(PetscNew(&t));
  *transfer = t;
  t->from   = MoraSpaceReference(from);
  t->to     = MoraSpaceReference(to);
  if (from->dim != 1) PetscFunctionReturn(CreateMap(t));
  PetscCall(MoraWindowCreate(from, (MoraRange[3]){{0, from->axis->nelements}}, &t->whole));
  if (!MoraSpaceMoves(to)) PetscCall(ShareGram(to, &gram));
  PetscCall(CreateProjection(from->axis, to->axis, gram, &t->line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransferDestroy(MoraTransfer *transfer)
{
  MoraTransfer t = *transfer;

  PetscFunctionBegin;
  if (!t) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraTensorMapDestroy(&t->map));
  PetscCall(MoraWindowDestroy(&t->whole));
  PetscCall(DestroyProjection(&t->line));
  PetscCall(MoraSpaceDestroy(&t->from));
  PetscCall(MoraSpaceDestroy(&t->to));
  PetscCall(PetscFree(*transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyOnLine(MoraTransfer t, Vec source, PetscScalar owned[])
{
  const MoraRange    own = t->to->owned[0];
  const PetscInt     nc  = t->to->ncomponents;
  const PetscScalar *whole;

  PetscFunctionBegin;
  PetscCall(MoraWindowOpen(&t->whole, source, &whole));
  for (PetscInt c = 0; c < nc; c++) {
    Project(&t->line, whole + c, nc);
    for (PetscInt i = own.begin; i < own.end; i++)
      owned[(i - own.begin) * nc + c] = t->line.coefficients[i];
  }
  PetscCall(MoraWindowClose(&t->whole, &whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransferApply(MoraTransfer t, Vec source, Vec target)
{
  static PetscLogEvent event;
  PetscScalar         *owned;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraTransfer", &event));
  PetscCall(VecGetArrayWrite(target, &owned));
  PetscCall(t->map ? MoraTensorMapApplyInto(t->map, source, owned) : ApplyOnLine(t, source, owned));
  PetscCall(VecRestoreArrayWrite(target, &owned));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransferOnce(MoraSpace from, Vec source, MoraSpace to, Vec target)
{
  MoraTransfer transfer = NULL;

  PetscFunctionBegin;
  if (from != to) PetscCall(MoraTransferCreate(from, to, &transfer));
  PetscCall(transfer ? MoraTransferApply(transfer, source, target) : VecCopy(source, target));
  PetscCall(MoraTransferDestroy(&transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
