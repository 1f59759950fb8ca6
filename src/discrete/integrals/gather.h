/* On an interval: values at the Gauss points of all ranks, gathered on each. */
#pragma once
#include "discrete/terms/assembly.h"

typedef struct {
  const MoraAssembly *assembly;
  PetscReal          *all; /* room for values at the Gauss points of the whole axis */
  PetscMPIInt        *counts, *starts;
} MoraGather;

/* The memory is the arena's. Both functions are collective. */
PetscErrorCode MoraGatherSetUp(MoraArena *arena, const MoraAssembly *assembly, MoraGather *gather);
PetscErrorCode MoraGatherValues(const MoraGather *gather, const PetscReal local[], PetscReal all[]);
