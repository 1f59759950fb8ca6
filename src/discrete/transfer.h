/* The L2 projection from one spline space to another on the same interval. It is integrated on the
   union of the two meshes, so it is exact, and keeps every moment that the target can test.
   Each rank does all of it. */
#pragma once
#include "space/space.h"

typedef struct MoraTransfer_ *MoraTransfer;

PetscErrorCode MoraTransferCreate(MoraSpace from, MoraSpace to, MoraTransfer *transfer);
PetscErrorCode MoraTransferDestroy(MoraTransfer *transfer);
PetscErrorCode MoraTransferApply(MoraTransfer transfer, Vec source, Vec target);

/* The three in one; between equal spaces of any dimension, a copy. */
PetscErrorCode MoraTransferOnce(MoraSpace from, Vec source, MoraSpace to, Vec target);
