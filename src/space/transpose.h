/* A rank's box of coefficients, seen from one axis as an array [outer][axis][inner], and rearranged
   so that each rank holds whole lines along that axis. The ranks of a row share out `outer`, or
   `inner` if `outer` is 1. A tensor-product operator is then applied without further messages. */
#pragma once
#include "space/space.h"

typedef struct {
  PetscInt      outer, length, inner; /* the extents of this rank's lines */
  PetscInt      first;                /* of them in the box: outer index * inner + inner index */
  PetscMPIInt   nranks;               /* in the row */
  MPI_Comm      row;
  PetscMPIInt  *counts[2], *zeros;
  MPI_Datatype *parts[2]; /* by rank of the row: of the box, and of the lines */
} MoraTranspose;

/* `outer` and `inner` are the extents of the box. Collective. */
PetscErrorCode MoraTransposeCreate(MoraSpace space, int axis, PetscInt outer, PetscInt inner,
                                   MoraTranspose *pencils);
PetscErrorCode MoraTransposeDestroy(MoraTranspose *pencils);

static inline size_t MoraTransposeSize(const MoraTranspose *pencils)
{
  return (size_t)pencils->outer * pencils->length * pencils->inner;
}

/* The two arrays may be the same if `nranks` is 1. */
PetscErrorCode MoraTransposeGather(const MoraTranspose *pencils, const PetscScalar box[],
                                   PetscScalar lines[]);
PetscErrorCode MoraTransposeScatter(const MoraTranspose *pencils, const PetscScalar lines[],
                                    PetscScalar box[]);
