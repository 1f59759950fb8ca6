/* The sum of Kronecker products by which -pc_type tensor approximates a sparse matrix. */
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

/* Finds the free functions, the families and the order of the axes. Collective, as are the next. */
PetscErrorCode MoraFastDiagSetUp(MoraFastDiag *diag, MoraRows *rows);
PetscErrorCode MoraFastDiagDestroy(MoraFastDiag *diag);
/* Solves the eigenproblems of the axes that are not banded. */
PetscErrorCode MoraFastDiagFindModes(MoraFastDiag *diag, MoraRows *rows, bool *found);
/* Probes the matrix with those modes, which sets `lines`. */
PetscErrorCode MoraFastDiagFindLines(MoraFastDiag *diag, MoraRows *rows);

/* Fills a batch with the banded matrices of `count` of this rank's modes, from number `first` on.
 */
void MoraFastDiagFill(const MoraFastDiag *diag, PetscInt first, PetscInt count, MoraBand batch);
/* By row: the scaling, from both sides, that gives the matrix the diagonal of this sum. */
PetscErrorCode MoraFastDiagScale(const MoraFastDiag *diag, MoraRows *rows, PetscReal scale[]);
