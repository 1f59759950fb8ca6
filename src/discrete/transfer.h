/* The L2 projection from one spline space to another on the same domain, of any degree and spread
   over the ranks in any way. It is integrated on the union of the two meshes, so it is exact, and
   keeps every moment that the target can test. All functions are collective. */
#pragma once
#include "space/space.h"

typedef struct MoraTransfer_ *MoraTransfer;

PetscErrorCode MoraTransferCreate(MoraSpace from, MoraSpace to, MoraTransfer *transfer);
PetscErrorCode MoraTransferDestroy(MoraTransfer *transfer);
PetscErrorCode MoraTransferApply(MoraTransfer transfer, Vec source, Vec target);

/* The three in one; within one space, a copy. */
PetscErrorCode MoraTransferOnce(MoraSpace from, Vec source, MoraSpace to, Vec target);
