/* A block of n stages is stored with the n values of each unknown side by side. It is then an
   operator on a space with n times the components: a band stays a band, and the block gets the
   solvers of any other operator. */
#include "algebra/stage_operator.h"
#include "algebra/banded/band.h"
#include "algebra/modal_stages.h"
#include "algebra/operator.h"
#include "algebra/shifted.h"
#include "algebra/unassembled.h"
#include "problem/options/database.h"
#include "space/rows.h"

typedef struct {
  MoraStageOperator op;
  PetscInt          first, n; /* stages */
  MoraSpace         space;
  Mat               matrix;
  Mat               matrix_free; /* a term of `matrix`, for all those that can only multiply */
  Mat               stored;      /* and one for those that are stored; null until there is one */
  KSP               ksp;
  Vec               b, x;
} Block;

enum { TYPE_SIZE = 32 };

struct MoraStageOperator_ {
  MoraStageSetup  setup;
  MoraShifted     shifted; /* or null; with it, the blocks get matrices and KSPs only at need */
  MoraModalStages modal;   /* or null; until it gives up, they get none at all */
  char     ksp_type[TYPE_SIZE], pc_type[TYPE_SIZE]; /* that the first KSP shows meanwhile, if any */
  PetscInt iterations;                              /* of the last block */
  bool     by_shifted;                              /* it solves the present sum */
  PetscInt size;                                    /* this rank's entries of one stage */
  PetscInt nblocks, nterms;
  Block    block[MORA_MAX_COUPLED];
  const MoraStageTerm *term;
  bool                 complete;
  Vec                  work[2]; /* these two serve the matrix-free terms */
  PetscScalar         *stages[2];
};

PetscErrorCode MoraStageTermMultiply(const MoraStageTerm *term, PetscInt n, PetscReal factor,
                                     const PetscScalar x[], PetscScalar y[], const Vec work[2])
{
  const PetscScalar *image;
  PetscScalar       *mixed;
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(work[0], &size));
  for (PetscInt a = 0; a < n; a++, y += size) {
    PetscCall(VecGetArrayWrite(work[0], &mixed));
    PetscCall(PetscArrayzero(mixed, size));
    for (PetscInt b = 0; b < n; b++) {
      const PetscReal g = factor * term->G[a][b];

      for (PetscInt i = 0; g != 0 && i < size; i++) mixed[i] += g * x[(size_t)b * size + i];
    }
    PetscCall(VecRestoreArrayWrite(work[0], &mixed));
    PetscCall(MatMult(term->A, work[0], work[1]));
    PetscCall(VecGetArrayRead(work[1], &image));
    for (PetscInt i = 0; i < size; i++) y[i] += image[i];
    PetscCall(VecRestoreArrayRead(work[1], &image));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraStageBlocks MoraStageBlocksFind(PetscInt nstages, PetscInt nterms, const MoraStageTerm term[])
{
  MoraStageBlocks blocks = {0};
  PetscInt        last   = 0; /* stage that is coupled to one of those so far */

  for (PetscInt a = 0; a < nstages; a++) {
    for (PetscInt b = a; b < nstages; b++)
      for (PetscInt k = 0; k < nterms; k++)
        if (term[k].G[a][b] != 0 || term[k].G[b][a] != 0) last = PetscMax(last, b);
    if (last <= a) blocks.start[++blocks.n] = a + 1;
  }
  return blocks;
}

/* Compiles a loop over the stages apart for the real and the complex blocks of a time step. */
#define FOR_STAGES(n, call, ...)                                                                   \
  ((n) == 1 ? call(1, __VA_ARGS__) : (n) == 2 ? call(2, __VA_ARGS__) : call(n, __VA_ARGS__))

MORA_INLINE void Transpose(size_t rows, size_t            columns, const PetscScalar *restrict from,
                           PetscScalar *restrict to, bool back)
{
  for (size_t i = 0; i < columns; i++)
    for (size_t a = 0; a < rows; a++)
      if (back) to[a * columns + i] = from[i * rows + a];
      else to[i * rows + a] = from[a * columns + i];
}

/* From one stage after the other to a vector of the block. */
static PetscErrorCode Interleave(const Block *block, const PetscScalar stages[], Vec v)
{
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(v, &array));
  FOR_STAGES(block->n, Transpose, block->op->size, stages, array, false);
  PetscCall(VecRestoreArrayWrite(v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Separate(const Block *block, Vec v, PetscScalar stages[])
{
  const PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &array));
  FOR_STAGES(block->n, Transpose, block->op->size, array, stages, true);
  PetscCall(VecRestoreArrayRead(v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of a term within a block, with the stages counted from 0. */
static MoraStageTerm Restrict(const Block *block, const MoraStageTerm *term)
{
  MoraStageTerm part = {.A = term->A};

  for (PetscInt a = 0; a < block->n; a++)
    for (PetscInt b = 0; b < block->n; b++)
      part.G[a][b] = term->G[block->first + a][block->first + b];
  return part;
}

static PetscErrorCode MatMult_MatrixFree(Mat matrix_free, Vec x, Vec y)
{
  Block *block;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(matrix_free, &block));
  MoraStageOperator op = block->op;

  PetscCall(Separate(block, x, op->stages[0]));
  PetscCall(PetscArrayzero(op->stages[1], block->n * op->size));
  for (PetscInt k = 0; k < op->nterms; k++) {
    MoraStageTerm     term = Restrict(block, &op->term[k]);
    MoraOperatorParts parts;

    PetscCall(MoraOperatorGetParts(term.A, &parts));
    for (PetscInt j = 0; j < parts.nterms; j++) {
      term.A = parts.term[j];
      if (MoraTermIsStored(term.A)) continue;
      PetscCall(MoraStageTermMultiply(&term, block->n, parts.scale[j], op->stages[0], op->stages[1],
                                      op->work));
    }
  }
  PetscCall(Interleave(block, op->stages[1], y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCoupledMatrix(const MoraStageSetup *setup, Block *block)
{
  const PetscInt    rows  = block->n * block->op->size;
  MoraSpaceShape    shape = MoraSpaceGetShape(setup->space);
  MoraOperatorParts like;
  MoraGraph         graph;
  Mat               sparse;

  PetscFunctionBegin;
  shape.ncomponents *= block->n;
  PetscCall(MoraSpaceCreate(setup->space->comm, &shape, &block->space));
  PetscCall(MoraOperatorGetParts(setup->like, &like));
  PetscCall(MoraGraphOfMatrix(like.sparse, setup->space->ncomponents, &graph));
  PetscCall(MoraGraphWiden(&graph, block->n));
  const PetscErrorCode code = MoraSpaceCreateMatrix(block->space, &graph, &sparse);
  PetscCall(MoraGraphDestroy(&graph));
  PetscCall(code);
  PetscCall(MoraOperatorCreate(sparse, like.sparse != setup->like, &block->matrix));
  PetscCall(MatDestroy(&sparse));
  if (!setup->traits.matrix_free) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateShell(block->space->comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, block,
                           &block->matrix_free));
  PetscCall(
      MatShellSetOperation(block->matrix_free, MATOP_MULT, (void (*)(void))MatMult_MatrixFree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* While the blocks go without KSPs, the one that a program can borrow just shows the default. */
static PetscErrorCode ShowDefault(KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(PCRegister(PCBAND, PCCreate_Band));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBAND));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteTypes(MoraStageOperator op)
{
  const char *type;
  PC          pc;

  PetscFunctionBegin;
  if (!op->setup.first) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetType(op->setup.first, &type));
  PetscCall(PetscStrncpy(op->ksp_type, type, TYPE_SIZE));
  PetscCall(KSPGetPC(op->setup.first, &pc));
  PetscCall(PCGetType(pc, &type));
  PetscCall(PetscStrncpy(op->pc_type, type, TYPE_SIZE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char INSISTED[] = "MoraInsistedOn";

/* Any object serves as the mark, and the PC is one that does not hold the KSP. */
PetscErrorCode MoraStageOperatorInsistOn(KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectCompose((PetscObject)ksp, INSISTED, (PetscObject)pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Has a program given that KSP other types since they were noted? */
static PetscErrorCode WasChanged(MoraStageOperator op, bool *changed)
{
  PetscBool   same_ksp, same_pc;
  PetscObject mark;
  PC          pc;

  PetscFunctionBegin;
  *changed = false;
  if (!op->ksp_type[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(op->setup.first, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)op->setup.first, op->ksp_type, &same_ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, op->pc_type, &same_pc));
  PetscCall(PetscObjectQuery((PetscObject)op->setup.first, INSISTED, &mark));
  *changed = !same_ksp || !same_pc || mark;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBlock(const MoraStageSetup *setup, Block *block)
{
  MoraOperatorParts parts;
  bool              changed = false;

  PetscFunctionBegin;
  if (block->n == 1) {
    block->space = MoraSpaceReference(setup->space);
    PetscCall(MoraOperatorDuplicate(setup->like, &block->matrix));
  } else PetscCall(CreateCoupledMatrix(setup, block));
  PetscCall(MatCreateVecs(block->matrix, &block->x, &block->b));
  if (!block->first) block->ksp = setup->first;
  PetscCall(block->ksp ? PetscObjectReference((PetscObject)block->ksp)
                       : KSPCreate(setup->space->comm, &block->ksp));
  PetscCall(KSPSetOptionsPrefix(block->ksp, setup->prefix));
  if (!block->first) PetscCall(WasChanged(block->op, &changed));
  PetscCall(MoraOperatorGetParts(block->matrix, &parts));
  PetscCall(MoraMatrixSetSpace(parts.sparse, block->space));
  PetscCall(
      changed ? KSPSetOperators(block->ksp, block->matrix, parts.sparse)
              : MoraLinearSolverConfigure(block->ksp, block->space, block->matrix, setup->traits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBlocks(MoraStageOperator op)
{
  const MoraStageSetup *setup   = &op->setup;
  double                squares = 0; /* the factors of a block grow as the square of its stages */

  PetscFunctionBegin;
  for (Block *block = op->block; block < op->block + op->nblocks; block++) {
    PetscCall(CreateBlock(setup, block));
    squares += block->n * block->n;
  }
  if (setup->traits.indefinite)
    PetscCall(MoraLinearSolverRequireRoom(op->block[op->nblocks - 1].ksp, setup->space, squares,
                                          "the factorisation for the eigenvalues"));
  PetscCall(MoraLinearSolverIsComplete(op->block->ksp, setup->traits.matrix_free, &op->complete));
  if (!setup->traits.matrix_free) PetscFunctionReturn(PETSC_SUCCESS);
  const size_t all = (size_t)setup->blocks.start[op->nblocks] * op->size;

  PetscCall(MatCreateVecs(setup->like, &op->work[0], &op->work[1]));
  PetscCall(PetscMalloc2(all, &op->stages[0], all, &op->stages[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *const SOLVER_OPTIONS[] = {"ksp_", "pc_", "mat_", "snes_view", "ts_view", NULL};

static PetscErrorCode TryShifted(MoraStageOperator op)
{
  const MoraStageSetup *setup = &op->setup;
  MoraOperatorParts     like;
  int                   parts[MORA_MAX_COUPLED];
  bool                  band, chosen = false;

  PetscFunctionBegin;
  if (setup->accuracy == 0 || setup->space->dim > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOperatorGetParts(setup->like, &like));
  PetscCall(MoraLinearSolverPrefersBand(setup->space, like.sparse, &band));
  PetscCall(MoraOptionsMention(SOLVER_OPTIONS, &chosen));
  if (!band || chosen) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt b = 0; b < op->nblocks; b++) parts[b] = (int)op->block[b].n;
  PetscCall(MoraShiftedCreate(setup->space, like.sparse, op->nblocks, parts, &op->shifted));
  if (op->shifted && setup->first) PetscCall(ShowDefault(setup->first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryModal(MoraStageOperator op)
{
  const MoraStageSetup *setup = &op->setup;
  MoraOperatorParts     like;
  MoraStorage           storage;
  int                   parts[MORA_MAX_COUPLED];
  bool                  chosen = false;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(setup->like, &like));
  PetscCall(MoraMatrixGetStorage(like.sparse, &storage));
  if (storage == MORA_STORED || setup->traits.dense) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOptionsMention(SOLVER_OPTIONS, &chosen));
  for (PetscInt b = 0; b < op->nblocks; b++) parts[b] = (int)op->block[b].n;
  const MoraModalStagesSetup modal = {setup->space,
                                      like.sparse != setup->like,
                                      setup->traits.matrix_free,
                                      setup->iterated,
                                      !chosen,
                                      setup->prefix,
                                      setup->first};

  PetscCall(MoraModalStagesCreate(&modal, op->nblocks, parts, &op->modal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStageOperatorCreate(const MoraStageSetup *setup, MoraStageOperator *result)
{
  const PetscInt *start = setup->blocks.start;

  PetscFunctionBegin;
  PetscCall(PetscNew(result));
  MoraStageOperator op = *result;

  op->setup    = *setup;
  op->nblocks  = setup->blocks.n;
  op->complete = true;
  PetscCall(MatGetLocalSize(setup->like, &op->size, NULL));
  for (PetscInt b = 0; b < op->nblocks; b++)
    op->block[b] = (Block){.op = op, .first = start[b], .n = start[b + 1] - start[b]};
  PetscCall(TryShifted(op));
  PetscCall(TryModal(op));
  PetscCall(op->shifted || op->modal ? NoteTypes(op) : CreateBlocks(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStageOperatorDestroy(MoraStageOperator *handle)
{
  MoraStageOperator op = *handle;

  PetscFunctionBegin;
  if (!op) PetscFunctionReturn(PETSC_SUCCESS);
  for (Block *block = op->block; block < op->block + op->nblocks; block++) {
    PetscCall(KSPDestroy(&block->ksp));
    PetscCall(VecDestroy(&block->b));
    PetscCall(VecDestroy(&block->x));
    PetscCall(MatDestroy(&block->matrix));
    PetscCall(MatDestroy(&block->matrix_free));
    PetscCall(MatDestroy(&block->stored));
    PetscCall(MoraSpaceDestroy(&block->space));
  }
  PetscCall(MoraShiftedDestroy(&op->shifted));
  PetscCall(MoraModalStagesDestroy(&op->modal));
  for (int j = 0; j < 2; j++) PetscCall(VecDestroy(&op->work[j]));
  PetscCall(PetscFree2(op->stages[0], op->stages[1]));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each entry of a row becomes a block entry G, in the next n rows of the sum. */
MORA_INLINE void AddRow(size_t n, const MoraStageTerm *restrict term, size_t length,
                        const PetscScalar *restrict entry, PetscScalar *restrict rows)
{
  for (size_t k = 0; k < length; k++)
    for (size_t a = 0; a < n; a++)
      for (size_t b = 0; b < n; b++) rows[(a * length + k) * n + b] += term->G[a][b] * entry[k];
}

/* sum += G ⊗ A for sequential AIJ matrices, whose patterns match entry by entry. */
static PetscErrorCode AddInPlace(PetscInt n, const MoraStageTerm *term, Mat A, Mat sum)
{
  const PetscInt    *start;
  const PetscScalar *entries;
  PetscScalar       *blocks;
  PetscInt           nrows;
  PetscBool          done;
  MatInfo            info;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &nrows, &start, NULL, &done));
  PetscCall(MatGetInfo(sum, MAT_LOCAL, &info));
  PetscCheck(done && info.nz_used == (double)n * n * start[nrows], PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "The patterns of a matrix and its stage matrix differ");
  PetscCall(MatSeqAIJGetArrayRead(A, &entries));
  PetscCall(MatSeqAIJGetArray(sum, &blocks));
  for (PetscInt i = 0; i < nrows; i++)
    FOR_STAGES(n, AddRow, term, start[i + 1] - start[i], entries + start[i],
               blocks + (size_t)n * n * start[i]);
  PetscCall(MatSeqAIJRestoreArray(sum, &blocks));
  PetscCall(MatSeqAIJRestoreArrayRead(A, &entries));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &nrows, &start, NULL, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for any -mat_type. */
static PetscErrorCode AddByEntries(PetscInt n, const MoraStageTerm *term, Mat A, Mat sum)
{
  const PetscInt    *columns;
  const PetscScalar *entries;
  PetscInt           first, end, length;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(A, i, &length, &columns, &entries));
    for (PetscInt a = 0; a < n; a++)
      for (PetscInt k = 0; k < length * n; k++)
        PetscCall(MatSetValue(sum, i * n + a, columns[k / n] * n + k % n,
                              term->G[a][k % n] * entries[k / n], ADD_VALUES));
    PetscCall(MatRestoreRow(A, i, &length, &columns, &entries));
  }
  PetscCall(MatAssemblyBegin(sum, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(sum, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSparse(PetscInt n, const MoraStageTerm *term, Mat A, Mat sum)
{
  PetscBool sequential, parallel;
  Mat       from[2], to[2]; /* the columns of this rank, and of the others */

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)sum, MATSEQAIJ, &sequential));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)sum, MATMPIAIJ, &parallel));
  if (!parallel) PetscFunctionReturn((sequential ? AddInPlace : AddByEntries)(n, term, A, sum));
  PetscCall(MatMPIAIJGetSeqAIJ(A, &from[0], &from[1], NULL));
  PetscCall(MatMPIAIJGetSeqAIJ(sum, &to[0], &to[1], NULL));
  for (int j = 0; j < 2; j++) PetscCall(AddInPlace(n, term, from[j], to[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* to = weight ⊗ from */
static PetscErrorCode Widen(const Block *block, const PetscReal weight[], Vec from, Vec to)
{
  const size_t       n = (size_t)block->n, size = (size_t)block->op->size;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArrayWrite(to, &out));
  for (size_t a = 0; a < n; a++)
    for (size_t i = 0; i < size; i++) out[i * n + a] = weight[a] * in[i];
  PetscCall(VecRestoreArrayWrite(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the block a zeroed matrix with the pattern of G ⊗ A. */
static PetscErrorCode CreateStored(Block *block, Mat A)
{
  const PetscInt      rows = block->n * block->op->size;
  const MoraStageTerm zero = {0};
  Mat                 counter;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    Mat *M = k ? &block->stored : &counter;

    PetscCall(MatCreate(block->space->comm, M));
    PetscCall(MatSetSizes(*M, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
    PetscCall(MatSetType(*M, k ? MATAIJ : MATPREALLOCATOR));
  }
  PetscCall(MatSetUp(counter));
  PetscCall(AddByEntries(block->n, &zero, A, counter));
  PetscCall(MatPreallocatorPreallocate(counter, PETSC_TRUE, block->stored));
  PetscCall(MatDestroy(&counter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddStored(Block *block, const MoraStageTerm *term, PetscReal scale, Mat A)
{
  MoraStageTerm scaled = *term;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < block->n; a++)
    for (PetscInt b = 0; b < block->n; b++) scaled.G[a][b] *= scale;
  if (!block->stored) PetscCall(CreateStored(block, A));
  PetscCall(AddSparse(block->n, &scaled, A, block->stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds all that has entries. Of the low-rank part,  G ⊗ l rᵀ = Σ_b (G e_b ⊗ l) (e_b ⊗ r)ᵀ. */
static PetscErrorCode AddCoupled(Block *block, const MoraStageTerm *term)
{
  MoraOperatorParts from, to;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(term->A, &from));
  PetscCall(MoraOperatorGetParts(block->matrix, &to));
  PetscCall(AddSparse(block->n, term, from.sparse, to.sparse));
  for (PetscInt k = 0; k < from.nterms; k++)
    if (MoraTermIsStored(from.term[k]))
      PetscCall(AddStored(block, term, from.scale[k], from.term[k]));
  for (PetscInt k = 0; k < from.rank; k++)
    for (PetscInt b = 0; b < block->n; b++) {
      PetscReal column[MORA_MAX_COUPLED], unit[MORA_MAX_COUPLED];
      Vec       left = NULL, right = NULL;

      for (PetscInt a = 0; a < block->n; a++) column[a] = term->G[a][b], unit[a] = a == b;
      PetscCall(MoraOperatorAddRankOne(block->matrix, from.factor[k], &left, &right));
      PetscCall(Widen(block, column, from.left[k], left));
      PetscCall(Widen(block, unit, from.right[k], right));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands the sum to the solver of real and complex combinations, if there is one and it serves. */
static PetscErrorCode SetWithoutBlocks(MoraStageOperator op)
{
  double complex shift[MORA_MAX_COUPLED * MORA_MOST_SHIFTED], *next = shift;
  Mat            A[MORA_MOST_SHIFTED];
  bool           changed, stored = false;

  PetscFunctionBegin;
  op->by_shifted = false;
  PetscCall(WasChanged(op, &changed));
  for (PetscInt k = 0; op->modal && k < op->nterms; k++) { /* stored terms are to be factored */
    MoraOperatorParts parts;

    PetscCall(MoraOperatorGetParts(op->term[k].A, &parts));
    for (PetscInt j = 0; j < parts.nterms; j++) stored = stored || MoraTermIsStored(parts.term[j]);
  }
  if (changed || stored || op->nterms > MORA_MOST_SHIFTED)
    PetscFunctionReturn(MoraModalStagesDestroy(&op->modal));
  if (!op->shifted && !op->modal) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < op->nterms; k++) A[k] = op->term[k].A;
  for (const Block *block = op->block; block < op->block + op->nblocks; block++)
    for (PetscInt k = 0, i = block->first; k < op->nterms; k++)
      *next++ = op->term[k].G[i][i] + I * (block->n == 2 ? op->term[k].G[i + 1][i] : 0);
  PetscCall(op->modal ? MoraModalStagesSet(op->modal, op->nterms, A, shift)
                      : MoraShiftedFactor(op->shifted, op->nterms, A, shift, op->setup.accuracy,
                                          &op->by_shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStageOperatorSet(MoraStageOperator op, PetscInt nterms,
                                    const MoraStageTerm term[])
{
  PetscFunctionBegin;
  op->nterms = nterms;
  op->term   = term;
  PetscCall(SetWithoutBlocks(op));
  if (op->by_shifted || op->modal) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < nterms; k++) PetscCall(MoraOperatorAssemble(term[k].A));
  if (!op->block->ksp) PetscCall(CreateBlocks(op));
  for (Block *block = op->block; block < op->block + op->nblocks; block++) {
    PetscCall(MoraOperatorZero(block->matrix)); /* which also marks its sparse part as changed */
    if (block->stored) PetscCall(MatZeroEntries(block->stored));
    for (PetscInt k = 0; k < nterms; k++) {
      const MoraStageTerm part = Restrict(block, &term[k]);

      PetscCall(block->n == 1 ? MoraOperatorAXPY(block->matrix, part.G[0][0], part.A)
                              : AddCoupled(block, &part));
    }
    if (block->matrix_free) PetscCall(MoraOperatorAddTerm(block->matrix, 1, block->matrix_free));
    if (block->stored) PetscCall(MoraOperatorAddTerm(block->matrix, 1, block->stored));
    PetscCall(MoraOperatorTouch(block->matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If that solver is given up, the blocks are left to solve. */
static PetscErrorCode SolveModal(MoraStageOperator op, PetscInt b, bool rough, PetscScalar x[])
{
  bool given_up;

  PetscFunctionBegin;
  PetscCall(WasChanged(op, &given_up));
  if (!given_up)
    PetscCall(MoraModalStagesSolve(op->modal, b, rough, x, &op->iterations, &given_up));
  if (!given_up) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraModalStagesDestroy(&op->modal));
  PetscCall(MoraStageOperatorSet(op, op->nterms, op->term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(MoraStageOperator op, PetscInt b, bool rough, PetscScalar x[],
                                 bool *solved)
{
  const Block       *block = &op->block[b];
  KSPConvergedReason reason;

  PetscFunctionBegin;
  *solved        = true;
  op->iterations = 1;
  if (op->modal) PetscCall(SolveModal(op, b, rough, x));
  if (op->by_shifted) MoraShiftedSolve(op->shifted, b, x);
  if (op->by_shifted || op->modal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Interleave(block, x, block->b));
  PetscCall(KSPSolve(block->ksp, block->b, block->x));
  PetscCall(KSPGetConvergedReason(block->ksp, &reason));
  PetscCall(KSPGetIterationNumber(block->ksp, &op->iterations));
  if (reason == KSP_DIVERGED_PC_FAILED) PetscCall(VecSet(block->x, INFINITY));
  PetscCall(Separate(block, block->x, x));
  *solved = reason > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStageOperatorEstimate(MoraStageOperator op, PetscScalar x[], bool *solved)
{
  return SolveBlock(op, 0, true, x, solved);
}

PetscErrorCode MoraStageOperatorSolve(MoraStageOperator op, PetscScalar x[], bool *solved,
                                      PetscInt *iterations)
{
  PetscFunctionBegin;
  *solved = true;
  if (iterations) *iterations = 0;
  for (PetscInt b = 0; *solved && b < op->nblocks; b++) {
    PetscCall(SolveBlock(op, b, false, x + (size_t)op->block[b].first * op->size, solved));
    if (iterations) *iterations += op->iterations;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraStageOperatorIsComplete(MoraStageOperator op)
{
  return op->complete && !(op->modal && op->setup.iterated);
}

bool MoraStageOperatorIsApproximate(MoraStageOperator op)
{
  return op->modal && MoraModalStagesAreApproximate(op->modal);
}

void MoraStageOperatorTighten(MoraStageOperator op)
{
  MoraModalStagesTighten(op->modal);
}

PetscReal MoraStageOperatorLimitGrowth(MoraStageOperator op, PetscReal growth)
{
  return op->modal ? MoraModalStagesLimitGrowth(op->modal, growth) : growth;
}
