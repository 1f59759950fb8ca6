/* The problem discretised in space:  F(t, U, dU/dt, U(t - τ1), U(t - τ2), ...) = 0.
   A time scheme gives U and its rate; the delayed values come from the history. */
#pragma once
#include "discrete/history.h"
#include "discrete/precomputed.h"
#include "formula/program.h"

typedef struct MoraSystem_ {
  MoraForm        form;    /* borrowed */
  MoraHistory     history; /* borrowed */
  MoraSpace       space;
  MoraAssembler   assembler;
  const char     *prefix; /* for the options of its solvers, or null */
  Vec            *argument, *scratch;
  MoraProgram    *time;     /* by argument: its time as a function of t, or null */
  PetscInt        patience; /* residuals until their affine part is stored; or -1 */
  MoraPrecomputed precomputed;
} * MoraSystem;

PetscErrorCode MoraSystemCreate(MoraForm form, MoraSpace space, PetscInt quadrature,
                                MoraHistory history, MoraSystem *system);
PetscErrorCode MoraSystemDestroy(MoraSystem *system);

/* The state at time t, valid until the next call; `rate` may be null for 0.

   Where the history has a trial step, t is moved a few roundings into it. Data that jump at an end
   of the step, like a history that does not fit the boundary, are so taken from the right side. */
PetscErrorCode MoraSystemGetState(MoraSystem system, PetscReal t, Vec u, Vec rate,
                                  MoraState *state);

/* Changes the delayed values of that state to means over the trial step: θ times the value for its
   end, and 1 - θ times that for its start. */
PetscErrorCode MoraSystemAverageDelays(MoraSystem system, PetscReal theta);

/* F += factor * residual, in the rows of these kinds: at a state, and at that of these values. For
 * `more`, see MoraPrecomputedResidual. */
PetscErrorCode MoraSystemAssemble(MoraSystem system, unsigned kinds, const MoraState *state,
                                  PetscReal factor, bool more, Vec F);
PetscErrorCode MoraSystemAddResidual(MoraSystem system, unsigned kinds, PetscReal t, Vec u,
                                     Vec rate, PetscReal factor, Vec F);
/* A += Σ weight[argument] ∂F/∂argument, in the rows of these kinds. */
PetscErrorCode MoraSystemAddJacobian(MoraSystem system, unsigned kinds, PetscReal t, Vec u,
                                     Vec rate, const PetscReal weight[], Mat A);

/* How the argument of a delay, at time t, depends on each value of the trial step. */
void MoraSystemDelayWeights(MoraSystem system, PetscInt argument, PetscReal t,
                            PetscReal weights[MORA_MAX_NODES]);
/* Is some delay shorter than a step of this size? */
bool MoraSystemOverlaps(MoraSystem system, PetscReal dt);
