/* Sums of Kronecker products. The solver keeps the n values of an unknown side by side, so that a
   banded matrix stays banded. */
#include "stability/schemes/kronecker.h"
#include "stability/direct.h"

struct MoraKronecker_ {
  MoraPencil                 pencil;
  MoraArena                  arena;
  PetscInt                   n, size, nterms;
  const MoraRecurrenceTerm **term;
  PetscInt                   count[MORA_MAX_NODES],
      column[MORA_MAX_NODES][MORA_MAX_NODES]; /* where some G is not 0 */
  PetscScalar *apart[2];
  KSP          ksp;
  Vec          b, x;
};

PetscErrorCode MoraKroneckerMultiply(MoraPencil p, PetscInt n, const MoraRecurrenceTerm *term,
                                     PetscReal factor, const PetscScalar x[], PetscScalar y[])
{
  const size_t       size = (size_t)p->size;
  const PetscScalar *image;
  PetscScalar       *mixed;
  Mat                A;

  PetscFunctionBegin;
  PetscCall(MoraPencilGetPart(p, term->argument, term->kinds, &A));
  for (PetscInt a = 0; a < n; a++, y += size) {
    PetscCall(VecGetArrayWrite(p->work[0], &mixed));
    PetscCall(PetscArrayzero(mixed, size));
    for (PetscInt b = 0; b < n; b++) {
      const PetscReal g = factor * term->G[a][b];

      for (size_t i = 0; g != 0 && i < size; i++) mixed[i] += g * x[b * size + i];
    }
    PetscCall(VecRestoreArrayWrite(p->work[0], &mixed));
    PetscCall(MatMult(A, p->work[0], p->work[1]));
    PetscCall(VecGetArrayRead(p->work[1], &image));
    for (size_t i = 0; i < size; i++) y[i] += image[i];
    PetscCall(VecRestoreArrayRead(p->work[1], &image));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Join(MoraKronecker k, const PetscScalar apart[], Vec v)
{
  PetscScalar *joined;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(v, &joined));
  for (PetscInt a = 0; a < k->n; a++)
    for (PetscInt i = 0; i < k->size; i++) joined[i * k->n + a] = *apart++;
  PetscCall(VecRestoreArrayWrite(v, &joined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Split(MoraKronecker k, Vec v, PetscScalar apart[])
{
  const PetscScalar *joined;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &joined));
  for (PetscInt a = 0; a < k->n; a++)
    for (PetscInt i = 0; i < k->size; i++) *apart++ = joined[i * k->n + a];
  PetscCall(VecRestoreArrayRead(v, &joined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Kronecker(Mat action, Vec x, Vec y)
{
  MoraKronecker k;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(action, &k));
  PetscCall(Split(k, x, k->apart[0]));
  PetscCall(PetscArrayzero(k->apart[1], k->n * k->size));
  for (PetscInt t = 0; t < k->nterms; t++)
    PetscCall(MoraKroneckerMultiply(k->pencil, k->n, k->term[t], 1, k->apart[0], k->apart[1]));
  PetscCall(Join(k, k->apart[1], y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetParts(MoraKronecker k, PetscInt t, MoraOperatorParts *parts)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MoraPencilGetPart(k->pencil, k->term[t]->argument, k->term[t]->kinds, &A));
  PetscCall(MoraOperatorGetParts(A, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the number of places at which some G is not 0. */
static PetscInt FindPattern(MoraKronecker k)
{
  PetscInt total = 0;

  for (PetscInt a = 0; a < k->n; total += k->count[a++])
    for (PetscInt b = 0; b < k->n; b++) {
      bool used = a == b;

      for (PetscInt t = 0; t < k->nterms; t++) used = used || k->term[t]->G[a][b] != 0;
      if (used) k->column[a][k->count[a]++] = b;
    }
  return total;
}

typedef struct {
  PetscInt    *start, *column;
  PetscScalar *value;
} Rows;

/* The parts of a pencil share one pattern, so each term fills the same places. */
static PetscErrorCode AddSparse(MoraKronecker k, const MoraRecurrenceTerm *term, Mat A, Rows *rows)
{
  PetscInt first, at = 0;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, NULL));
  for (PetscInt i = 0; i < k->size; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           length;

    PetscCall(MatGetRow(A, first + i, &length, &columns, &values));
    for (PetscInt a = 0; a < k->n; rows->start[i * k->n + ++a] = at)
      for (PetscInt j = 0; j < length; j++)
        for (const PetscInt *b = k->column[a]; b < k->column[a] + k->count[a]; b++) {
          rows->column[at] = columns[j] * k->n + *b;
          rows->value[at++] += term->G[a][*b] * values[j];
        }
    PetscCall(MatRestoreRow(A, first + i, &length, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleSparse(MoraKronecker k, Mat *sum)
{
  MPI_Comm          comm = k->pencil->space->comm;
  const PetscInt    m    = k->n * k->size;
  MoraOperatorParts parts;
  MatInfo           info;
  Rows              rows;

  PetscFunctionBegin;
  PetscCall(GetParts(k, 0, &parts));
  PetscCall(MatGetInfo(parts.sparse, MAT_LOCAL, &info));
  const size_t entries = (size_t)info.nz_used * FindPattern(k);

  PetscCall(MoraMemoryRequire(comm, 48.0 * (double)entries, "the search for roots",
                              k->pencil->space->dim == 1 /* each rank will gather all of it */
                                  ? "use fewer -elements"
                                  : "use fewer -elements, or more ranks on more nodes"));
  PetscCall(PetscCalloc3(m + 1, &rows.start, entries, &rows.column, entries, &rows.value));
  for (PetscInt t = 0; t < k->nterms; t++) {
    PetscCall(GetParts(k, t, &parts));
    PetscCall(AddSparse(k, k->term[t], parts.sparse, &rows));
  }
  PetscCall(MatCreate(comm, sum));
  PetscCall(MatSetSizes(*sum, m, m, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*sum, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*sum, rows.start, rows.column, rows.value));
  PetscCall(MatMPIAIJSetPreallocationCSR(*sum, rows.start, rows.column, rows.value));
  PetscCall(PetscFree3(rows.start, rows.column, rows.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* to = factor ⊗ from */
static PetscErrorCode Widen(MoraKronecker k, const PetscReal factor[], Vec from, Vec to)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &values));
  for (PetscInt i = 0; i < k->n * k->size; i++)
    k->apart[0][i] = factor[i / k->size] * values[i % k->size];
  PetscCall(VecRestoreArrayRead(from, &values));
  PetscCall(Join(k, k->apart[0], to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLowRank(MoraKronecker k, PetscInt t, Mat sum)
{
  MoraOperatorParts parts;

  PetscFunctionBegin;
  PetscCall(GetParts(k, t, &parts));
  for (PetscInt j = 0; j < parts.rank * k->n; j++) {
    PetscReal unit[MORA_MAX_NODES] = {0};
    Vec       left = NULL, right = NULL;

    unit[j % k->n] = 1;
    PetscCall(MoraOperatorAddRankOne(sum, parts.factor[j / k->n], &left, &right));
    PetscCall(Widen(k, unit, parts.left[j / k->n], left));
    PetscCall(Widen(k, k->term[t]->G[j % k->n], parts.right[j / k->n], right));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Terms that can only multiply are left to a Krylov method. */
static PetscErrorCode Configure(MoraKronecker k, Mat sum)
{
  MoraSpace      space  = k->pencil->space;
  const PetscInt m      = k->n * k->size;
  Mat            action = NULL;

  PetscFunctionBegin;
  if (MoraAssemblerIsMatrixFree(k->pencil->system->assembler)) {
    PetscCall(MatCreateShell(space->comm, m, m, PETSC_DETERMINE, PETSC_DETERMINE, k, &action));
    PetscCall(MatShellSetOperation(action, MATOP_MULT, (void (*)(void))MatMult_Kronecker));
  }
  PetscCall(KSPCreate(space->comm, &k->ksp));
  PetscCall(KSPSetOptionsPrefix(k->ksp, "roots_"));
  const PetscErrorCode code = MoraDirectConfigure(k->ksp, space, k->n, sum, action);
  PetscCall(MatDestroy(&action));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKroneckerCreate(MoraPencil pencil, PetscInt n, PetscInt nterms,
                                   const MoraRecurrenceTerm term[], MoraKronecker *kronecker)
{

  Mat sparse, sum;

  PetscFunctionBegin;
  PetscCall(PetscNew(kronecker));
  MoraKronecker k = *kronecker;

  *k = (struct MoraKronecker_){.pencil = pencil, .n = n, .size = pencil->size};
  PetscCall(MoraArenaNew(&k->arena, nterms, &k->term));
  for (PetscInt t = 0; t < nterms; t++)
    if (!term[t].lag) k->term[k->nterms++] = &term[t];
  for (int j = 0; j < 2; j++) PetscCall(MoraArenaNew(&k->arena, n * k->size, &k->apart[j]));
  PetscCall(AssembleSparse(k, &sparse));
  PetscCall(MatCreateVecs(sparse, &k->x, &k->b));
  PetscCall(MoraOperatorCreate(sparse, pencil->form->nnonlocal > 0, &sum));
  PetscCall(MatDestroy(&sparse));
  for (PetscInt t = 0; t < k->nterms; t++) PetscCall(AddLowRank(k, t, sum));
  const PetscErrorCode code = Configure(k, sum);
  PetscCall(MatDestroy(&sum));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKroneckerDestroy(MoraKronecker *kronecker)
{
  MoraKronecker k = *kronecker;

  PetscFunctionBegin;
  if (!k) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPDestroy(&k->ksp));
  PetscCall(VecDestroy(&k->b));
  PetscCall(VecDestroy(&k->x));
  PetscCall(MoraArenaDestroy(&k->arena));
  PetscCall(PetscFree(*kronecker));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKroneckerSolve(MoraKronecker k, PetscScalar x[], bool *converged)
{
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(Join(k, x, k->b));
  PetscCall(KSPSolve(k->ksp, k->b, k->x));
  PetscCall(KSPGetConvergedReason(k->ksp, &reason));
  PetscCall(Split(k, k->x, x));
  if (converged) *converged = reason > 0;
  for (PetscInt i = 0; reason == KSP_DIVERGED_PC_FAILED && i < k->n * k->size; i++) x[i] = NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
