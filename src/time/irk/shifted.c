/* Real and complex shifts of real operators.

   A complex unknown is stored with its two parts side by side, so the real form [[P, -Q], [Q, P]]
   is an operator on a space with twice the components, and gets the solvers of any other. */
#include "time/irk/shifted.h"
#include "algebra/linear.h"
#include "space/rows.h"

struct MoraShifted_ {
  bool       paired, complete;
  PetscInt   size, n; /* this rank's real entries; the operators */
  PetscInt   iterations;
  Mat       *A;
  PetscReal *p, *q;
  KSP        ksp;
  MoraSpace  doubled;
  Mat        matrix; /* P, or the real form */
  Mat        action; /* the real form with its matrix-free terms */
  Vec        b, x, part[2], image[2], work;
};

static void Interleave(PetscInt n, const PetscScalar re[], const PetscScalar im[],
                       PetscScalar both[])
{
  for (PetscInt i = 0; i < n; i++) both[2 * i] = re[i], both[2 * i + 1] = im[i];
}

static void Separate(PetscInt n, const PetscScalar both[], PetscScalar re[], PetscScalar im[])
{
  for (PetscInt i = 0; i < n; i++) re[i] = both[2 * i], im[i] = both[2 * i + 1];
}

/* Copies between a complex vector and its parts, in one direction. */
static PetscErrorCode Convert(MoraShifted s, Vec both, Vec part[2], bool split)
{
  PetscScalar *re, *im;

  PetscFunctionBegin;
  PetscCall(VecGetArray(part[0], &re));
  PetscCall(VecGetArray(part[1], &im));
  if (split) {
    const PetscScalar *from;

    PetscCall(VecGetArrayRead(both, &from));
    Separate(s->size, from, re, im);
    PetscCall(VecRestoreArrayRead(both, &from));
  } else {
    PetscScalar *to;

    PetscCall(VecGetArrayWrite(both, &to));
    Interleave(s->size, re, im, to);
    PetscCall(VecRestoreArrayWrite(both, &to));
  }
  PetscCall(VecRestoreArray(part[0], &re));
  PetscCall(VecRestoreArray(part[1], &im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_RealForm(Mat action, Vec x, Vec y)
{
  MoraShifted s;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(action, &s));
  PetscCall(Convert(s, x, s->part, true));
  for (int j = 0; j < 2; j++) PetscCall(VecZeroEntries(s->image[j]));
  for (PetscInt k = 0; k < s->n; k++)
    for (int j = 0; j < 2; j++) {
      PetscCall(MatMult(s->A[k], s->part[j], s->work));
      PetscCall(VecAXPY(s->image[j], s->p[k], s->work));
      PetscCall(VecAXPY(s->image[1 - j], j ? -s->q[k] : s->q[k], s->work));
    }
  PetscCall(Convert(s, y, s->image, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateAction(MoraShifted s, MoraSpace space)
{
  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(space->dm, &s->work));
  for (int j = 0; j < 2; j++) {
    PetscCall(VecDuplicate(s->work, &s->part[j]));
    PetscCall(VecDuplicate(s->work, &s->image[j]));
  }
  PetscCall(MatCreateShell(space->comm, 2 * s->size, 2 * s->size, PETSC_DETERMINE, PETSC_DETERMINE,
                           s, &s->action));
  PetscCall(MatShellSetOperation(s->action, MATOP_MULT, (void (*)(void))MatMult_RealForm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpPaired(MoraShifted s, MoraSystem system, bool iterative)
{
  MoraSpaceShape shape = MoraSpaceGetShape(system->space);
  Mat            sparse, P;

  PetscFunctionBegin;
  shape.ncomponents *= 2;
  PetscCall(MoraSpaceCreate(system->space->comm, &shape, &s->doubled));
  PetscCall(MoraSpaceCreateMatrix(s->doubled, &sparse));
  PetscCall(MoraOperatorCreate(sparse, system->form->nnonlocal > 0, &s->matrix));
  PetscCall(MatDestroy(&sparse));
  PetscCall(MoraLinearSolverConfigure(s->ksp, s->doubled, s->matrix, iterative));
  if (!iterative) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateAction(s, system->space));
  PetscCall(KSPGetOperators(s->ksp, NULL, &P));
  PetscCall(KSPSetOperators(s->ksp, s->action, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftedCreate(MoraSystem system, Mat like, bool paired, KSP ksp,
                                 MoraShifted *shifted)
{
  const bool     iterative = MoraAssemblerIsMatrixFree(system->assembler);
  const PetscInt most      = system->form->narguments;
  MoraShifted    s;
  Mat            A;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *shifted  = s;
  s->paired = paired;
  s->ksp    = ksp;
  PetscCall(PetscObjectReference((PetscObject)ksp));
  PetscCall(MatGetLocalSize(like, &s->size, NULL));
  PetscCall(PetscMalloc3(most, &s->A, most, &s->p, most, &s->q));
  if (!paired) {
    PetscCall(MoraOperatorDuplicate(like, &s->matrix));
    PetscCall(MoraLinearSolverConfigure(ksp, system->space, s->matrix, iterative));
  } else PetscCall(SetUpPaired(s, system, iterative));
  PetscCall(MoraLinearSolverIsComplete(s->ksp, iterative, &s->complete));
  PetscCall(KSPGetOperators(s->ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &s->x, &s->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftedDestroy(MoraShifted *shifted)
{
  MoraShifted s = *shifted;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  Vec *const vectors[] = {&s->b,        &s->x,        &s->part[0], &s->part[1],
                          &s->image[0], &s->image[1], &s->work};
  for (PetscInt k = 0; k < MORA_LENGTH(vectors); k++) PetscCall(VecDestroy(vectors[k]));
  PetscCall(KSPDestroy(&s->ksp));
  PetscCall(MatDestroy(&s->matrix));
  PetscCall(MatDestroy(&s->action));
  PetscCall(MoraSpaceDestroy(&s->doubled));
  PetscCall(PetscFree3(s->A, s->p, s->q));
  PetscCall(PetscFree(*shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each entry a of A becomes the block a [[p, -q], [q, p]]; the patterns match entry by entry. */
static PetscErrorCode AddBlocks(Mat A, PetscReal p, PetscReal q, Mat form)
{
  const PetscInt    *start;
  const PetscScalar *a;
  PetscScalar       *block;
  PetscInt           n;
  PetscBool          done;
  MatInfo            info;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, NULL, &done));
  PetscCall(MatGetInfo(form, MAT_LOCAL, &info));
  PetscCheck(done && info.nz_used == 4.0 * start[n], PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "The patterns of a matrix and its real form differ");
  PetscCall(MatSeqAIJGetArrayRead(A, &a));
  PetscCall(MatSeqAIJGetArray(form, &block));
  for (PetscInt i = 0; i < n; i++) {
    PetscScalar *upper = block + 2 * (size_t)start[i], *lower = block + 2 * (size_t)start[i + 1];

    for (size_t k = start[i]; k < (size_t)start[i + 1]; k++) {
      upper[2 * k] += p * a[k], upper[2 * k + 1] -= q * a[k];
      lower[2 * k] += q * a[k], lower[2 * k + 1] += p * a[k];
    }
  }
  PetscCall(MatSeqAIJRestoreArray(form, &block));
  PetscCall(MatSeqAIJRestoreArrayRead(A, &a));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, NULL, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* to = (re + i im) from */
static PetscErrorCode Widen(MoraShifted s, Vec from, PetscReal re, PetscReal im, Vec to)
{
  const PetscScalar *real;
  PetscScalar       *both;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &real));
  PetscCall(VecGetArrayWrite(to, &both));
  for (PetscInt i = 0; i < s->size; i++) both[2 * i] = re * real[i], both[2 * i + 1] = im * real[i];
  PetscCall(VecRestoreArrayWrite(to, &both));
  PetscCall(VecRestoreArrayRead(from, &real));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRealForm(MoraShifted s, Mat A, PetscReal p, PetscReal q)
{
  MoraOperatorParts from, to;
  PetscBool         sequential;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &from));
  PetscCall(MoraOperatorGetParts(s->matrix, &to));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)to.sparse, MATSEQAIJ, &sequential));
  if (sequential) PetscCall(AddBlocks(from.sparse, p, q, to.sparse));
  else {
    Mat source[2], target[2];

    PetscCall(MatMPIAIJGetSeqAIJ(from.sparse, &source[0], &source[1], NULL));
    PetscCall(MatMPIAIJGetSeqAIJ(to.sparse, &target[0], &target[1], NULL));
    for (int j = 0; j < 2; j++) PetscCall(AddBlocks(source[j], p, q, target[j]));
  }
  for (PetscInt k = 0; k < 2 * from.rank; k++) {
    Vec left = NULL, right = NULL;

    PetscCall(MoraOperatorAddRankOne(s->matrix, from.factor[k / 2], &left, &right));
    PetscCall(Widen(s, from.left[k / 2], k % 2 ? -q : p, k % 2 ? p : q, left));
    PetscCall(Widen(s, from.right[k / 2], 1 - k % 2, k % 2, right));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftedSet(MoraShifted s, PetscInt n, const Mat A[], const PetscReal p[],
                              const PetscReal q[])
{
  PetscFunctionBegin;
  s->n = n;
  PetscCall(MoraOperatorZero(s->matrix)); /* which also marks its sparse part as changed */
  for (PetscInt k = 0; k < n; k++) {
    s->A[k] = A[k], s->p[k] = p[k], s->q[k] = q[k];
    PetscCall(s->doubled ? AddRealForm(s, A[k], p[k], q[k])
                         : MoraOperatorAXPY(s->matrix, p[k], A[k]));
  }
  PetscCall(MoraOperatorTouch(s->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftedSolve(MoraShifted s, PetscScalar re[], PetscScalar im[], bool *solved)
{
  KSPConvergedReason reason;
  const PetscScalar *x;
  PetscScalar       *b;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(s->b, &b));
  if (s->paired) Interleave(s->size, re, im, b);
  else PetscCall(PetscArraycpy(b, re, s->size));
  PetscCall(VecRestoreArrayWrite(s->b, &b));
  PetscCall(KSPSolve(s->ksp, s->b, s->x));
  PetscCall(KSPGetConvergedReason(s->ksp, &reason));
  *solved = reason > 0;
  PetscCall(KSPGetIterationNumber(s->ksp, &s->iterations));
  PetscCall(VecGetArrayRead(s->x, &x));
  if (s->paired) Separate(s->size, x, re, im);
  else PetscCall(PetscArraycpy(re, x, s->size));
  PetscCall(VecRestoreArrayRead(s->x, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt MoraShiftedIterations(MoraShifted shifted)
{
  return shifted->iterations;
}

bool MoraShiftedIsComplete(MoraShifted shifted)
{
  return shifted->complete;
}
