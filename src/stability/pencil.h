/* A system linearised about its steady state. It has the solution exp(s t) v when

     T(s) v = 0,   T(s) = s M + K + Σ exp(-s τ_j) K_j.

   M is singular in the rows of constraints. */
#pragma once
#include "base/text.h"
#include "discrete/system.h"

#include <complex.h>

typedef struct MoraPencil_ {
  MoraArena  arena;
  MoraSystem system; /* borrowed */
  Vec        state;  /* borrowed: the steady state, or 0 if the system is linear */
  PetscInt   narguments;
  PetscInt   size; /* this rank's unknowns */
  Mat (*part)[MORA_ALL_ROWS +
              1];   /* by argument, K, M, K_1, ..., and kinds of row; made at the first need */
  PetscReal **rows; /* by argument; likewise */
  Vec         work[2];
  char        failure[MORA_MESSAGE_SIZE]; /* why the analysis of this pencil could not go on */
} * MoraPencil;

/* The state is first read when a part is asked for. On an error, the caller destroys the pencil. */
PetscErrorCode MoraPencilCreate(MoraSystem system, Vec state, MoraPencil *pencil);
PetscErrorCode MoraPencilDestroy(MoraPencil *pencil);
/* The first failure is kept. */
void MoraPencilFail(MoraPencil pencil, const char *reason);

/* An argument's matrix in the rows of some kinds, borrowed. */
PetscErrorCode MoraPencilGetPart(MoraPencil pencil, PetscInt argument, unsigned kinds, Mat *A);
/* The solver for sums Σ G ⊗ A of the parts, which are close to singular near a root. Its options
   have the prefix roots_. On an error, the caller destroys the solver. */
PetscErrorCode MoraPencilCreateStageSolver(MoraPencil pencil, MoraStageBlocks blocks,
                                           MoraStageOperator *solver);
/* The size of the entries in each of this rank's rows of an argument's matrix. */
PetscErrorCode MoraPencilGetRowSizes(MoraPencil pencil, PetscInt argument, const PetscReal **rows);
/* The order of magnitude of the largest eigenvalue of M⁻¹K. */
PetscErrorCode MoraPencilFastestRate(MoraPencil pencil, PetscReal *rate);
/* The same for the border alone: the terms of low rank, and the rows of the scalars, which follow
   the fields at each point. */
PetscErrorCode MoraPencilBorderRate(MoraPencil pencil, PetscInt nfields, PetscInt nscalars,
                                    PetscReal *rate);

/* The factor of an argument's part in T(s), or in its derivative by s. */
double complex MoraPencilWeight(MoraPencil pencil, PetscInt argument, double complex s,
                                bool derived);
