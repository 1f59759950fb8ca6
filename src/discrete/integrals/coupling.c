/* The Jacobian through a nonlocal quantity V:  (∂residual/∂V) (∂V/∂u).
   For a number this has rank one. For a function of x it is applied in three stages: the change of
   the integrand at the Gauss points, the quantity's spread, and the test functions. */
#include "discrete/internal.h"

typedef struct {
  MoraAssembler        assembler;
  MoraQuantityState   *quantity;
  MoraIntegralOperator spread;
  MoraArena            arena;
  PetscReal           *trial, *test[MORA_NUM_BLOCKS]; /* the sampled pieces; null for other kinds */
} Link;

static PetscErrorCode AddTrial(MoraAssembler a, MoraQuantityState *q, MoraExpr field,
                               MoraExpr slope)
{
  MoraPiece piece = {.f = MoraWeighSlope(a, field, slope), .row = field->index};

  PetscFunctionBegin;
  memcpy(piece.test, field->order, sizeof(piece.test));
  PetscCall(MoraBlockAdd(&q->trial, piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCouplingDifferentiate(MoraAssembler a)
{
  PetscFunctionBegin;
  for (MoraQuantityState *q = a->quantity; q < a->quantity + a->nquantities; q++) {
    MoraExpr h     = q->def.integrand,
             input = MoraInput(h->pool, (int)(q->by ? q->parent : q - a->quantity), q->def.varying);
    MoraExprSet fields = {0};

    if (!q->by) PetscCall(MoraExprCollect(&a->arena, h, MoraTestField, NULL, &fields));
    else if (!MoraIsLocalField(q->by)) PetscCall(AddTrial(a, q, q->by, h));
    for (PetscInt k = 0; k < fields.n; k++)
      PetscCall(AddTrial(a, q, fields.item[k], MoraExprPartial(h, fields.item[k])));
    PetscCall(MoraBlockCompile(&q->trial, a->form));
    MoraBlocksPlace(a, q->test);
    for (const MoraTerm *term = a->form->term; term < a->form->term + a->form->nterms; term++) {
      MoraPiece piece = MoraTermPiece(a, term);

      piece.f = MoraExprPartial(term->f, input);
      PetscCall(MoraBlockAdd(&q->test[MoraTermBlock(term)], piece));
    }
    MoraExpr amplitude = q->def.varying ? NULL : MoraBlocksTakeOutTime(MORA_NUM_BLOCKS, q->test);

    if (amplitude) PetscCall(MoraProgramCreate(1, &amplitude, 0, &q->amplitude));
    for (int b = 0; b < MORA_NUM_BLOCKS; b++) PetscCall(MoraBlockCompile(&q->test[b], a->form));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillLeft(MoraAssembler a, MoraQuantityState *q, unsigned kinds, Vec left)
{
  PetscScalar *owned;

  PetscFunctionBegin;
  PetscCall(VecGetArray(left, &owned));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    if (MoraBlockIsOf(b, kinds)) PetscCall(MoraBlockAddToVector(&q->test[b], &a->values, 1, owned));
  PetscCall(VecRestoreArray(left, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Vectors that are kept are shared with the operator, so that its solvers see what is unchanged. */
static PetscErrorCode AddRankOne(MoraAssembler a, MoraQuantityState *q, unsigned kinds, Mat A)
{
  const MoraFunctional *f    = &q->functional;
  Vec                   left = q->left[kinds], right = f->vector;
  PetscReal             factor = 1;
  PetscScalar          *owned;

  PetscFunctionBegin;
  if (q->amplitude)
    PetscCall(MoraProgramRunAtTime(q->amplitude, a->values.t, (PetscReal *[]){&factor}));
  if (f->applies) factor *= f->factor * a->weight[f->argument];
  PetscCall(MoraOperatorAddRankOne(A, factor, &left, &right));
  if (!q->left[kinds]) PetscCall(FillLeft(a, q, kinds, left));
  if (!q->left[kinds] && q->amplitude) {
    PetscCall(PetscObjectReference((PetscObject)left));
    q->left[kinds] = left;
  }
  if (f->applies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArray(right, &owned));
  PetscCall(MoraBlockAddToVector(&q->trial, &a->values, 1, owned));
  PetscCall(VecRestoreArray(right, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t CountPoints(const MoraBlock *block)
{
  return (size_t)block->grid->line[0].ngroups * block->grid->line[0].group;
}

static PetscErrorCode ChangeIntegrand(const Link *link, const PetscScalar ghosted[],
                                      PetscReal change[])
{
  const MoraBlock *block = &link->quantity->trial;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(change, CountPoints(block)));
  for (PetscInt index = 0; index < block->grid->ntiles; index++) {
    const MoraTile tile  = MoraGridTile(block->grid, index);
    const size_t   start = (size_t)tile.groups[0].begin * block->grid->line[0].group;

    for (PetscInt k = 0; k < block->n; k++) {
      const PetscReal *slope = link->trial + k * CountPoints(block) + start;
      PetscReal       *field = block->sampler->output[k];

      PetscCall(MoraGridInterpolate(block->grid, &tile, ghosted, block->piece[k].row,
                                    block->piece[k].test, field));
      for (PetscInt i = 0; i < tile.npoints; i++) change[start + i] += slope[i] * field[i];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeResidual(MoraBlock *block, const PetscReal slopes[],
                                     const PetscReal change[], PetscScalar owned[])
{
  PetscFunctionBegin;
  for (PetscInt index = 0; index < block->grid->ntiles; index++) {
    const MoraTile tile  = MoraGridTile(block->grid, index);
    const size_t   start = (size_t)tile.groups[0].begin * block->grid->line[0].group;

    for (PetscInt k = 0; k < block->n; k++)
      for (PetscInt i = 0; i < tile.npoints; i++)
        block->sampler->output[k][i] =
            slopes[k * CountPoints(block) + start + i] * change[block->offset + start + i];
    PetscCall(MoraBlockTest(block, &tile, block->sampler->output, 1, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Link(Mat L, Vec x, Vec y)
{
  Link        *link;
  MoraView     view;
  PetscScalar *owned;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(L, &link));
  MoraAssembler a = link->assembler;

  PetscCall(MoraViewOpen(a->space, x, &view));
  PetscCall(ChangeIntegrand(link, view.array, a->local));
  PetscCall(MoraViewClose(a->space, &view));
  PetscCall(MoraGatherPoints(a, a->local, a->gathered));
  PetscCall(MoraIntegralOperatorApply(link->spread, a->gathered, a->local));
  PetscCall(VecZeroEntries(y));
  PetscCall(VecGetArray(y, &owned));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    if (link->test[b])
      PetscCall(ChangeResidual(&link->quantity->test[b], link->test[b], a->local, owned));
  PetscCall(VecRestoreArray(y, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Link(Mat L)
{
  Link *link;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(L, &link));
  PetscCall(MoraIntegralOperatorDestroy(&link->spread));
  PetscCall(MoraArenaDestroy(&link->arena));
  PetscCall(PetscFree(link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sample(Link *link, MoraBlock *block, PetscReal **slopes)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&link->arena, block->n * CountPoints(block), slopes));
  PetscCall(MoraBlockSample(block, &link->assembler->values, *slopes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLink(MoraAssembler a, MoraQuantityState *q, unsigned kinds, Mat A)
{
  Link    *link;
  Mat      L;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscNew(&link));
  *link = (Link){.assembler = a, .quantity = q, .spread = MoraIntegralOperatorReference(q->spread)};
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatCreateShell(a->space->comm, n, n, PETSC_DETERMINE, PETSC_DETERMINE, link, &L));
  PetscCall(MatShellSetOperation(L, MATOP_MULT, (void (*)(void))MatMult_Link));
  PetscCall(MatShellSetOperation(L, MATOP_DESTROY, (void (*)(void))MatDestroy_Link));
  PetscCall(MoraOperatorAddTerm(A, 1, L));
  PetscCall(MatDestroy(&L));
  PetscCall(Sample(link, &q->trial, &link->trial));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    if (MoraBlockIsOf(b, kinds) && q->test[b].n)
      PetscCall(Sample(link, &q->test[b], &link->test[b]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does a weight that is not 0 reach the quantity? */
static bool IsWeighted(MoraAssembler a, const MoraQuantityState *q)
{
  if (!q->trial.n) return false;
  const MoraExprSet *leaves = MoraProgramLeaves(q->trial.sampler->program);

  for (PetscInt k = 0; k < leaves->n; k++)
    if (leaves->item[k]->op == MORA_INPUT && *a->values.input[leaves->item[k]->index] != 0)
      return true;
  return false;
}

PetscErrorCode MoraCouplingAdd(MoraAssembler a, unsigned kinds, Mat A)
{
  PetscFunctionBegin;
  for (MoraQuantityState *q = a->quantity; q < a->quantity + a->nquantities; q++)
    if ((q->kinds & kinds) && IsWeighted(a, q))
      PetscCall(q->def.varying ? AddLink(a, q, kinds, A) : AddRankOne(a, q, kinds, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
