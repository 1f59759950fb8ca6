/* Block LU factorisation of a real or complex combination Σ shift_k A_k of banded matrices.

   The band is cut into square tiles whose columns fill a vector register. Factoring multiplies
   tiles and solving multiplies by them, so neither waits for one unknown after the other. There is
   no pivoting, and the diagonal tiles are inverted: the caller must check the accuracy. */
#pragma once
#include "base/base.h"

#include <complex.h>

enum { MORA_TILE = 8, MORA_TILE_AREA = MORA_TILE * MORA_TILE };

typedef struct {
  PetscInt size;  /* rows */
  PetscInt n;     /* rows of tiles; the identity fills up the last */
  PetscInt reach; /* tiles on either side of the diagonal */
} MoraTiling;

/* The numbers in a real matrix, and the place of an entry among them. */
static inline size_t MoraTilingCount(const MoraTiling *tiling)
{
  return (size_t)tiling->n * (2 * tiling->reach + 1) * MORA_TILE_AREA;
}

static inline size_t MoraTilingIndex(const MoraTiling *tiling, size_t row, size_t column)
{
  const size_t tile = row / MORA_TILE * 2 * tiling->reach + tiling->reach + column / MORA_TILE;

  return tile * MORA_TILE_AREA + column % MORA_TILE * MORA_TILE + row % MORA_TILE;
}

/* `parts` is 1 for real numbers and 2 for complex ones. Of these, MORA_TILE real parts alternate
   with as many imaginary ones, in vectors too. This is the place of a real part. */
static inline size_t MoraTiledPlace(int parts, size_t index)
{
  return index / MORA_TILE * MORA_TILE * parts + index % MORA_TILE;
}

/* y = matrix x, in real numbers. */
void MoraTiledMultiply(const MoraTiling *tiling, const PetscReal matrix[], const PetscReal x[],
                       PetscReal y[]);
/* `factors` has room for `parts` real matrices. A zero pivot gives values that are not finite. */
void MoraTiledFactor(const MoraTiling *tiling, int parts, PetscInt nterms,
                     const double complex shift[], const PetscReal *const matrix[],
                     PetscReal factors[]);
/* In place. */
void MoraTiledSolve(const MoraTiling *tiling, int parts, const PetscReal factors[], PetscReal x[]);
