/* A residual whose affine part is assembled once: sources that separate in time, and in one
   dimension the linear terms too. Only the rest is integrated at each call. */
#pragma once
#include "discrete/assembler.h"

typedef struct MoraPrecomputed_ *MoraPrecomputed;

/* Stands in for an assembler, which must outlive it. On an error, the caller destroys the result.
 */
PetscErrorCode MoraPrecomputedCreate(MoraAssembler whole, MoraPrecomputed *precomputed);
PetscErrorCode MoraPrecomputedDestroy(MoraPrecomputed *precomputed);

/* As MoraAssembleResidual. With `more`, the next call adds to the same F, in the rows that evolve
   and with the same vector in the argument of the value; stored products with it are then made
   once. */
PetscErrorCode MoraPrecomputedResidual(MoraPrecomputed precomputed, unsigned kinds,
                                       const MoraState *state, PetscReal factor, bool more, Vec F);
