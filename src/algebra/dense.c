/* Dense copies of a matrix, from its products with the unit vectors; and their factors. */
#include "algebra/dense.h"
#include "base/memory.h"

#include <petsc/private/pcimpl.h>
#include <petscblaslapack.h>

typedef struct {
  MPI_Comm      comm;
  PetscInt      size, first, nrows; /* of all rows; those of this rank */
  PetscMPIInt  *counts, *starts;    /* of the rows of each rank */
  PetscScalar  *entry;              /* by columns: this rank's rows, or of the factors all */
  PetscScalar  *whole, *scale;      /* a vector; what the rows of the factors are multiplied by */
  PetscBLASInt *pivots;
} Dense;

static PetscErrorCode Clear(Dense *d)
{
  PetscFunctionBegin;
  PetscCall(PetscFree6(d->counts, d->starts, d->entry, d->whole, d->scale, d->pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(Mat A, bool all_rows, Dense *d)
{
  const PetscInt *ranges;
  PetscMPIInt     nranks;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetComm((PetscObject)A, &d->comm));
  PetscCallMPI(MPI_Comm_size(d->comm, &nranks));
  PetscCall(MatGetSize(A, &d->size, NULL));
  PetscCall(MatGetLocalSize(A, &d->nrows, NULL));
  PetscCall(MatGetOwnershipRange(A, &d->first, NULL));
  PetscCall(MatGetOwnershipRanges(A, &ranges));
  const size_t count = (size_t)d->size * (all_rows ? d->size : d->nrows);

  PetscCall(MoraMemoryRequire(d->comm, (double)count * sizeof(PetscScalar), "a dense matrix",
                              "use fewer -elements"));
  PetscCall(PetscMalloc6(nranks, &d->counts, nranks, &d->starts, count, &d->entry, d->size,
                         &d->whole, d->size, &d->scale, d->size, &d->pivots));
  for (PetscMPIInt r = 0; r < nranks; r++) {
    PetscCall(PetscMPIIntCast(ranges[r], &d->starts[r]));
    PetscCall(PetscMPIIntCast(ranges[r + 1] - ranges[r], &d->counts[r]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(const Dense *d, Vec v, PetscScalar whole[])
{
  const PetscScalar *own;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &own));
  PetscCallMPI(MPI_Allgatherv(own, (PetscMPIInt)d->nrows, MPIU_SCALAR, whole, d->counts, d->starts,
                              MPIU_SCALAR, d->comm));
  PetscCall(VecRestoreArrayRead(v, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindColumns(Mat A, bool all_rows, Dense *d)
{
  PetscScalar *array;
  Vec          unit, column;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &unit, &column));
  for (PetscInt j = 0; j < d->size; j++) {
    PetscCall(VecGetArrayWrite(unit, &array));
    for (PetscInt i = 0; i < d->nrows; i++) array[i] = d->first + i == j;
    PetscCall(VecRestoreArrayWrite(unit, &array));
    if (!all_rows) PetscCall(VecPlaceArray(column, d->entry + (size_t)j * d->nrows));
    PetscCall(MatMult(A, unit, column));
    PetscCall(all_rows ? Gather(d, column, d->entry + (size_t)j * d->size) : VecResetArray(column));
  }
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MORA_VECTORIZED static void AddColumns(const Dense *d, PetscScalar *restrict sum)
{
  for (PetscInt j = 0; j < d->size; j++) {
    const PetscScalar *restrict column = d->entry + (size_t)j * d->nrows, factor = d->whole[j];

    if (factor == 0) continue;
    for (PetscInt i = 0; i < d->nrows; i++) sum[i] += factor * column[i];
  }
}

static PetscErrorCode MatMult_Dense(Mat A, Vec x, Vec y)
{
  Dense       *d;
  PetscScalar *sum;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &d));
  PetscCall(Gather(d, x, d->whole));
  PetscCall(VecGetArrayWrite(y, &sum));
  PetscCall(PetscArrayzero(sum, d->nrows));
  AddColumns(d, sum);
  PetscCall(VecRestoreArrayWrite(y, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Dense(Mat A)
{
  Dense *d;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &d));
  PetscCall(Clear(d));
  PetscCall(PetscFree(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDenseCreate(Mat A, Mat *dense)
{
  Dense   *d;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscNew(&d));
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)A), n, n, PETSC_DETERMINE, PETSC_DETERMINE,
                           d, dense));
  PetscCall(MatShellSetOperation(*dense, MATOP_MULT, (void (*)(void))MatMult_Dense));
  PetscCall(MatShellSetOperation(*dense, MATOP_DESTROY, (void (*)(void))MatDestroy_Dense));
  PetscCall(Allocate(*dense, false, d));
  PetscCall(FindColumns(A, false, d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a graded mesh the rows differ in size by many orders, which would mislead the pivoting. False
   if one is zero or not finite. */
static bool EquilibrateRows(const Dense *d)
{
  const size_t n = (size_t)d->size;

  for (size_t i = 0; i < n; i++) d->scale[i] = 0;
  for (size_t j = 0; j < n; j++)
    for (size_t i = 0; i < n; i++) d->scale[i] += fabs(d->entry[j * n + i]);
  for (size_t i = 0; i < n; i++) {
    if (!isnormal(d->scale[i])) return false;
    d->scale[i] = 1 / d->scale[i];
  }
  for (size_t j = 0; j < n; j++)
    for (size_t i = 0; i < n; i++) d->entry[j * n + i] *= d->scale[i];
  return true;
}

static PetscErrorCode PCSetUp_Dense(PC pc)
{
  static PetscLogEvent event;
  Dense               *d = pc->data;
  PetscBLASInt         n, info = 1;

  PetscFunctionBegin;
  if (!d->entry) PetscCall(Allocate(pc->pmat, true, d));
  PetscCall(PetscBLASIntCast(d->size, &n));
  PetscCall(FindColumns(pc->pmat, true, d));
  PetscCall(MoraEventBegin("MoraDenseLU", &event));
  if (EquilibrateRows(d)) LAPACKgetrf_(&n, &n, d->entry, &n, d->pivots, &info);
  PetscCall(MoraEventEnd(event));
  pc->failedreason = info ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Dense(PC pc, Vec b, Vec x)
{
  const Dense       *d = pc->data;
  const PetscBLASInt n = (PetscBLASInt)d->size, one = 1;
  PetscBLASInt       info;
  PetscScalar       *own;

  PetscFunctionBegin;
  if (pc->failedreason) PetscFunctionReturn(VecSet(x, INFINITY));
  PetscCall(Gather(d, b, d->whole));
  for (PetscInt i = 0; i < d->size; i++) d->whole[i] *= d->scale[i];
  LAPACKgetrs_("N", &n, &one, d->entry, &n, d->pivots, d->whole, &n, &info);
  PetscCall(VecGetArrayWrite(x, &own));
  PetscCall(PetscArraycpy(own, d->whole + d->first, d->nrows));
  PetscCall(VecRestoreArrayWrite(x, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Dense(PC pc)
{
  return Clear(pc->data);
}

static PetscErrorCode PCDestroy_Dense(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Clear(pc->data));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Dense(PC pc)
{
  Dense *d;

  PetscFunctionBegin;
  PetscCall(PetscNew(&d));
  pc->data         = d;
  pc->ops->setup   = PCSetUp_Dense;
  pc->ops->apply   = PCApply_Dense;
  pc->ops->reset   = PCReset_Dense;
  pc->ops->destroy = PCDestroy_Dense;
  PetscFunctionReturn(PETSC_SUCCESS);
}
