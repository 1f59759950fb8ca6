/* Banded Gaussian elimination with scaled rows and threshold pivoting. Row j ends up holding the
   multipliers of step j left of the diagonal, then the inverse pivot, then row j of U. */
#include "algebra/banded/kernel.h"

static void SetStrides(MoraBandStorage *band)
{
  band->down   = 3 * (size_t)band->width + 1;
  band->across = 1;
}

/* Entry (i, j) is Row(band, i)[j]. */
static inline PetscReal *Row(const MoraBandStorage *band, PetscInt i)
{
  return band->entry + i * (band->down - 1) + band->width;
}

MORA_INLINE void ScaleRows(MoraBandStorage *band)
{
  const PetscInt w = band->width;

  for (PetscInt i = 0; i < band->n; i++) {
    PetscReal *diagonal = Row(band, i) + i, largest = 0;

    for (PetscInt k = -w; k <= w; k++) largest = PetscMax(largest, fabs(diagonal[k]));
    for (PetscInt k = -w; k <= w; k++) diagonal[k] /= largest;
    band->scale[i] = 1 / largest;
  }
}

MORA_VECTORIZED static bool Factor(MoraBandStorage *band)
{
  PetscInt last = 0; /* column of the pivot rows so far */

  ScaleRows(band);
  band->reach = band->width;
  for (PetscInt j = 0; j < band->n; j++) {
    const PetscInt below = PetscMin(band->width, band->n - 1 - j);
    PetscReal     *row = Row(band, j), best = MORA_LARGEST_MULTIPLIER * fabs(row[j]);
    PetscInt       p = j;

    for (PetscInt i = j + 1; i <= j + below; i++)
      if (fabs(Row(band, i)[j]) > best) best = fabs(Row(band, i)[j]), p = i;
    band->pivot[j] = p;
    last           = PetscMax(last, PetscMin(p + band->width, band->n - 1));
    band->reach    = PetscMax(band->reach, last - j);
    for (PetscInt k = j; p != j && k <= last; k++) {
      const PetscReal swapped = row[k];

      row[k]          = Row(band, p)[k];
      Row(band, p)[k] = swapped;
    }
    row[j] = 1 / row[j];
    if (!isfinite(row[j])) return false;
    for (PetscInt i = 1; i <= below; i++) {
      PetscReal      *other      = Row(band, j + i);
      const PetscReal multiplier = other[j] * row[j];

      row[j - i] = multiplier;
      for (PetscInt k = j + 1; k <= last; k++) other[k] -= multiplier * row[k];
    }
  }
  return true;
}

MORA_VECTORIZED static void Solve(const MoraBandStorage *band, const PetscScalar b[],
                                  PetscScalar x[])
{
  const PetscInt n = band->n;

  for (PetscInt i = 0; i < n; i++) x[i] = band->scale[i] * b[i];
  for (PetscInt j = 0; j < n; j++) {
    const PetscReal *row = Row(band, j), value = x[band->pivot[j]];

    x[band->pivot[j]] = x[j];
    x[j]              = value;
    for (PetscInt i = 1; i <= PetscMin(band->width, n - 1 - j); i++) x[j + i] -= row[j - i] * value;
  }
  for (PetscInt j = n - 1; j >= 0; j--) {
    const PetscReal *row = Row(band, j);
    PetscReal        sum = x[j];

    for (PetscInt k = PetscMin(j + band->reach, n - 1); k > j; k--) sum -= row[k] * x[k];
    x[j] = sum * row[j];
  }
}

const MoraBandKernel MoraBandPivoting = {"pivoting", SetStrides, Factor, Solve};
