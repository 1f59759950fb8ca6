/* The quadrature grids of moving knots, at each time at which a step evaluates the form. They are
   kept through Newton's iteration, and renewed in place for the next step. */
#pragma once
#include "discrete/terms/assembly.h"

/* Starts zeroed. The snapshot `space` is that at time `epoch`. */
typedef struct MoraMovingGrids_ {
  MoraSpace space;
  PetscReal epoch;
  PetscInt  count; /* of the times that were asked for since then */
  struct MoraGridsAtTime_ {
    PetscReal t;
    MoraSpace space;
    MoraGrid  grid[MORA_NUM_REGIONS];
  } at[16]; /* more than the stages of a step, its Jacobian and its estimate take */
} MoraMovingGrids;

/* The snapshots must all be of the assembly's space. */
PetscErrorCode MoraMovingGridsSet(MoraMovingGrids *grids, MoraSpace space, PetscReal epoch);
PetscErrorCode MoraMovingGridsDestroy(MoraMovingGrids *grids);

/* If the knots move, puts the blocks of a set on the grids of the time of a state. */
PetscErrorCode MoraMovingGridsPlace(const MoraOpenState *state, MoraBlockSet *set);

/* The formula with each rate u_t as that of the coefficients plus the drift; see space/motion.h. */
MoraExpr MoraAddDrift(MoraExpr f);
