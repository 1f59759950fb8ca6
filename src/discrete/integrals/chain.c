/* A product takes three stages: the change of the integrand at the Gauss points, the integral
   operator, and the test functions. The derivatives in the first and the last are sampled once. */
#include "discrete/integrals/chain.h"

typedef struct {
  MoraCoupling        *coupling;
  MoraIntegralOperator K;
  const MoraGather    *gather;
  MoraArena            arena;
  PetscReal           *trial, *test[MORA_NUM_BLOCKS]; /* the sampled pieces; null for other kinds */
} Chain;

static size_t CountPoints(const MoraBlock *block)
{
  return (size_t)block->grid->line[0].ngroups * block->grid->line[0].group;
}

static PetscErrorCode ChangeIntegrand(const MoraBlock *block, const PetscReal derivatives[],
                                      const PetscScalar ghosted[], PetscReal change[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(change, CountPoints(block)));
  for (PetscInt index = 0; index < block->grid->ntiles; index++) {
    const MoraTile tile  = MoraGridTile(block->grid, index);
    const size_t   start = (size_t)tile.groups[0].begin * block->grid->line[0].group;

    for (PetscInt k = 0; k < block->n; k++) {
      const PetscReal *derivative = derivatives + k * CountPoints(block) + start;
      PetscReal       *field      = block->sampler->output[k];

      PetscCall(MoraGridInterpolate(block->grid, &tile, ghosted, block->piece[k].row,
                                    block->piece[k].test, field));
      for (PetscInt i = 0; i < tile.npoints; i++) change[start + i] += derivative[i] * field[i];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeResidual(MoraBlock *block, const PetscReal derivatives[],
                                     const PetscReal change[], PetscScalar owned[])
{
  PetscFunctionBegin;
  for (PetscInt index = 0; index < block->grid->ntiles; index++) {
    const MoraTile tile  = MoraGridTile(block->grid, index);
    const size_t   start = (size_t)tile.groups[0].begin * block->grid->line[0].group;

    for (PetscInt k = 0; k < block->n; k++)
      for (PetscInt i = 0; i < tile.npoints; i++)
        block->sampler->output[k][i] =
            derivatives[k * CountPoints(block) + start + i] * change[block->offset + start + i];
    PetscCall(MoraBlockTest(block, &tile, block->sampler->output, 1, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Chain(Mat A, Vec x, Vec y)
{
  Chain       *c;
  MoraView     view;
  PetscScalar *owned;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &c));
  const MoraGather *g = c->gather;

  PetscCall(MoraViewOpen(g->assembly->space, x, &view));
  PetscCall(ChangeIntegrand(&c->coupling->trial, c->trial, view.array, g->local));
  PetscCall(MoraViewClose(g->assembly->space, &view));
  PetscCall(MoraGatherValues(g, g->local, g->all));
  MoraIntegralOperatorApply(c->K, g->all, g->local);
  PetscCall(VecZeroEntries(y));
  PetscCall(VecGetArray(y, &owned));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    if (c->test[b])
      PetscCall(ChangeResidual(&c->coupling->test.block[b], c->test[b], g->local, owned));
  PetscCall(VecRestoreArray(y, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Chain(Mat A)
{
  Chain *c;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &c));
  PetscCall(MoraIntegralOperatorDestroy(&c->K));
  PetscCall(MoraArenaDestroy(&c->arena));
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sample(Chain *c, MoraBlock *block, const MoraValues *values,
                             PetscReal **derivatives)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&c->arena, block->n * CountPoints(block), derivatives));
  PetscCall(MoraBlockSample(block, values, *derivatives));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraChainCreate(MoraCoupling *coupling, MoraIntegralOperator K,
                               const MoraGather *gather, const MoraOpenState *state, Mat *A)
{
  const MoraAssembly *a = state->assembly;
  Chain              *c;

  PetscFunctionBegin;
  PetscCall(PetscNew(&c));
  *c = (Chain){.coupling = coupling, .K = MoraIntegralOperatorReference(K), .gather = gather};
  PetscCall(
      MatCreateShell(a->space->comm, a->nrows, a->nrows, PETSC_DETERMINE, PETSC_DETERMINE, c, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))MatMult_Chain));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, (void (*)(void))MatDestroy_Chain));
  PetscCall(Sample(c, &coupling->trial, &state->values, &c->trial));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    if (MoraBlockIsOf(b, state->kinds) && coupling->test.block[b].n)
      PetscCall(Sample(c, &coupling->test.block[b], &state->values, &c->test[b]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
