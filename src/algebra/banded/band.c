/* Banded LU factorisation: the order of the unknowns, and the choice of a kernel. */
#include "algebra/banded/band.h"
#include "algebra/banded/kernel.h"

struct MoraBand_ {
  MoraBandStorage       storage;
  const MoraBandKernel *kernel;
  bool                  folded;
  PetscInt             *row; /* by unknown */
  PetscReal            *work;
};

static PetscErrorCode Create(PetscInt n, size_t count, MoraBand *band)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(band));
  MoraBandStorage *s = &(*band)->storage;

  s->n     = n;
  s->count = count;
  PetscCall(PetscMalloc4(n, &(*band)->row, n, &(*band)->work, n, &s->pivot, n, &s->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBandDestroy(MoraBand *band)
{
  PetscFunctionBegin;
  if (!*band) PetscFunctionReturn(PETSC_SUCCESS);
  MoraBandStorage *s = &(*band)->storage;

  PetscCall(PetscFree4((*band)->row, (*band)->work, s->pivot, s->scale));
  PetscCall(PetscFree(s->entry));
  PetscCall(PetscFree(s->offset));
  PetscCall(PetscFree(*band));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The points in their natural order, or folded. */
static void Order(MoraBand band, PetscInt ncomponents, bool folded)
{
  const PetscInt npoints = band->storage.n / ncomponents;

  band->folded = folded;
  for (PetscInt i = 0; i < band->storage.n; i++) {
    const PetscInt k = i / ncomponents;

    band->row[i] = folded ? MoraBandFold(npoints, k) * ncomponents + i % ncomponents : i;
  }
}

static void UseKernel(MoraBand band, const MoraBandKernel *kernel)
{
  band->kernel = kernel;
  kernel->set_strides(&band->storage);
}

void MoraBandZero(MoraBand band)
{
  const MoraBandStorage *s = &band->storage;

  if (s->count)
    memset(s->entry, 0,
           sizeof(PetscReal) * PetscMax(s->n * s->down, (2 * s->width + 1) * s->across));
}

PetscReal *MoraBandEntry(MoraBand band, PetscInt row, PetscInt column)
{
  return MoraBandAt(&band->storage, band->row[row], band->row[column]);
}

PetscErrorCode MoraBandCreateBatch(const MoraBandShape *shape, MoraBand *band)
{
  const PetscInt nc = shape->ncomponents, reach = shape->reach * (shape->periodic ? 2 : 1);

  PetscFunctionBegin;
  PetscCall(Create(shape->npoints * nc, shape->count, band));
  MoraBandStorage *s = &(*band)->storage;

  s->width = (reach + 1) * nc - 1;
  Order(*band, nc, shape->periodic);
  UseKernel(*band, &MoraBandBatch);
  PetscCall(PetscMalloc1(s->n * s->down, &s->entry));
  PetscCall(PetscMalloc1(s->n, &s->offset));
  for (PetscInt i = 0; i < s->n; i++)
    s->offset[(*band)->row[i]] = i % nc * shape->stride + i / nc * shape->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraBandFactorBatch(MoraBand band, bool *singular)
{
  *singular = !band->kernel->factor(&band->storage);
}

PetscErrorCode MoraSparseRowsGet(Mat A, MoraSparseRows *rows)
{
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(
      MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows->n, &rows->start, &rows->column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A banded factorisation needs a sequential AIJ matrix");
  PetscCall(MatSeqAIJGetArrayRead(A, &rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSparseRowsRestore(Mat A, MoraSparseRows *rows)
{
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatSeqAIJRestoreArrayRead(A, &rows->value));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows->n, &rows->start, &rows->column,
                            &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Orders the unknowns and sets the width. Gives the number of diagonals beside the main one. */
static PetscInt TryOrder(MoraBand band, const MoraSparseRows *A, PetscInt ncomponents, bool folded)
{
  PetscInt lower = 0, upper = 0;

  Order(band, ncomponents, folded);
  for (PetscInt i = 0; i < A->n; i++)
    for (PetscInt k = A->start[i]; k < A->start[i + 1]; k++) {
      lower = PetscMax(lower, band->row[i] - band->row[A->column[k]]);
      upper = PetscMax(upper, band->row[A->column[k]] - band->row[i]);
    }
  band->storage.width = PetscMax(PetscMax(lower, upper), 1);
  return lower + upper;
}

static PetscErrorCode CreateForPattern(const MoraSparseRows *A, PetscInt ncomponents,
                                       MoraBand *band)
{
  PetscFunctionBegin;
  PetscCall(Create(A->n, 1, band));
  MoraBandStorage *s           = &(*band)->storage;
  const PetscInt   natural     = TryOrder(*band, A, ncomponents, false);
  const bool       has_corners = natural > A->n;

  if (has_corners && TryOrder(*band, A, ncomponents, true) >= natural)
    TryOrder(*band, A, ncomponents, false);
  UseKernel(*band, &MoraBandPivoting); /* which takes the most room */
  PetscCall(MoraMemoryRequire(PETSC_COMM_SELF, (double)(sizeof(PetscReal) * s->n * s->down),
                              "the banded factorisation",
                              "choose another -pc_type, or fewer elements"));
  PetscCall(PetscMalloc1(s->n * s->down, &s->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool TryKernel(MoraBand band, const MoraBandKernel *kernel, const MoraSparseRows *A)
{
  UseKernel(band, kernel);
  MoraBandZero(band);
  for (PetscInt i = 0; i < A->n; i++) {
    const PetscInt  row      = band->row[i];
    PetscReal      *diagonal = MoraBandAt(&band->storage, row, row);
    const ptrdiff_t across   = (ptrdiff_t)band->storage.across;

    for (PetscInt k = A->start[i]; k < A->start[i + 1]; k++)
      diagonal[(band->row[A->column[k]] - row) * across] += A->value[k];
  }
  return kernel->factor(&band->storage);
}

PetscErrorCode MoraBandFactorRows(const MoraSparseRows *A, PetscInt ncomponents, MoraBand *band,
                                  bool *singular)
{
  PetscFunctionBegin;
  if (!*band) PetscCall(CreateForPattern(A, ncomponents, band));
  const MoraBandKernel *fast = (*band)->storage.width == 1 ? &MoraBandTridiagonal : &MoraBandCrout;

  *singular = !TryKernel(*band, fast, A) && !TryKernel(*band, &MoraBandPivoting, A);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBandFactor(Mat A, MoraBand *band, bool *singular)
{
  MoraSparseRows rows;
  PetscInt       ncomponents;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(A, &ncomponents));
  PetscCall(MoraSparseRowsGet(A, &rows));
  PetscCall(MoraBandFactorRows(&rows, ncomponents, band, singular));
  PetscCall(MoraSparseRowsRestore(A, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraBandSolve(MoraBand band, const PetscScalar b[], PetscScalar x[])
{
  const MoraBandStorage *s        = &band->storage;
  const bool             permutes = band->folded && !s->offset; /* offsets do it in place */

  for (PetscInt i = 0; permutes && i < s->n; i++) band->work[band->row[i]] = b[i];
  band->kernel->solve(s, permutes ? band->work : b, permutes ? band->work : x);
  for (PetscInt i = 0; permutes && i < s->n; i++) x[i] = band->work[band->row[i]];
}

PetscErrorCode MoraBandView(MoraBand band, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (band && ascii)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  half bandwidth %" PetscInt_FMT "%s, %s kernel\n",
                                     band->storage.width, band->folded ? ", folded" : "",
                                     band->kernel->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}
