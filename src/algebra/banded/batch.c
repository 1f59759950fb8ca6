/* Gaussian elimination without pivoting on many banded matrices at once. The innermost loops run
   over the matrices. */
#include "algebra/banded/kernel.h"

static void SetStrides(MoraBandStorage *batch)
{
  batch->down   = (2 * batch->width + 1) * batch->count;
  batch->across = batch->count;
}

MORA_INLINE void Multiply(size_t n, const PetscReal *restrict a, PetscReal *restrict x)
{
  for (size_t k = 0; k < n; k++) x[k] *= a[k];
}

MORA_INLINE void Subtract(size_t n, const PetscReal *restrict a, const PetscReal *restrict b,
                          PetscReal *restrict x)
{
  for (size_t k = 0; k < n; k++) x[k] -= a[k] * b[k];
}

/* Leaves the multipliers, the inverse pivots and U. */
MORA_VECTORIZED static bool Factor(MoraBandStorage *batch)
{
  const size_t count  = batch->count;
  size_t       failed = 0;

  for (PetscInt j = 0; count && j < batch->n; j++) {
    const PetscInt end   = PetscMin(j + batch->width + 1, batch->n);
    PetscReal     *pivot = MoraBandAt(batch, j, j);

    for (size_t k = 0; k < count; k++) {
      pivot[k] = 1 / pivot[k];
      failed += !(fabs(pivot[k]) < PETSC_MAX_REAL);
    }
    for (PetscInt i = j + 1; i < end; i++) {
      Multiply(count, pivot, MoraBandAt(batch, i, j));
      for (PetscInt k = j + 1; k < end; k++)
        Subtract(count, MoraBandAt(batch, i, j), MoraBandAt(batch, j, k), MoraBandAt(batch, i, k));
    }
  }
  return !failed;
}

MORA_VECTORIZED static void Solve(const MoraBandStorage *batch, const PetscScalar b[],
                                  PetscScalar x[])
{
  const size_t count = batch->count, *offset = batch->offset;

  MoraAssume(b == x);
  if (!count) return;
  for (PetscInt i = 1; i < batch->n; i++)
    for (PetscInt j = PetscMax(i - batch->width, 0); j < i; j++)
      Subtract(count, MoraBandAt(batch, i, j), x + offset[j], x + offset[i]);
  for (PetscInt i = batch->n - 1; i >= 0; i--) {
    for (PetscInt j = i + 1; j < PetscMin(i + batch->width + 1, batch->n); j++)
      Subtract(count, MoraBandAt(batch, i, j), x + offset[j], x + offset[i]);
    Multiply(count, MoraBandAt(batch, i, i), x + offset[i]);
  }
}

const MoraBandKernel MoraBandBatch = {"batch", SetStrides, Factor, Solve};
