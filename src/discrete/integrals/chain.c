/* A product takes three stages: the change of the integrand at the Gauss points, the integral
   operator, and the test functions. The derivatives in the first and the last are sampled once. */
#include "discrete/integrals/chain.h"

typedef struct {
  MoraCoupling *coupling;
  MoraKernelMap K;
  MoraArena     arena;
  PetscReal    *trial, *test[MORA_NUM_BLOCKS]; /* the sampled pieces; null for other kinds */
  PetscReal    *change;                        /* of V */
} Chain;

static PetscErrorCode ChangeIntegrand(const MoraBlock *block, const PetscReal derivatives[],
                                      const PetscScalar ghosted[], PetscReal change[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(change, MoraGridCountPoints(block->grid)));
  for (PetscInt index = 0; index < block->grid->ntiles; index++) {
    const MoraTile tile  = MoraGridTile(block->grid, index);
    const size_t   start = MoraTileStart(block->grid, &tile);

    for (PetscInt k = 0; k < block->n; k++) {
      const PetscReal *derivative = derivatives + k * MoraGridCountPoints(block->grid) + start;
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
  const size_t npoints = MoraGridCountPoints(block->grid);

  PetscFunctionBegin;
  for (PetscInt index = 0; index < block->grid->ntiles; index++) {
    const MoraTile tile  = MoraGridTile(block->grid, index);
    const size_t   start = MoraTileStart(block->grid, &tile);

    for (PetscInt k = 0; k < block->n; k++)
      for (PetscInt i = 0; i < tile.npoints; i++)
        block->sampler->output[k][i] =
            derivatives[k * npoints + start + i] * change[block->offset + start + i];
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
  c->coupling->trial.grid = c->K->grid;
  PetscCall(MoraViewOpen(c->K->grid->space, x, &view));
  PetscCall(ChangeIntegrand(&c->coupling->trial, c->trial, view.array, c->K->samples));
  PetscCall(MoraViewClose(c->K->grid->space, &view));
  PetscCall(MoraKernelMapApply(c->K, c->change));
  PetscCall(VecZeroEntries(y));
  PetscCall(VecGetArray(y, &owned));
  for (int b = 0; b < MORA_NUM_BLOCKS; b++)
    if (c->test[b])
      PetscCall(ChangeResidual(&c->coupling->test.block[b], c->test[b], c->change, owned));
  PetscCall(VecRestoreArray(y, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Chain(Mat A)
{
  Chain *c;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &c));
  PetscCall(MoraKernelMapDestroy(&c->K));
  PetscCall(MoraArenaDestroy(&c->arena));
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sample(Chain *c, MoraBlock *block, const MoraValues *values,
                             PetscReal **derivatives)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&c->arena, block->n * MoraGridCountPoints(block->grid), derivatives));
  PetscCall(MoraBlockSample(block, values, *derivatives));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraChainCreate(MoraCoupling *coupling, MoraKernelMap K, const MoraOpenState *state,
                               Mat *A)
{
  const MoraAssembly *a = state->assembly;
  Chain              *c;

  PetscFunctionBegin;
  PetscCall(PetscNew(&c));
  *c                   = (Chain){.coupling = coupling, .K = MoraKernelMapReference(K)};
  coupling->trial.grid = K->grid;
  PetscCall(MoraArenaNew(&c->arena, a->npoints, &c->change));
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
