/* The storage of a band, and the loops that factor it and substitute. Private to this folder. */
#pragma once
#include "base/base.h"

/* Without pivoting, a factorisation is accepted if no multiplier is larger than this; with it, the
   diagonal entry stays the pivot unless another is so much larger. Either bounds the growth of
   rounding errors, and spares most matrices the exchanges. */
#define MORA_LARGEST_MULTIPLIER 10

/* With w = width, entry (i, j) of matrix k is entry[i * down + (w + j - i) * across + k], and
   those beyond the matrix are 0. The kernel sets the two strides:

     kernel        down                across
     Crout         2 w + 1             1
     tridiagonal   1                   n
     pivoting      3 w + 1             1         with room for the fill of exchanged rows
     batch         (2 w + 1) count     count  */
typedef struct {
  PetscInt   n, width; /* width: the diagonals on either side of the main one */
  size_t     count, down, across;
  PetscReal *entry;
  /* Of the pivoting kernel, by row: the row that it is exchanged with, and its scaling. */
  PetscInt  *pivot;
  PetscReal *scale;
  PetscInt   reach; /* of U beyond the diagonal */
  /* Of the batch kernel, by row: where its values lie in a right side. */
  size_t *offset;
} MoraBandStorage;

typedef struct {
  const char *name;
  void (*set_strides)(MoraBandStorage *band);
  bool (*factor)(MoraBandStorage *band); /* in place; false if a pivot is too small */
  void (*solve)(const MoraBandStorage *band, const PetscScalar b[], PetscScalar x[]);
} MoraBandKernel;

extern const MoraBandKernel MoraBandCrout, MoraBandTridiagonal, MoraBandPivoting, MoraBandBatch;

static inline PetscReal *MoraBandAt(const MoraBandStorage *band, PetscInt i, PetscInt j)
{
  return band->entry + i * band->down + (band->width + j - i) * band->across;
}
