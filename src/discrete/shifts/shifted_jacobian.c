/* Assembles the pieces of a Jacobian with shifts, or multiplies by them. */
#include "discrete/shifts/shifted_jacobian.h"

enum { WIDEST = MORA_MAX_DEGREE + 1 };

/* Adds the products at the points from `begin` to before `end`, which share their splines. */
static PetscErrorCode AddPanel(const MoraAssembly *a, const MoraShiftedPiece *piece, PetscInt begin,
                               PetscInt end, Mat A)
{
  const MoraPointBasis *test = piece->test, *trial = piece->trial;
  const PetscInt        width = test->width, nc = a->space->ncomponents;
  const MoraRange       owned = a->space->owned[MORA_X];
  PetscInt              rows[WIDEST], columns[WIDEST];
  PetscReal             block[WIDEST * WIDEST];

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(block, width * width));
  for (PetscInt k = 0; k < width; k++) {
    const PetscInt function = (test->first[begin] + k) % test->size;
    const PetscInt row      = function * nc + piece->term->row;
    const bool     is_owned = owned.begin <= function && function < owned.end;

    rows[k] =
        is_owned && (piece->term->essential || !a->replaced[row - owned.begin * nc]) ? row : -1;
    columns[k] = (trial->first[begin] + k) % trial->size * nc + piece->column;
  }
  if (piece->coefficient)
    MoraAddProducts(end - begin, piece->coefficient + begin, width,
                    test->rows + (size_t)begin * width, width, trial->rows + (size_t)begin * width,
                    (size_t)width, block);
  PetscCall(MatSetValues(A, width, rows, width, columns, block, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPiece(const MoraCutGrid *grid, const MoraShiftedPiece *piece, Mat A)
{
  const PetscInt *test = piece->test->first, *trial = piece->trial->first;

  PetscFunctionBegin;
  for (PetscInt begin = 0, end = 0; begin < grid->npoints; begin = end) {
    bool masked = piece->masked;

    for (; end < grid->npoints && test[end] == test[begin] && trial[end] == trial[begin]; end++)
      masked = masked && piece->masked[end];
    if (!masked) PetscCall(AddPanel(grid->assembly, piece, begin, end, A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(const MoraAssembly *a, MatType type, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(a->space->comm, A));
  PetscCall(MatSetSizes(*A, a->nrows, a->nrows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*A, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftedJacobianCreatePattern(const MoraCutGrid *grid, PetscInt n,
                                                const MoraShiftedPiece piece[], Mat *pattern)
{
  Mat counter;

  PetscFunctionBegin;
  PetscCall(CreateMatrix(grid->assembly, MATPREALLOCATOR, &counter));
  PetscCall(MatSetUp(counter));
  for (PetscInt k = 0; k < n; k++) PetscCall(AddPiece(grid, &piece[k], counter));
  PetscCall(MatAssemblyBegin(counter, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(counter, MAT_FINAL_ASSEMBLY));
  PetscCall(CreateMatrix(grid->assembly, MATAIJ, pattern));
  PetscCall(MatPreallocatorPreallocate(counter, PETSC_TRUE, *pattern));
  PetscCall(MatDestroy(&counter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftedJacobianCreateStored(const MoraCutGrid *grid, PetscInt n,
                                               const MoraShiftedPiece piece[], Mat pattern, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatDuplicate(pattern, MAT_DO_NOT_COPY_VALUES, A));
  for (PetscInt k = 0; k < n; k++)
    if (piece[k].coefficient) PetscCall(AddPiece(grid, &piece[k], *A));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MoraCutGrid      *grid;
  MoraArena         arena;
  PetscInt          n;
  MoraShiftedPiece *piece; /* with copies of the coefficients */
  PetscScalar      *whole;
  PetscReal        *values;
} Shell;

static PetscErrorCode MatMult_Shifted(Mat A, Vec x, Vec y)
{
  Shell       *s;
  PetscScalar *owned;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &s));
  PetscCall(MoraCutGridGather(s->grid, x, s->whole));
  PetscCall(VecZeroEntries(y));
  PetscCall(VecGetArray(y, &owned));
  for (const MoraShiftedPiece *p = s->piece; p < s->piece + s->n; p++) {
    MoraCutGridInterpolate(s->grid, p->trial, s->whole + p->column,
                           s->grid->assembly->space->ncomponents, s->values);
    for (PetscInt i = 0; i < s->grid->npoints; i++) s->values[i] *= p->coefficient[i];
    MoraCutGridTest(s->grid, p->term, p->test, 1, s->values, owned);
  }
  PetscCall(VecRestoreArray(y, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Shifted(Mat A)
{
  Shell *s;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &s));
  PetscCall(MoraArenaDestroy(&s->arena));
  PetscCall(PetscFree(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraShiftedJacobianCreateShell(MoraCutGrid *grid, PetscInt n,
                                              const MoraShiftedPiece piece[], Mat *A)
{
  const MoraAssembly *a = grid->assembly;
  Shell              *s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  s->grid = grid;
  PetscCall(
      MatCreateShell(a->space->comm, a->nrows, a->nrows, PETSC_DETERMINE, PETSC_DETERMINE, s, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))MatMult_Shifted));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, (void (*)(void))MatDestroy_Shifted));
  PetscCall(MoraArenaNew(&s->arena, n, &s->piece));
  PetscCall(MoraArenaNew(&s->arena, MoraSpaceSize(a->space), &s->whole));
  PetscCall(MoraArenaNew(&s->arena, grid->npoints, &s->values));
  for (PetscInt k = 0; k < n; k++) {
    PetscReal *copy;

    if (!piece[k].coefficient) continue;
    PetscCall(MoraArenaNew(&s->arena, grid->npoints, &copy));
    PetscCall(PetscArraycpy(copy, piece[k].coefficient, grid->npoints));
    s->piece[s->n]               = piece[k];
    s->piece[s->n++].coefficient = copy;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
