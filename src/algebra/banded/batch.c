/* Banded LU factorisations, side by side. */
#include "algebra/banded/batch.h"

static PetscInt Place(const MoraBatch *batch, PetscInt function, PetscInt component)
{
  const PetscInt size = batch->axis->size, k = (function + size) % size;

  return (batch->axis->periodic ? PetscMin(2 * k, 2 * (size - k) - 1) : k) * batch->ncomponents +
         component;
}

static inline PetscReal *Entry(const MoraBatch *batch, PetscInt row, PetscInt column)
{
  return batch->entry + ((size_t)row * 2 * batch->half + column + batch->half) * batch->count;
}

PetscErrorCode MoraBatchCreate(const MoraAxis *axis, PetscInt ncomponents, size_t count,
                               size_t stride, MoraBatch *batch)
{
  const PetscInt reach = axis->degree * (axis->periodic ? 2 : 1);

  PetscFunctionBegin;
  *batch = (MoraBatch){.axis        = axis,
                       .ncomponents = ncomponents,
                       .n           = axis->size * ncomponents,
                       .half        = (reach + 1) * ncomponents - 1,
                       .count       = count};
  PetscCall(PetscMalloc2(batch->n, &batch->offset, count * batch->n * (2 * batch->half + 1),
                         &batch->entry));
  for (PetscInt c = 0; c < ncomponents; c++)
    for (PetscInt k = 0; k < axis->size; k++)
      batch->offset[Place(batch, k, c)] = c * stride + k * count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBatchDestroy(MoraBatch *batch)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(batch->offset, batch->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraBatchZero(MoraBatch *batch)
{
  if (batch->count)
    memset(batch->entry, 0, sizeof(PetscReal) * batch->count * batch->n * (2 * batch->half + 1));
}

PetscReal *MoraBatchEntry(const MoraBatch *batch, PetscInt test, PetscInt row_component,
                          PetscInt trial, PetscInt column_component)
{
  return Entry(batch, Place(batch, test, row_component), Place(batch, trial, column_component));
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
MORA_VECTORIZED bool MoraBatchFactor(MoraBatch *batch)
{
  const size_t count  = batch->count;
  size_t       failed = 0;

  for (PetscInt j = 0; count && j < batch->n; j++) {
    const PetscInt end   = PetscMin(j + batch->half + 1, batch->n);
    PetscReal     *pivot = Entry(batch, j, j);

    for (size_t k = 0; k < count; k++) {
      pivot[k] = 1 / pivot[k];
      failed += !(fabs(pivot[k]) < PETSC_MAX_REAL);
    }
    for (PetscInt i = j + 1; i < end; i++) {
      Multiply(count, pivot, Entry(batch, i, j));
      for (PetscInt k = j + 1; k < end; k++)
        Subtract(count, Entry(batch, i, j), Entry(batch, j, k), Entry(batch, i, k));
    }
  }
  return !failed;
}

MORA_VECTORIZED void MoraBatchSolve(const MoraBatch *batch, PetscScalar x[])
{
  const size_t count = batch->count, *offset = batch->offset;

  if (!count) return;
  for (PetscInt i = 1; i < batch->n; i++)
    for (PetscInt j = PetscMax(i - batch->half, 0); j < i; j++)
      Subtract(count, Entry(batch, i, j), x + offset[j], x + offset[i]);
  for (PetscInt i = batch->n - 1; i >= 0; i--) {
    for (PetscInt j = i + 1; j < PetscMin(i + batch->half + 1, batch->n); j++)
      Subtract(count, Entry(batch, i, j), x + offset[j], x + offset[i]);
    Multiply(count, Entry(batch, i, i), x + offset[i]);
  }
}
