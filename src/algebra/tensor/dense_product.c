/* BLAS, except with AVX-512. A BLAS that is older than the processor takes that for AVX2, as
   Debian 12's OpenBLAS does on recent ones, and then runs at half the speed of the kernel below. */
#include "algebra/tensor/dense_product.h"

#include <petscblaslapack.h>

#if defined(__x86_64__)
#define WIDE __attribute__((target("avx512f")))

/* A tile of C is held in 24 of the 32 registers. The panel of B that it reads is DEPTH rows deep at
   most, so that it stays in the first-level cache. */
enum { LANES = 8, VECTORS = 4, COLUMNS = VECTORS * LANES, ROWS = 6, DEPTH = 128 };
/* So many rows of A pass by each panel, and stay in the second-level cache for the next. */
enum { HEIGHT = 64 * ROWS };

typedef PetscReal Vector
    __attribute__((vector_size(LANES * sizeof(PetscReal)), aligned(sizeof(PetscReal)), may_alias));

typedef struct {
  size_t nrows, ncolumns, depth;
  bool   adds; /* to what C holds */
} Extent;

WIDE MORA_INLINE void Store(Extent e, size_t column, Vector sum, PetscReal c[])
{
  const bool whole = column + LANES <= e.ncolumns;

  if (whole && e.adds) sum += *(Vector *)c;
  if (whole) *(Vector *)c = sum;
  else
    for (size_t l = 0; column + l < e.ncolumns; l++) c[l] = e.adds ? c[l] + sum[l] : sum[l];
}

/* Rows beyond the last repeat it, and are not stored. */
WIDE MORA_INLINE void MultiplyTile(size_t nvectors, Extent e, MoraDense A, const Vector panel[],
                                   PetscReal C[], size_t lead)
{
  const size_t down = A.transposed ? 1 : (size_t)A.lead, right = A.transposed ? (size_t)A.lead : 1;
  const PetscReal *row[ROWS];
  Vector           sum[ROWS][VECTORS] = {{{0}}};

  for (size_t i = 0; i < ROWS; i++) row[i] = A.entry + PetscMin(i, e.nrows - 1) * down;
  for (size_t k = 0; k < e.depth; k++, panel += VECTORS)
#pragma GCC unroll 6
    for (size_t i = 0; i < ROWS; i++)
#pragma GCC unroll 4
      for (size_t v = 0; v < nvectors; v++) sum[i][v] += row[i][k * right] * panel[v];
#pragma GCC unroll 6
  for (size_t i = 0; i < ROWS; i++)
#pragma GCC unroll 4
    for (size_t v = 0; v < nvectors; v++)
      if (i < e.nrows) Store(e, v * LANES, sum[i][v], C + i * lead + v * LANES);
}

static MoraDense From(MoraDense A, size_t row, size_t column)
{
  A.entry += A.transposed ? column * A.lead + row : row * A.lead + column;
  return A;
}

WIDE MORA_INLINE void Pack(Extent e, MoraDense B, PetscReal *restrict panel)
{
  const size_t last = (e.ncolumns - 1) / LANES * LANES;

  for (size_t k = 0; k < e.depth; k++, panel += COLUMNS) {
    *(Vector *)(panel + last) = (Vector){0};
    if (B.transposed)
      for (size_t j = 0; j < e.ncolumns; j++) panel[j] = B.entry[j * B.lead + k];
    else if (e.ncolumns == COLUMNS) memcpy(panel, B.entry + k * B.lead, COLUMNS * sizeof(*panel));
    else
      for (size_t j = 0; j < e.ncolumns; j++) panel[j] = B.entry[k * B.lead + j];
  }
}

WIDE static void MultiplyPanel(Extent e, MoraDense A, MoraDense B, PetscReal C[], size_t lead)
{
  _Alignas(64) Vector panel[DEPTH * VECTORS];

  Pack(e, B, (PetscReal *)panel);
  for (size_t i = 0, nrows = e.nrows; i < nrows; i += ROWS, C += ROWS * lead) {
    e.nrows = nrows - i;
    switch ((e.ncolumns + LANES - 1) / LANES) {
    case 1: MultiplyTile(1, e, From(A, i, 0), panel, C, lead); break;
    case 2: MultiplyTile(2, e, From(A, i, 0), panel, C, lead); break;
    case 3: MultiplyTile(3, e, From(A, i, 0), panel, C, lead); break;
    default: MultiplyTile(VECTORS, e, From(A, i, 0), panel, C, lead);
    }
  }
}

static void MultiplyWide(size_t m, size_t n, size_t depth, MoraDense A, MoraDense B, PetscReal C[],
                         size_t lead)
{
  for (size_t i = 0; i < m; i += HEIGHT)
    for (size_t k = 0; k < depth; k += DEPTH)
      for (size_t j = 0; j < n; j += COLUMNS) {
        const Extent e = {PetscMin(HEIGHT, m - i), PetscMin(COLUMNS, n - j),
                          PetscMin(DEPTH, depth - k), k > 0};

        MultiplyPanel(e, From(A, i, k), From(B, k, j), C + i * lead + j, lead);
      }
}
#endif

/* BLAS reads by columns, and so sees Cᵀ = Bᵀ Aᵀ. */
PetscErrorCode MoraDenseProduct(PetscInt m, PetscInt n, PetscInt k, MoraDense A, MoraDense B,
                                PetscReal C[], PetscInt lead)
{
  const PetscBLASInt size[]  = {(PetscBLASInt)n, (PetscBLASInt)m, (PetscBLASInt)k};
  const PetscBLASInt leads[] = {(PetscBLASInt)B.lead, (PetscBLASInt)A.lead, (PetscBLASInt)lead};
  const PetscScalar  one = 1, zero = 0;

  PetscFunctionBegin;
  PetscCall(PetscLogFlops(2.0 * m * n * k));
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f")) {
    MultiplyWide((size_t)m, (size_t)n, (size_t)k, A, B, C, (size_t)lead);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
#endif
  PetscCallBLAS("BLASgemm", BLASgemm_(B.transposed ? "T" : "N", A.transposed ? "T" : "N", &size[0],
                                      &size[1], &size[2], &one, B.entry, &leads[0], A.entry,
                                      &leads[1], &zero, C, &leads[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
