/* From sampled formulas to entries of vectors and matrices. */
#include "discrete/block.h"
#include "formula/separate.h"
#include "space/along_x.h"
#include "space/few_points.h"

static bool SameEntries(const MoraPiece *a, const MoraPiece *b)
{
  return a->row == b->row && a->column == b->column && a->skip == b->skip;
}

/* Pieces that fill the same entries are kept together. */
PetscErrorCode MoraBlockAdd(MoraBlock *block, MoraPiece piece)
{
  PetscInt at = block->n;

  PetscFunctionBegin;
  if (MoraIsZero(piece.f)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < block->n; k++) {
    MoraPiece *other = &block->piece[k];

    if (!SameEntries(other, &piece)) continue;
    at = k;
    if (memcmp(other->test, piece.test, 3) != 0 || memcmp(other->trial, piece.trial, 3) != 0)
      continue;
    other->f = MoraAdd(other->f, piece.f);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraArenaGrow(&block->arena, block->n, &block->piece));
  memmove(block->piece + at + 1, block->piece + at, sizeof(piece) * (size_t)(block->n++ - at));
  block->piece[at] = piece;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If `e` is g(t) times a known formula without t, it becomes that, and g is given. Or else null. */
static MoraExpr FactorOutTime(MoraExpr *e)
{
  static const MoraSeparation how = {
      .ngroups = 2, .group = {{MORA_BIT(MORA_T), 0}, {MORA_SPACE, 0}}, .most = 1};
  MoraProducts sum;

  if (MoraHasUnknown(*e)) return NULL;
  if (!((*e)->variables & MORA_BIT(MORA_T))) return MoraConstant((*e)->pool, 1);
  MoraSeparate(&how, *e, &sum);
  if (MoraProductsAreMixed(&sum)) return NULL;
  *e = sum.term->factor[1];
  return sum.term->factor[0];
}

/* The first pass only looks, so that nothing has changed if the pieces have no common factor. */
MoraExpr MoraBlocksFactorOutTime(PetscInt n, MoraBlock blocks[])
{
  MoraExpr common = NULL;

  for (int change = 0; change < 2; change++)
    for (MoraBlock *block = blocks; block < blocks + n; block++)
      for (PetscInt k = 0; k < block->n; k++) {
        MoraExpr rest = block->piece[k].f, g = FactorOutTime(&rest);

        if (!g || (common && g != common)) return NULL;
        common = g;
        if (change) block->piece[k].f = rest;
      }
  return common;
}

PetscErrorCode MoraBlockCompile(MoraBlock *block, MoraForm form)
{
  MoraExpr *formulas;

  PetscFunctionBegin;
  if (!block->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&block->arena, block->n, &formulas));
  for (PetscInt k = 0; k < block->n; k++) formulas[k] = block->piece[k].f;
  PetscCall(MoraSamplerCreate(form, block->n, formulas, &block->sampler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBlockDestroy(MoraBlock *block)
{
  PetscFunctionBegin;
  PetscCall(MoraSamplerDestroy(&block->sampler));
  PetscCall(MoraArenaDestroy(&block->arena));
  PetscCall(PetscFree(block->sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClearSums(MoraBlock *block, size_t n)
{
  PetscFunctionBegin;
  if (n > block->nsums) {
    PetscCall(PetscFree(block->sums));
    PetscCall(PetscMalloc1(n, &block->sums));
    block->nsums = n;
  }
  PetscCall(PetscArrayzero(block->sums, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Vanishes(PetscInt n, const PetscReal f[])
{
  for (PetscInt i = 0; i < n; i++)
    if (f[i] != 0) return false;
  return true;
}

/* Each of n ranges holds the pieces that are left of a row, and has a part of the sums. Tests the
   next piece of the first, along with those of the others that have its derivative. */
static PetscErrorCode TestNextPieces(MoraBlock *block, const MoraTile *tile, PetscReal *const f[],
                                     PetscInt n, MoraRange left[], PetscReal sums[])
{
  const unsigned char *order = block->piece[left->begin].test;
  const PetscReal     *from[MORA_LINES_AT_ONCE];
  PetscReal           *to[MORA_LINES_AT_ONCE];
  PetscInt             count = 0;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < n; row++, sums += tile->nfunctions) {
    if (!MoraRangeSize(left[row]) || memcmp(block->piece[left[row].begin].test, order, 3) != 0)
      continue;
    PetscReal *values = f[left[row].begin++];

    if (Vanishes(tile->npoints, values)) continue;
    if (!MoraLineIsWeighted(block->grid->line)) MoraGridWeigh(block->grid, tile, values);
    from[count] = values, to[count++] = sums;
  }
  if (count) PetscCall(MoraGridTestMany(block->grid, tile, order, count, from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBlockTest(MoraBlock *block, const MoraTile *tile, PetscReal *const f[],
                             PetscReal factor, PetscScalar owned[])
{
  const size_t size = (size_t)tile->nfunctions;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < block->n;) {
    const MoraPiece *first[MORA_LINES_AT_ONCE];
    MoraRange        left[MORA_LINES_AT_ONCE];
    PetscInt         n = 0;

    for (; n < MORA_LINES_AT_ONCE && k < block->n; left[n++].end = k) {
      first[n]      = &block->piece[k];
      left[n].begin = k;
      while (k < block->n && SameEntries(first[n], &block->piece[k])) k++;
    }
    PetscCall(ClearSums(block, n * size));
    for (PetscInt row = 0; row < n; row++) {
      PetscReal *sums = block->sums + row * size;

      while (MoraRangeSize(left[row]))
        PetscCall(TestNextPieces(block, tile, f, n - row, left + row, sums));
      MoraGridScatter(block->grid, tile, factor, sums, first[row]->row, first[row]->skip, owned);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a domain, a row is the value of its formula. */
static PetscErrorCode AddAtPoint(MoraBlock *block, const MoraValues *values, PetscReal factor,
                                 PetscScalar owned[])
{
  PetscFunctionBegin;
  PetscCall(MoraSamplerRunAtPoint(block->sampler, values));
  for (PetscInt k = 0; k < block->n; k++) {
    const MoraPiece *piece = &block->piece[k];

    if (!piece->skip || !piece->skip[piece->row])
      owned[piece->row] += factor * block->sampler->output[k][0];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBlockAddToVector(MoraBlock *block, const MoraValues *values, PetscReal factor,
                                    PetscScalar owned[])
{
  PetscFunctionBegin;
  if (block->n && !block->grid->space->dim)
    PetscFunctionReturn(AddAtPoint(block, values, factor, owned));
  for (PetscInt index = 0; block->n && index < block->grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(block->grid, index);

    PetscCall(MoraSamplerRun(block->sampler, block->grid, &tile, values, block->offset));
    PetscCall(MoraBlockTest(block, &tile, block->sampler->output, factor, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

MORA_VECTORIZED static void MultiplyBy(PetscInt n, const PetscReal *restrict factor,
                                       PetscReal *restrict f)
{
  for (PetscInt i = 0; i < n; i++) f[i] *= factor[i];
}

PetscErrorCode MoraBlockMultiply(MoraBlock *block, const MoraValues *values,
                                 const PetscScalar direction[], PetscScalar owned[])
{
  MoraGrid grid = block->grid;

  PetscFunctionBegin;
  if (!block->trial) PetscCall(MoraArenaNew(&block->arena, grid->most_points, &block->trial));
  for (PetscInt index = 0; index < grid->ntiles; index++) {
    const MoraTile   tile = MoraGridTile(grid, index);
    const MoraPiece *held = NULL; /* the piece whose trial values are at hand */

    PetscCall(MoraSamplerRun(block->sampler, grid, &tile, values, block->offset));
    for (PetscInt k = 0; k < block->n; k++) {
      const MoraPiece *piece = &block->piece[k];

      if (Vanishes(tile.npoints, block->sampler->output[k])) continue;
      if (!held || held->column != piece->column || memcmp(held->trial, piece->trial, 3) != 0)
        PetscCall(
            MoraGridInterpolate(grid, &tile, direction, piece->column, piece->trial, block->trial));
      held = piece;
      MultiplyBy(tile.npoints, block->trial, block->sampler->output[k]);
    }
    PetscCall(MoraBlockTest(block, &tile, block->sampler->output, 1, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBlockSample(MoraBlock *block, const MoraValues *values, PetscReal f[])
{
  const size_t npoints = MoraGridCountPoints(block->grid);

  PetscFunctionBegin;
  for (PetscInt index = 0; block->n && index < block->grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(block->grid, index);

    PetscCall(MoraSamplerRun(block->sampler, block->grid, &tile, values, block->offset));
    for (PetscInt k = 0; k < block->n; k++)
      PetscCall(PetscArraycpy(f + k * npoints + MoraTileStart(block->grid, &tile),
                              block->sampler->output[k], tile.npoints));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the sums of a test function to its row; they cover the functions of the tile. */
MORA_VECTORIZED static void AddToRow(const MoraBlock *block, const MoraTile *tile, PetscInt column,
                                     const MoraRow *row)
{
  const PetscInt nc = block->grid->space->ncomponents, *at = row->at;
  PetscInt       base[3], extent[3];
  MoraRange      part[3];

  for (int d = 0; d < 3; d++) {
    const PetscInt p = block->grid->line[d].width - 1;

    extent[d] = tile->span[d] * (2 * p + 1);
    base[d]   = (at[d] - tile->first[d]) * (2 * p + 1) + p - at[d];
    part[d] =
        MoraRangeMeet(row->reach[d], (MoraRange){tile->first[d], tile->first[d] + tile->span[d]});
  }
  const PetscInt n = MoraRangeSize(part[0]);

  for (PetscInt k = part[2].begin; k < part[2].end; k++)
    for (PetscInt j = part[1].begin; j < part[1].end; j++) {
      const PetscReal *restrict from =
          block->sums +
          (((base[2] + k) * extent[1] + base[1] + j) * extent[0] + base[0] + part[0].begin);
      PetscScalar *restrict to =
          row->entry + (MoraBoxIndex(row->reach, (PetscInt[]){part[0].begin, j, k}) * nc + column);

      if (nc == 1)
        for (PetscInt i = 0; i < n; i++) to[i] += from[i];
      else
        for (PetscInt i = 0; i < n; i++) to[(size_t)i * nc] += from[i];
    }
}

static PetscErrorCode Insert(const MoraBlock *block, const MoraTile *tile, const MoraPiece *piece,
                             MoraRows *rows)
{
  MoraRow   row = {.component = piece->row};
  MoraRange box[3];

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++)
    box[d] = MoraRangeMeet(rows->space->owned[d],
                           (MoraRange){tile->first[d], tile->first[d] + tile->span[d]});
  MORA_FOR_BOX (box, row.at) {
    const size_t first = (size_t)(row.at[0] - tile->first[0]) * (2 * block->grid->line->width - 1);

    if (MoraRowsAddOnLine(rows, &row, piece->column, piece->skip, 1, block->sums + first, 1))
      continue;
    PetscCall(MoraRowsGet(rows, &row));
    if (piece->skip && piece->skip[row.index]) continue;
    AddToRow(block, tile, piece->column, &row);
    PetscCall(MoraRowsPut(rows, &row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pieces of an argument without weight are 0, and are passed over. */
PetscErrorCode MoraBlockAddToMatrix(MoraBlock *block, const MoraValues *values, MoraRows *rows)
{
  MoraGrid grid    = block->grid;
  size_t   stencil = 1;

  PetscFunctionBegin;
  if (!block->n) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < 3; d++) stencil *= 2 * grid->line[d].width - 1;
  for (PetscInt index = 0; index < grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(grid, index);

    PetscCall(MoraSamplerRun(block->sampler, grid, &tile, values, block->offset));
    PetscReal *const *f = block->sampler->output;
    for (PetscInt k = 0; k < block->n;) {
      const MoraPiece *first = &block->piece[k];
      PetscInt         added = 0;

      for (; k < block->n && SameEntries(first, &block->piece[k]); k++) {
        if (Vanishes(tile.npoints, f[k])) continue;
        if (!added++) PetscCall(ClearSums(block, tile.nfunctions * stencil));
        MoraGridWeigh(grid, &tile, f[k]);
        PetscCall(MoraGridTestPairs(grid, &tile, block->piece[k].test, block->piece[k].trial, f[k],
                                    block->sums));
      }
      if (added) PetscCall(Insert(block, &tile, first, rows));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
