/* An integral ∫ w u that is linear in the fields of one argument is a dot product with the vector
   ∫ w φ. That vector is kept while w stays the same, and is the integral's derivative too. */
#pragma once
#include "discrete/integrals/patches.h"

/* A weight that changes has a vector for each of the times of one step. */
typedef struct {
  PetscInt      argument;
  MoraBlock     weight;
  MoraCubature *cubature; /* borrowed */
  MoraPatches   patches;  /* of a weight that changes, or null */
  MoraProgram   program;  /* of a factor in t alone that is kept out of the weight, or null */
  PetscReal     factor;
  Vec           vector; /* one of those kept; it does not change while an operator shares it */
  PetscReal     slack;  /* times that differ by less, relatively, share a vector */
  MoraArena     arena;
  PetscInt      n;
  struct {
    PetscReal t;
    Vec       vector;
  } * kept;
} MoraFunctional;

/* A functional for each argument that a linear integral reads, and none for any other integral. The
   array is the arena's; the n functionals are to be destroyed after an error too. */
PetscErrorCode MoraFunctionalsCreate(MoraArena *arena, MoraForm form, MoraCubature *cubature,
                                     PetscInt *n, MoraFunctional **functional);
PetscErrorCode MoraFunctionalDestroy(MoraFunctional *functional);
/* Makes factor * vector the one for time t. Collective. */
PetscErrorCode MoraFunctionalUpdate(MoraFunctional *functional, PetscReal t);

/* Does one vector serve for all times? */
static inline bool MoraFunctionalIsSteady(const MoraFunctional *functional)
{
  return isinf(functional->slack);
}
