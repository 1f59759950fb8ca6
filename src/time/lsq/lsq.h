/* What a TS of the type lsq has worked out, for the analysis of its stability. */
#pragma once
#include "time/lsq/slab.h"

typedef struct {
  MoraLongWave wave;
  PetscInt     weight_degree, quadrature;
  MoraSlab     slab;
} MoraLeastSquares;

/* The TS has been set up, and owns the result. */
const MoraLeastSquares *MoraLeastSquaresOf(TS ts);
