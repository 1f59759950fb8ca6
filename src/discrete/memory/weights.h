/* Product integration over the past: the weights with which a kernel reads a polynomial in time.
   They are exact but for rounding, also where the kernel is weakly singular, jumps or has a narrow
   peak. */
#pragma once
#include "discrete/history.h"

typedef struct MoraLagWeights_ *MoraLagWeights;

/* For times up to `end`. On an error, the caller destroys the weights. */
PetscErrorCode MoraLagWeightsCreate(MoraHereditary h, PetscReal end, MoraLagWeights *weights);
PetscErrorCode MoraLagWeightsDestroy(MoraLagWeights *weights);

/* The integral at time t gets Σ w[j] g_j from a polynomial on [start, end] that has the values g_j
   at the n Gauss points. What lies after t, or outside the limits, does not count. */
PetscErrorCode MoraLagWeightsGet(MoraLagWeights weights, PetscReal t, PetscReal start,
                                 PetscReal end, PetscInt n, PetscReal w[MORA_MAX_NODES]);

/* How long a stretch of the past may be, if the kernel is to be a polynomial with MORA_MAX_NODES
   coefficients on it from this lag on and for ever. 0 unless the integral is a convolution that
   reaches back to the start. */
PetscErrorCode MoraLagWeightsSmoothWidth(MoraLagWeights weights, PetscReal lag, PetscReal *width);
