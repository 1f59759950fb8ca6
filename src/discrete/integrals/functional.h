/* An integral ∫ w u that is linear in the fields of one argument is a dot product with the vector ∫
   w φ. That is kept while w stays the same, and is the integral's derivative too. */
#pragma once
#include "discrete/integrals/patches.h"

/* Starts zeroed. A weight that changes is kept for the times of one step. */
typedef struct {
  bool          applies; /* or else the integral is of another kind */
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

PetscErrorCode MoraFunctionalSetUp(MoraForm form, MoraCubature *cubature,
                                   MoraFunctional *functional);
PetscErrorCode MoraFunctionalDestroy(MoraFunctional *functional);
/* Makes factor * vector the one for time t. Collective. */
PetscErrorCode MoraFunctionalUpdate(MoraFunctional *functional, PetscReal t);
