/* An integral ∫ w u that is linear in one field is a dot product with the vector ∫ w φ. That is
   kept while w stays the same, and is the integral's derivative too. */
#pragma once
#include "assembly/patches.h"

/* Starts zeroed. A weight that changes is kept for two times, as both ends of a step need. */
typedef struct {
  MoraExpr      field; /* null if the integral is of another kind */
  MoraBlock     weight;
  MoraCubature *cubature; /* borrowed */
  MoraPatches   patches;  /* of a weight that changes, or null */
  MoraProgram   program;  /* of a factor in t alone that is kept out of the weight, or null */
  PetscReal     factor;
  PetscReal     slack; /* times that differ by less, relatively, share a vector */
  int           latest;
  PetscReal     t[2];
  Vec           vector[2];
} MoraFunctional;

PetscErrorCode MoraFunctionalSetUp(MoraForm form, MoraCubature *cubature,
                                   MoraFunctional *functional);
PetscErrorCode MoraFunctionalDestroy(MoraFunctional *functional);
/* Makes factor * vector[latest] the one for time t. Collective. */
PetscErrorCode MoraFunctionalUpdate(MoraFunctional *functional, PetscReal t);
