/* A sparse product that reads adjacent columns as vectors. */
#include "space/product.h"
#include "base/quad.h"

/* With runs of `run` >= 4 columns. The last four of a run may overlap those before, so they are
   summed apart. False if the row has another pattern. */
MORA_INLINE bool DotByRuns(PetscInt run, PetscInt n, const PetscInt column[], const PetscScalar a[],
                           const PetscScalar x[], PetscScalar *dot)
{
  const PetscInt whole = (run - 1) / 4 * 4;
  MoraQuad       sum = {0}, last = {0};
  PetscInt       k = 0;

  for (; k + run <= n && column[k + run - 1] - column[k] == run - 1; k += run) {
    const PetscScalar *v    = x + column[k];
    MoraQuad           part = {0};

    for (PetscInt j = 0; j < whole; j += 4) part += MORA_QUAD(a + k + j) * MORA_QUAD(v + j);
    sum += part;
    last += MORA_QUAD(a + k + run - 4) * MORA_QUAD(v + run - 4);
  }
  *dot = (sum[0] + sum[1]) + (sum[2] + sum[3]);
  for (PetscInt j = whole + 4 - run; j < 4; j++) *dot += last[j];
  return k == n;
}

MORA_INLINE PetscInt FirstRun(PetscInt n, const PetscInt column[])
{
  PetscInt run = 1;

  while (run < n && column[run] == column[0] + run) run++;
  return run;
}

MORA_VECTORIZED static void Multiply(PetscInt nrows, const PetscInt start[],
                                     const PetscInt columns[], const PetscScalar entries[],
                                     const PetscScalar x[], PetscScalar y[])
{
  for (PetscInt i = 0, run = 0, last = 0; i < nrows; i++) {
    const PetscInt     n = start[i + 1] - start[i], *column = columns + start[i];
    const PetscScalar *a   = entries + start[i];
    PetscScalar        dot = 0;

    if (n != last) run = FirstRun(last = n, column);
    if (run < 4 || !DotByRuns(run, n, column, a, x, &dot)) {
      dot = 0;
      for (PetscInt k = 0; k < n; k++) dot += a[k] * x[column[k]];
    }
    y[i] = dot;
  }
}

static PetscErrorCode MatMult_Runs(Mat A, Vec x, Vec y)
{
  static PetscLogEvent event;
  const PetscInt      *start, *columns;
  const PetscScalar   *entries, *in;
  PetscScalar         *out;
  PetscInt             n;
  PetscBool            done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &columns, &done));
  PetscCall(MatSeqAIJGetArrayRead(A, &entries));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(MoraEventBegin("MoraMultRuns", &event));
  Multiply(n, start, columns, entries, in, out);
  PetscCall(PetscLogFlops(2.0 * start[n]));
  PetscCall(MoraEventEnd(event));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(MatSeqAIJRestoreArrayRead(A, &entries));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMatrixUseRuns(Mat A)
{
  return MatSetOperation(A, MATOP_MULT, (void (*)(void))MatMult_Runs);
}
