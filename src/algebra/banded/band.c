/* Banded LU factorisation. */
#include "algebra/banded/band.h"
#include "algebra/banded/crout.h"
#include "algebra/banded/tridiagonal.h"

/* A diagonal entry is the pivot unless another is this much larger. */
static const PetscReal PIVOT_GROWTH = 10;

/* Row i of `entry` holds the columns i - lower to i + lower + upper. After the factorisation, its
   first `lower` entries are the multipliers of step i, then comes the inverse pivot, then U.
   That is if rows are `exchanged`; most matrices do without, in the layout of crout.h or
   tridiagonal.h. */
struct MoraBand_ {
  PetscInt   n, lower, upper, width;
  PetscInt   reach; /* of U beyond the diagonal, with the fill from exchanged rows */
  PetscInt  *place, *pivot;
  bool       folded, exchanged;
  PetscReal *entry, *scale, *work;
};

static void MeasureWidths(MoraBand band, const PetscInt start[], const PetscInt column[])
{
  band->lower = band->upper = 0;
  for (PetscInt i = 0; i < band->n; i++)
    for (PetscInt k = start[i]; k < start[i + 1]; k++) {
      band->lower = PetscMax(band->lower, band->place[i] - band->place[column[k]]);
      band->upper = PetscMax(band->upper, band->place[column[k]] - band->place[i]);
    }
}

/* The natural order of the blocks, or first, last, second, and so on. */
static void Order(MoraBand band, PetscInt bs, bool folded)
{
  const PetscInt blocks = band->n / bs;

  band->folded = folded;
  for (PetscInt i = 0; i < band->n; i++) {
    const PetscInt b = i / bs;

    band->place[i] = folded ? PetscMin(2 * b, 2 * (blocks - b) - 1) * bs + i % bs : i;
  }
}

static PetscErrorCode Create(Mat A, PetscInt n, const PetscInt start[], const PetscInt column[],
                             MoraBand *result)
{
  MoraBand band;
  PetscInt bs;

  PetscFunctionBegin;
  PetscCall(PetscNew(&band));
  *result = band;
  band->n = n;
  PetscCall(MatGetBlockSize(A, &bs));
  PetscCall(PetscMalloc4(n, &band->place, n, &band->pivot, n, &band->scale, n, &band->work));
  Order(band, bs, false);
  MeasureWidths(band, start, column);
  const PetscInt natural = band->lower + band->upper;
  if (natural > n) {
    Order(band, bs, true);
    MeasureWidths(band, start, column);
    if (band->lower + band->upper >= natural) Order(band, bs, false);
    MeasureWidths(band, start, column);
  }
  band->lower = band->upper = PetscMax(PetscMax(band->lower, band->upper), 1);
  band->width               = 2 * band->lower + band->upper + 1;
  PetscCall(MoraMemoryRequire(PETSC_COMM_SELF, 8.0 * n * band->width, "the banded factorisation",
                              "choose another -pc_type, or fewer elements"));
  PetscCall(PetscMalloc1((size_t)n * band->width, &band->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry (i, j) is Row(band, i)[j]. */
static inline PetscReal *Row(MoraBand band, PetscInt i)
{
  return band->entry + (size_t)i * (band->width - 1) + band->lower;
}

static bool FactorWithoutExchanges(MoraBand band, const PetscInt start[], const PetscInt column[],
                                   const PetscScalar value[])
{
  const ptrdiff_t w = band->lower, down = w == 1 ? 1 : 2 * w + 1, across = w == 1 ? band->n : 1;

  memset(band->entry, 0, sizeof(PetscReal) * (size_t)band->n * (2 * w + 1));
  for (PetscInt i = 0; i < band->n; i++) {
    const ptrdiff_t row = band->place[i];

    for (PetscInt k = start[i]; k < start[i + 1]; k++)
      band->entry[row * down + (w + band->place[column[k]] - row) * across] = value[k];
  }
  return w == 1 ? MoraTridiagonalFactor(band->n, band->entry)
                : MoraCroutFactor(band->n, band->lower, band->entry);
}

static void Fill(MoraBand band, const PetscInt start[], const PetscInt column[],
                 const PetscScalar value[])
{
  memset(band->entry, 0, sizeof(PetscReal) * (size_t)band->n * band->width);
  for (PetscInt i = 0; i < band->n; i++) {
    PetscReal *row = Row(band, band->place[i]), largest = 0;

    for (PetscInt k = start[i]; k < start[i + 1]; k++) largest = PetscMax(largest, fabs(value[k]));
    band->scale[band->place[i]] = 1 / largest;
    for (PetscInt k = start[i]; k < start[i + 1]; k++)
      row[band->place[column[k]]] = value[k] / largest;
  }
}

MORA_VECTORIZED static bool Eliminate(MoraBand band)
{
  PetscInt last = 0; /* column of the pivot rows so far */

  band->reach = band->upper;
  for (PetscInt j = 0; j < band->n; j++) {
    const PetscInt below = PetscMin(band->lower, band->n - 1 - j);
    PetscReal     *row = Row(band, j), best = PIVOT_GROWTH * fabs(row[j]);
    PetscInt       p = j;

    for (PetscInt i = j + 1; i <= j + below; i++)
      if (fabs(Row(band, i)[j]) > best) best = fabs(Row(band, i)[j]), p = i;
    band->pivot[j] = p;
    last           = PetscMax(last, PetscMin(p + band->upper, band->n - 1));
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

PetscErrorCode MoraBandFactor(Mat A, MoraBand *band, bool *singular)
{
  const PetscInt    *start, *column;
  const PetscScalar *value;
  PetscInt           n;
  PetscBool          done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A banded factorisation needs a sequential AIJ matrix");
  if (!*band) PetscCall(Create(A, n, start, column, band));
  PetscCall(MatSeqAIJGetArrayRead(A, &value));
  (*band)->exchanged = !FactorWithoutExchanges(*band, start, column, value);
  if ((*band)->exchanged) Fill(*band, start, column, value);
  PetscCall(MatSeqAIJRestoreArrayRead(A, &value));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &done));
  *singular = (*band)->exchanged && !Eliminate(*band);
  PetscFunctionReturn(PETSC_SUCCESS);
}

MORA_VECTORIZED static void SolveWithExchanges(MoraBand band, const PetscScalar b[],
                                               PetscScalar y[])
{
  const PetscInt n = band->n;

  for (PetscInt i = 0; i < n; i++) y[i] = band->scale[i] * b[i];
  for (PetscInt j = 0; j < n; j++) {
    const PetscReal *row = Row(band, j), value = y[band->pivot[j]];

    y[band->pivot[j]] = y[j];
    y[j]              = value;
    for (PetscInt i = 1; i <= PetscMin(band->lower, n - 1 - j); i++) y[j + i] -= row[j - i] * value;
  }
  for (PetscInt j = n - 1; j >= 0; j--) {
    const PetscReal *row = Row(band, j);
    PetscReal        sum = y[j];

    for (PetscInt k = PetscMin(j + band->reach, n - 1); k > j; k--) sum -= row[k] * y[k];
    y[j] = sum * row[j];
  }
}

void MoraBandSolve(MoraBand band, const PetscScalar b[], PetscScalar x[])
{
  PetscReal *y = band->folded ? band->work : x;

  for (PetscInt i = 0; band->folded && i < band->n; i++) y[band->place[i]] = b[i];
  if (band->exchanged) SolveWithExchanges(band, band->folded ? y : b, y);
  else if (band->lower == 1) MoraTridiagonalSolve(band->n, band->entry, band->folded ? y : b, y);
  else MoraCroutSolve(band->n, band->lower, band->entry, band->folded ? y : b, y);
  for (PetscInt i = 0; band->folded && i < band->n; i++) x[i] = y[band->place[i]];
}

PetscErrorCode MoraBandDestroy(MoraBand *band)
{
  PetscFunctionBegin;
  if (!*band) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree4((*band)->place, (*band)->pivot, (*band)->scale, (*band)->work));
  PetscCall(PetscFree((*band)->entry));
  PetscCall(PetscFree(*band));
  PetscFunctionReturn(PETSC_SUCCESS);
}
