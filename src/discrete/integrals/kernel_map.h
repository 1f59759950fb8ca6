/* The linear map K of an integral V = K h that is a function of the coordinates: from the integrand
   h at the points of a grid to V at the assembly's points. Integrals and Jacobians share it. */
#pragma once
#include "discrete/integrals/integral_operator.h"
#include "discrete/integrals/tensor_operator.h"

typedef struct MoraKernelMap_ {
  int               references;
  MoraNonlocal      def;
  PetscReal         t;
  const MoraGather *gather;
  MoraGrid          grid;    /* borrowed */
  PetscReal        *samples; /* room for h */
  /* One of these does the work. */
  MoraIntegralOperator line;
  MoraTensorOperator   tensor;
} * MoraKernelMap;

/* The arguments are those of MoraIntegralOperatorCreate. */
PetscErrorCode MoraKernelMapCreate(const MoraGather *gather, const MoraNonlocal *def,
                                   const MoraValues *values, PetscInt ntables, MoraKernelMap *map);
MoraKernelMap  MoraKernelMapReference(MoraKernelMap map);
PetscErrorCode MoraKernelMapDestroy(MoraKernelMap *map);

/* Is `map`, which may be null, the one that a definition has at time t? */
bool MoraKernelMapServes(MoraKernelMap map, const MoraNonlocal *def, PetscReal t);
/* From its `samples`. Collective. */
PetscErrorCode MoraKernelMapApply(MoraKernelMap map, PetscReal values[]);
