/* The fixed places along an axis at which a source, a coefficient or `initial` jumps, as if(x <
   0.5, a, b), sign(x) or floor(4*x) do. */
#pragma once
#include "problem/model.h"

typedef struct {
  PetscInt   n, lasting; /* the first so many are in the equations, the others in `initial` */
  PetscReal *at;         /* in no order, and perhaps repeated */
} MoraJumps;

PetscErrorCode MoraJumpsFind(MoraModel model, int axis, MoraArena *arena, MoraJumps *jumps);
