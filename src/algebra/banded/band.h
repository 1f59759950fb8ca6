/* LU factorisation of a banded matrix, or of a batch of such matrices with one shape. A matrix that
   is banded but for its corners, as on a periodic axis, is folded in two to become banded. */
#pragma once
#include "base/base.h"

#include <petscpc.h>

typedef struct MoraBand_ *MoraBand;

/* The place of point k of n in the folded order: the first, the last, the second, and so on. */
static inline PetscInt MoraBandFold(PetscInt n, PetscInt k)
{
  return PetscMin(2 * k, 2 * (n - k) - 1);
}

/* A matrix in compressed rows. Entries in the same place add up. */
typedef struct {
  PetscInt           n;
  const PetscInt    *start, *column;
  const PetscScalar *value;
} MoraSparseRows;

/* Borrows those of a sequential AIJ matrix. */
PetscErrorCode MoraSparseRowsGet(Mat A, MoraSparseRows *rows);
PetscErrorCode MoraSparseRowsRestore(Mat A, MoraSparseRows *rows);

/* Factors a sequential AIJ matrix, with partial pivoting if it needs that. `band` is null, or an
   earlier result for the same pattern, whose memory is reused. */
PetscErrorCode MoraBandFactor(Mat A, MoraBand *band, bool *singular);
PetscErrorCode MoraBandFactorRows(const MoraSparseRows *A, PetscInt ncomponents, MoraBand *band,
                                  bool *singular);
/* x may be b. For a batch it must be. */
void           MoraBandSolve(MoraBand band, const PetscScalar b[], PetscScalar x[]);
PetscErrorCode MoraBandView(MoraBand band, PetscViewer viewer);
PetscErrorCode MoraBandDestroy(MoraBand *band);

/* A batch is factored side by side in the lanes of the vector unit. That rules out pivoting, so it
   suits a preconditioner. Unknown number i * ncomponents + c is component c at point i. */
typedef struct {
  PetscInt npoints, ncomponents;
  PetscInt reach; /* a point is coupled to so many on either side */
  bool     periodic;
  size_t   count;  /* of matrices */
  size_t   stride; /* between the components of a right side, [component][point][matrix] */
} MoraBandShape;

PetscErrorCode MoraBandCreateBatch(const MoraBandShape *shape, MoraBand *band);
void           MoraBandZero(MoraBand band);
/* One entry of all matrices, to be filled in. */
PetscReal *MoraBandEntry(MoraBand band, PetscInt row, PetscInt column);
void       MoraBandFactorBatch(MoraBand band, bool *singular);

/* MoraBandFactor as a PC, for one rank; PCREDUNDANT takes it to several. */
#define PCBAND "band"
PetscErrorCode PCCreate_Band(PC pc);
