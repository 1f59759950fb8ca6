/* The sum of Kronecker products that stands for a sparse matrix in -pc_type tensor. */
#pragma once
#include "algebra/banded/band.h"
#include "algebra/tensor/eigenbasis.h"
#include "space/rows.h"

/* Components that are fixed on the same sides form a family and share their modes. The couplings
   between families are left out. Starts zeroed but for the space. */
typedef struct {
  MoraSpace space;
  int       order[3];         /* the axes; the last is the banded one, and in 2D the second is z */
  MoraRange (*free)[3];       /* by component and axis */
  PetscInt *family;           /* by component: the first of its family */
  MoraEigenbasis (*modes)[3]; /* by component and axis */
  /* [function][component][neighbour][component][probe of order[1]] along the banded axis */
  MoraProbes *lines;
} MoraFastDiag;

/* All collective. The first also finds the free functions and the order of the axes. */
PetscErrorCode MoraFastDiagSetUp(MoraFastDiag *k, MoraRows *rows);
PetscErrorCode MoraFastDiagDestroy(MoraFastDiag *k);
PetscErrorCode MoraFastDiagFindModes(MoraFastDiag *k, MoraRows *rows, bool *found);
PetscErrorCode MoraFastDiagFindLines(MoraFastDiag *k, MoraRows *rows);

/* Fills a batch with the banded matrices of `count` of this rank's modes, from number `first` on.
 */
void MoraFastDiagFill(const MoraFastDiag *k, PetscInt first, PetscInt count, MoraBand batch);
/* By row: the scaling, from both sides, that gives the matrix the diagonal of this sum. */
PetscErrorCode MoraFastDiagScale(const MoraFastDiag *k, MoraRows *rows, PetscReal scale[]);
