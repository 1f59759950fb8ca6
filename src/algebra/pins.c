/* Where to pin a singular sparse part. */
#include "algebra/pins.h"
#include "algebra/banded/band.h"
#include "algebra/direct.h"
#include "algebra/tensor/pctensor.h"

/* Inverse iteration adds this share of each row's size to the diagonal. It is well above what a
   factorisation takes for a zero pivot, and below the least eigenvalue of most regular matrices. */
static const PetscReal SHIFT = 1e-11;
/* A sum over a row that is below this share of the row's size is put down to rounding. */
static const PetscReal ROUNDING = 1e-13;

PetscErrorCode MoraPinsDestroy(MoraPins *pins)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < pins->n; k++) PetscCall(VecDestroy(&pins->unit[k]));
  PetscCall(MatDestroy(&pins->pinned));
  PetscCall(MoraArenaDestroy(&pins->arena));
  *pins = (MoraPins){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of each row of S. An empty row takes that of the part of low rank, or 1. */
static PetscErrorCode GetRowSizes(Mat A, Vec sizes)
{
  MoraOperatorParts parts;
  PetscScalar      *size;
  PetscReal        *nonlocal;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(PetscCalloc1(parts.nrows, &nonlocal));
  for (PetscInt k = 0; k < parts.rank; k++) {
    const PetscScalar *left;
    PetscReal          right;

    PetscCall(VecNorm(parts.right[k], NORM_INFINITY, &right));
    PetscCall(VecGetArrayRead(parts.left[k], &left));
    for (PetscInt i = 0; i < parts.nrows; i++)
      nonlocal[i] += fabs(parts.factor[k] * left[i] * right);
    PetscCall(VecRestoreArrayRead(parts.left[k], &left));
  }
  PetscCall(MatGetRowMaxAbs(parts.sparse, sizes, NULL));
  PetscCall(VecGetArray(sizes, &size));
  for (PetscInt i = 0; i < parts.nrows; i++)
    if (size[i] == 0) size[i] = nonlocal[i] > 0 ? nonlocal[i] : 1;
  PetscCall(VecRestoreArray(sizes, &size));
  PetscCall(PetscFree(nonlocal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies by numbers between 1/2 and 3/2, which are the same on any number of ranks. */
static PetscErrorCode Roughen(Vec v)
{
  const PetscReal golden = 0.6180339887498949;
  PetscScalar    *entry;
  PetscInt        first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArray(v, &entry));
  for (PetscInt i = first; i < end; i++) entry[i - first] *= 0.5 + fmod(golden * i * i, 1);
  PetscCall(VecRestoreArray(v, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPinsGetProbe(Mat A, Vec probe)
{
  PetscFunctionBegin;
  PetscCall(GetRowSizes(A, probe));
  PetscCall(Roughen(probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Append(MoraPins *pins, PetscInt row, Vec like)
{
  const PetscInt k = pins->n;

  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&pins->arena, k, &pins->row));
  PetscCall(MoraArenaGrow(&pins->arena, k, &pins->unit));
  PetscCall(MoraArenaGrow(&pins->arena, k, &pins->size));
  PetscCall(VecDuplicate(like, &pins->unit[k]));
  pins->n++;
  pins->row[k]  = row;
  pins->current = false;
  PetscCall(VecZeroEntries(pins->unit[k]));
  PetscCall(VecSetValue(pins->unit[k], row, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(pins->unit[k]));
  PetscCall(VecAssemblyEnd(pins->unit[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPinsAddForConstants(MoraPins *pins, Mat A)
{
  MoraOperatorParts parts;
  PetscInt          ncomponents;
  Vec               constant, image, sizes;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(MatCreateVecs(parts.sparse, &constant, &image));
  PetscCall(VecGetBlockSize(constant, &ncomponents));
  PetscCall(VecDuplicate(image, &sizes));
  PetscCall(GetRowSizes(A, sizes));
  for (PetscInt c = 0; c < ncomponents; c++) {
    PetscReal defect;

    PetscCall(VecZeroEntries(constant));
    PetscCall(VecStrideSet(constant, c, 1));
    PetscCall(MatMult(parts.sparse, constant, image));
    PetscCall(VecMaxPointwiseDivide(image, sizes, &defect));
    if (defect < ROUNDING) PetscCall(Append(pins, c, constant));
  }
  PetscCall(VecDestroy(&constant));
  PetscCall(VecDestroy(&image));
  PetscCall(VecDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of inverse iteration. `work` is overwritten. */
static PetscErrorCode FindNullVector(Mat shifted, bool banded, Vec work, Vec v)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)shifted), &ksp));
  PetscCall(KSPSetOperators(ksp, shifted, shifted));
  PetscCall(MoraLinearSolverSetDirect(ksp, banded ? PCBAND : NULL));
  PetscCall(VecSet(work, 1));
  PetscCall(Roughen(work));
  PetscCall(KSPSolve(ksp, work, v));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPinsAdd(MoraPins *pins, Mat A)
{
  MoraOperatorParts parts;
  MoraSpace         space;
  PetscInt          row;
  PetscReal         largest;
  Mat               shifted, transposed;
  Vec               left, right, work;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(pins->pinned ? pins->pinned : A, &parts));
  PetscCall(MoraMatrixGetSpace(parts.sparse, &space));
  const bool banded = !space || space->dim == 1;

  PetscCall(MatCreateVecs(parts.sparse, &right, &left));
  PetscCall(VecDuplicate(left, &work));
  PetscCall(GetRowSizes(A, work));
  PetscCall(VecReciprocal(work));
  PetscCall(MatDuplicate(parts.sparse, MAT_COPY_VALUES, &shifted));
  PetscCall(MatDiagonalScale(shifted, work, NULL));
  PetscCall(MatShift(shifted, SHIFT));
  PetscCall(MatTranspose(shifted, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(FindNullVector(shifted, banded, work, right));
  PetscCall(FindNullVector(transposed, banded, work, left));
  PetscCall(VecPointwiseMult(work, left, right));
  PetscCall(VecAbs(work));
  PetscCall(VecMax(work, &row, &largest));
  PetscCall(Append(pins, PetscMax(row, 0), work)); /* there is no largest among NaNs */
  PetscCall(MatDestroy(&shifted));
  PetscCall(MatDestroy(&transposed));
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pin has the size of its row and the sign of the diagonal, so a definite matrix stays so. */
static PetscErrorCode PinSparse(MoraPins *pins, Mat A, Mat from, Mat to)
{
  Vec sizes, diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(from, &diagonal, &sizes));
  PetscCall(GetRowSizes(A, sizes));
  PetscCall(MatGetDiagonal(from, diagonal));
  for (PetscInt k = 0; k < pins->n; k++) {
    PetscScalar entry[2];

    PetscCall(VecMDot(pins->unit[k], 2, (Vec[]){sizes, diagonal}, entry));
    pins->size[k] = copysign(entry[0], entry[1]);
  }
  PetscCall(VecZeroEntries(diagonal));
  PetscCall(VecMAXPY(diagonal, pins->n, pins->size, pins->unit));
  PetscCall(MatCopy(from, to, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(to, diagonal, ADD_VALUES));
  PetscCall(VecDestroy(&sizes));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPinsUpdate(MoraPins *pins, Mat A, bool same_sparse)
{
  MoraOperatorParts from, to;
  MoraSpace         space;

  PetscFunctionBegin;
  if (!pins->n) PetscFunctionReturn(PETSC_SUCCESS);
  const bool first = !pins->pinned;

  if (first) PetscCall(MoraOperatorDuplicate(A, &pins->pinned));
  PetscCall(MoraOperatorGetParts(A, &from));
  PetscCall(MoraOperatorGetParts(pins->pinned, &to));
  PetscCall(MoraMatrixGetSpace(from.sparse, &space));
  if (first && space) PetscCall(MoraMatrixSetSpace(to.sparse, space));
  if (!same_sparse || !pins->current) PetscCall(PinSparse(pins, A, from.sparse, to.sparse));
  pins->current = true;
  PetscCall(MoraOperatorDropNonlocal(pins->pinned));
  for (PetscInt k = 0; k < from.rank; k++)
    PetscCall(MoraOperatorAddRankOne(pins->pinned, from.factor[k], &from.left[k], &from.right[k]));
  for (PetscInt k = 0; k < pins->n && !from.nterms; k++)
    PetscCall(MoraOperatorAddRankOne(pins->pinned, -pins->size[k], &pins->unit[k], &pins->unit[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
