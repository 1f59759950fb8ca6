/* Sparse plus low rank plus matrix-free terms. */
#include "algebra/operator.h"
#include "algebra/combine.h"
#include "algebra/dense.h"
#include "algebra/unassembled.h"

typedef struct {
  MoraOperatorParts parts;
  MoraArena         arena;
  PetscInt          nvectors, nslots; /* what has been allocated, and is reused */
  PetscScalar      *dots;
  Vec               work;
} Sum;

/* Null if A is a plain matrix. An unassembled one is a shell without a context. */
static PetscErrorCode GetSum(Mat A, Sum **sum)
{
  PetscBool shell;

  PetscFunctionBegin;
  *sum = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSHELL, &shell));
  if (shell) PetscCall(MatShellGetContext(A, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Sum(Mat A, Vec x, Vec y)
{
  Sum *sum;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &sum));
  const MoraOperatorParts *parts = &sum->parts;

  PetscCall(MatMult(parts->sparse, x, y));
  if (parts->rank) {
    PetscCall(MoraDots(x, parts->rank, parts->right, sum->dots));
    for (PetscInt k = 0; k < parts->rank; k++) sum->dots[k] *= parts->factor[k];
    PetscCall(MoraAddMultiples(y, parts->rank, sum->dots, parts->left));
  }
  for (PetscInt k = 0; k < parts->nterms; k++) {
    if (!sum->work) PetscCall(VecDuplicate(y, &sum->work));
    PetscCall(MatMult(parts->term[k], x, sum->work));
    PetscCall(VecAXPY(y, parts->scale[k], sum->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector that is not shared stays, to be lent again. */
static PetscErrorCode DropNonlocal(Sum *sum)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2 * sum->parts.rank; k++) {
    Vec     *v = &(k % 2 ? sum->parts.left : sum->parts.right)[k / 2];
    PetscInt owners;

    PetscCall(PetscObjectGetReference((PetscObject)*v, &owners));
    if (owners > 1) PetscCall(VecDestroy(v));
  }
  for (PetscInt k = 0; k < sum->parts.nterms; k++) PetscCall(MatDestroy(&sum->parts.term[k]));
  sum->parts.rank = sum->parts.nterms = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Sum(Mat A)
{
  Sum *sum;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &sum));
  PetscCall(DropNonlocal(sum));
  for (PetscInt k = 0; k < sum->nvectors; k++) {
    PetscCall(VecDestroy(&sum->parts.left[k]));
    PetscCall(VecDestroy(&sum->parts.right[k]));
  }
  PetscCall(VecDestroy(&sum->work));
  PetscCall(MatDestroy(&sum->parts.sparse));
  PetscCall(MoraArenaDestroy(&sum->arena));
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorCreate(Mat sparse, bool nonlocal, Mat *A)
{
  PetscInt m, n;
  Sum     *sum;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)sparse));
  *A = sparse;
  if (!nonlocal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&sum));
  sum->parts.sparse = sparse;
  PetscCall(MatGetLocalSize(sparse, &m, &n));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)sparse), m, n, PETSC_DETERMINE,
                           PETSC_DETERMINE, sum, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))MatMult_Sum));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, (void (*)(void))MatDestroy_Sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorGetParts(Mat A, MoraOperatorParts *parts)
{
  Sum *sum;

  PetscFunctionBegin;
  PetscCall(GetSum(A, &sum));
  *parts = sum ? sum->parts : (MoraOperatorParts){.sparse = A};
  PetscCall(MatGetLocalSize(A, &parts->nrows, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorDuplicate(Mat A, Mat *B)
{
  MoraOperatorParts parts;
  Mat               sparse;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(MatDuplicate(parts.sparse, MAT_SHARE_NONZERO_PATTERN, &sparse));
  PetscCall(MoraOperatorCreate(sparse, parts.sparse != A, B));
  PetscCall(MatDestroy(&sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorDropNonlocal(Mat A)
{
  Sum *sum;

  PetscFunctionBegin;
  PetscCall(GetSum(A, &sum));
  if (sum) PetscCall(DropNonlocal(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorZero(Mat A)
{
  MoraOperatorParts parts;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(MatZeroEntries(parts.sparse));
  PetscCall(MoraOperatorDropNonlocal(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetNonlocalSum(Mat A, Sum **sum)
{
  PetscFunctionBegin;
  PetscCall(GetSum(A, sum));
  PetscCheck(*sum, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The operator was created as a local one");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareOrLend(Mat sparse, Vec *v, Vec *kept)
{
  PetscFunctionBegin;
  if (*v) {
    PetscCall(PetscObjectReference((PetscObject)*v));
    PetscCall(VecDestroy(kept));
    *kept = *v;
  } else PetscCall(*kept ? VecZeroEntries(*kept) : MatCreateVecs(sparse, kept, NULL));
  *v = *kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorAddRankOne(Mat A, PetscReal factor, Vec *left, Vec *right)
{
  Sum *sum;

  PetscFunctionBegin;
  PetscCall(GetNonlocalSum(A, &sum));
  MoraOperatorParts *parts = &sum->parts;
  const PetscInt     k     = parts->rank++;

  if (k == sum->nvectors) {
    PetscCall(MoraArenaGrow(&sum->arena, k, &parts->left));
    PetscCall(MoraArenaGrow(&sum->arena, k, &parts->right));
    PetscCall(MoraArenaGrow(&sum->arena, k, &sum->dots));
    PetscCall(MoraArenaGrow(&sum->arena, k, &parts->factor));
    sum->nvectors++;
  }
  parts->factor[k] = factor;
  PetscCall(ShareOrLend(parts->sparse, left, &parts->left[k]));
  PetscCall(ShareOrLend(parts->sparse, right, &parts->right[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorAddTerm(Mat A, PetscReal scale, Mat term)
{
  Sum *sum;

  PetscFunctionBegin;
  PetscCall(GetNonlocalSum(A, &sum));
  const PetscInt k = sum->parts.nterms++;

  if (k == sum->nslots) {
    PetscCall(MoraArenaGrow(&sum->arena, k, &sum->parts.term));
    PetscCall(MoraArenaGrow(&sum->arena, k, &sum->parts.scale));
    sum->nslots++;
  }
  PetscCall(PetscObjectReference((PetscObject)term));
  sum->parts.term[k]  = term;
  sum->parts.scale[k] = scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorAssemble(Mat A)
{
  MoraOperatorParts parts;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(MoraMatrixAssemble(parts.sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorWriteOut(Mat A)
{
  MoraOperatorParts parts;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  for (PetscInt k = 0; k < parts.nterms; k++) {
    Mat term = parts.term[k];

    if (MoraTermIsStored(term)) continue;
    const PetscErrorCode code = MoraDenseCreate(term, &parts.term[k]);
    PetscCall(MatDestroy(&term));
    PetscCall(code);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSparse(Mat A, PetscReal a, Mat X)
{
  MoraStorage into, from;

  PetscFunctionBegin;
  PetscCall(MoraMatrixGetStorage(A, &into));
  PetscCall(MoraMatrixGetStorage(X, &from));
  if (into != MORA_STORED && from != MORA_STORED) PetscFunctionReturn(MoraUnassembledAXPY(A, a, X));
  PetscCall(MoraMatrixAssemble(A));
  PetscCall(MoraMatrixAssemble(X));
  PetscCall(MatAXPY(A, a, X, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorAXPY(Mat A, PetscReal a, Mat X)
{
  MoraOperatorParts into, from;

  PetscFunctionBegin;
  if (a == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOperatorGetParts(A, &into));
  PetscCall(MoraOperatorGetParts(X, &from));
  PetscCall(AddSparse(into.sparse, a, from.sparse));
  for (PetscInt k = 0; k < from.rank; k++)
    PetscCall(MoraOperatorAddRankOne(A, a * from.factor[k], &from.left[k], &from.right[k]));
  for (PetscInt k = 0; k < from.nterms; k++)
    PetscCall(MoraOperatorAddTerm(A, a * from.scale[k], from.term[k]));
  PetscCall(MoraOperatorTouch(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraOperatorTouch(Mat A)
{
  Sum *sum;

  PetscFunctionBegin;
  PetscCall(GetSum(A, &sum));
  if (!sum) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraTermIsStored(Mat term)
{
  MatType type = MATSHELL;

  return !MatGetType(term, &type) && strstr(type, MATAIJ);
}
