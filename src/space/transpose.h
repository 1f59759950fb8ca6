/* The parallel transpose, as in a distributed FFT. Seen from one axis, a rank's box of coefficients
   is an array [outer][axis][inner]. The ranks in a row along that axis exchange their parts, so
   that each holds whole lines: a share of `outer`, or of `inner` if `outer` is 1. A matrix can then
   be applied along the axis without further messages. */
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
                                   MoraTranspose *transpose);
PetscErrorCode MoraTransposeDestroy(MoraTranspose *transpose);

static inline size_t MoraTransposeSize(const MoraTranspose *transpose)
{
  return (size_t)transpose->outer * transpose->length * transpose->inner;
}

/* From the box to the lines, and back. The two arrays may be the same if `nranks` is 1. */
PetscErrorCode MoraTransposeGather(const MoraTranspose *transpose, const PetscScalar box[],
                                   PetscScalar lines[]);
PetscErrorCode MoraTransposeScatter(const MoraTranspose *transpose, const PetscScalar lines[],
                                    PetscScalar box[]);
