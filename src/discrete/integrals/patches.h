/* The vector ∫ w φ on an interval, for a weight w(x, t) that is needed at many times.

   On a patch of many elements, a smooth weight is a polynomial to within rounding. So it is sampled
   at a few nodes, whose Lagrange polynomials are integrated against the splines once. A patch on
   which the samples do not prove this is integrated point by point. */
#pragma once
#include "discrete/block.h"
#include "discrete/integrals/cubature.h"

typedef struct MoraPatches_ *MoraPatches;

/* The pieces of `weight` are the weights of φ or its derivatives. Both arguments must outlive the
 * patches, which are null if they do not apply. */
PetscErrorCode MoraPatchesCreate(MoraBlock *weight, const MoraCubature *cubature,
                                 MoraPatches *patches);
PetscErrorCode MoraPatchesDestroy(MoraPatches *patches);
/* owned[φ] += ∫ w φ, at the time of the cubature. */
PetscErrorCode MoraPatchesAddToVector(MoraPatches patches, PetscScalar owned[]);
