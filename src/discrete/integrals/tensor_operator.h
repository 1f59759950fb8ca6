/* An integral that is a function of the coordinates, as a product of linear maps, one along each
   axis. It takes the integrand at the points of its own grid to the integral at the assembly's. */
#pragma once
#include "discrete/terms/assembly.h"

typedef struct MoraTensorOperator_ *MoraTensorOperator;

/* For an integral with a known kernel, at time t. On an interval it is null unless the integral is
   a convolution with few Fourier modes. After an error, the caller destroys it. Collective. */
PetscErrorCode MoraTensorOperatorCreate(const MoraAssembly *assembly, const MoraNonlocal *def,
                                        PetscReal t, MoraTensorOperator *op);
PetscErrorCode MoraTensorOperatorDestroy(MoraTensorOperator *op);

MoraGrid MoraTensorOperatorGetGrid(MoraTensorOperator op);
/* Both arrays are stored tile after tile. Collective. */
PetscErrorCode MoraTensorOperatorApply(MoraTensorOperator op, const PetscReal samples[],
                                       PetscReal values[]);
