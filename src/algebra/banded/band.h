/* LU factorisation of a banded matrix, with scaled rows and threshold pivoting if it needs that. A
   matrix that is banded but for its corners, as on a periodic axis, is folded in two to become
   banded. */
#pragma once
#include "base/base.h"

#include <petscpc.h>

typedef struct MoraBand_ *MoraBand;

/* Factors a sequential AIJ matrix. `band` is null, or an earlier result whose memory is reused. */
PetscErrorCode MoraBandFactor(Mat A, MoraBand *band, bool *singular);
/* x may be b. */
void           MoraBandSolve(MoraBand band, const PetscScalar b[], PetscScalar x[]);
PetscErrorCode MoraBandDestroy(MoraBand *band);

/* The same as a PC, for one rank; PCREDUNDANT takes it to several. */
#define PCBAND "band"
PetscErrorCode PCCreate_Band(PC pc);
