/* The spectral radius of a time scheme with a fixed step. */
#pragma once
#include "stability/spectrum.h"

typedef struct {
  PetscReal   value, error; /* NaN if it was not computed */
  PetscReal   dt;
  char        scheme[64];
  const char *obstacle; /* why it was not, or null */
} MoraRadius;

/* For the scheme and the step of the spectrum's settings. */
PetscErrorCode MoraRadiusCompute(MoraSpectrum spectrum, MoraRadius *radius);
