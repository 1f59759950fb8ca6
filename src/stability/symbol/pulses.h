/* Narrow pulses in the coefficients of a pencil, which a grid of samples would pass over. */
#pragma once
#include "stability/pencil.h"

typedef struct {
  PetscInt n;
  PetscReal (*point)[3];          /* spread over each pulse */
  char unseen[MORA_MESSAGE_SIZE]; /* names one that the mesh does not see, or is empty */
} MoraPencilPulses;

PetscErrorCode MoraPencilFindPulses(MoraPencil pencil, MoraArena *arena, MoraPencilPulses *pulses);
