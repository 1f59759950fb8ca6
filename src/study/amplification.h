/* Fourier analysis of -ts_type lsq. With the speed a frozen, a step multiplies the wave exp(ikx) by

     g = 1 - B(θ)/A(θ),   θ = kh,

   where A and B are the symbols of the assembled matrices in A D = -B U. */
#pragma once
#include "time/run.h"

/* The analysis is made for the least and the greatest speed in the initial state. */
enum { MORA_NUM_SPEEDS = 2 };

typedef struct {
  PetscReal theta, modulus[MORA_NUM_SPEEDS], phase[MORA_NUM_SPEEDS];
} MoraMode;

typedef struct {
  PetscInt  weight_degree;
  PetscReal h, dt, mu, speed[MORA_NUM_SPEEDS];
  PetscInt  nmodes; /* the waves that fit the mesh, or an even choice of them if they are many */
  MoraMode *mode;
  PetscReal radius, theta; /* the largest modulus, and its place */
  PetscReal onset;    /* the least θ with a modulus above 1 beyond rounding; NaN if none has */
  bool      singular; /* A(π) = 0, so that the radius grows without bound as h shrinks */
  bool      neutral;  /* in the equation, small waves on a constant state keep their energy */
} MoraAmplification;

/* For a run of lsq that has not begun. Every rank gets the result, which starts zeroed. */
PetscErrorCode MoraAmplificationCompute(MoraRun run, MoraAmplification *result);
PetscErrorCode MoraAmplificationDestroy(MoraAmplification *result);
