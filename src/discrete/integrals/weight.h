/* The known weight of an integral, sampled and searched along lines that are parallel to an axis.
 */
#pragma once
#include "discrete/integrals/places.h"
#include "formula/program.h"
#include "formula/search/features.h"

typedef struct {
  MoraExpr    shape; /* see formula/shape.h */
  MoraProgram program;
  MoraSearch  search; /* its sides are x, y, z and t */
} MoraWeight;

/* The points that differ from `at`, which is indexed by MORA_X to MORA_T, along one axis only. */
typedef struct {
  PetscReal at[4];
  int       axis;
  PetscReal from, to; /* ascending */
} MoraSlice;

enum { MORA_MOST_SAMPLES = 64 };

PetscErrorCode MoraWeightSetUp(MoraExpr integrand, MoraWeight *weight);
PetscErrorCode MoraWeightDestroy(MoraWeight *weight);

/* At n <= MORA_MOST_SAMPLES places of a slice. What is not finite becomes 0. */
PetscErrorCode MoraWeightSample(const MoraWeight *weight, const MoraSlice *slice, PetscInt n,
                                const PetscReal x[], PetscReal values[]);
/* Divides a slice into cells that hide nothing from a Gauss rule. Lists their inner `edges`, and
   among these the `corners` at which the weight jumps, has a kink or is singular. `corners` may be
   null. */
PetscErrorCode MoraWeightDivide(MoraWeight *weight, const MoraSlice *slice, MoraPlaces *edges,
                                MoraPlaces *corners);
