/* Least squares over one space-time slab, on which u = U + ξD for ξ from 0 to 1.

   With P = 1 - μ ∂xx and s = Δt a(U + D/2), the equation leaves r(ξ) = PD + s (U + ξD)_x - Δt f.
   It is made orthogonal over the slab to Pw + ξ s w_x, for every weight function w:

     F(w) = (Pw, r) + (s w_x, r/2 + s D_x/12) = 0,   where r = r(1/2).

   Second derivatives are taken element by element, and coefficients at the half step. */
#pragma once
#include "space/space.h"
#include "time/lsq/equation.h"

typedef struct MoraSlab_ *MoraSlab;

typedef struct {
  PetscReal t, dt; /* the start of the step, and its size */
  Vec       U, D;
} MoraSlabState;

/* The weights are the splines of the space, or those of one degree less on the same mesh. Refuses
   a choice that is inconsistent or singular. On an error, the caller destroys the slab. */
PetscErrorCode MoraSlabCreate(const MoraLongWave *wave, MoraSpace space, PetscInt weight_degree,
                              PetscInt quadrature, MoraSlab *slab);
PetscErrorCode MoraSlabDestroy(MoraSlab *slab);

/* Does the matrix of a uniform mesh and a constant speed take the coefficients ±1 to 0? */
bool MoraSlabLosesSawtooth(const MoraAxis *axis, PetscInt weight_degree);

/* Between fixed ends there is one weight of lower degree too many. The first is left out, unless
   this says the last. */
void MoraSlabLeaveOutLast(MoraSlab slab, bool last);

/* F, and its derivative by D, are added to all rows but those of fixed ends. The caller assembles
   the matrix, which is one of the space's DM. */
PetscErrorCode MoraSlabAddResidual(MoraSlab slab, const MoraSlabState *state, Vec F);
PetscErrorCode MoraSlabAddJacobian(MoraSlab slab, const MoraSlabState *state, Mat A);

/* Facts about the half step û = U + D/2. */
typedef struct {
  PetscReal energy; /* ∫ û² + μ û_x² */
  PetscReal gain;   /* 2 (r, û): the change of energy that the equation does not explain */
  PetscReal flow;   /* ∫ a */
  PetscReal slowest, fastest; /* the range of a */
} MoraSlabSurvey;

PetscErrorCode MoraSlabGetSurvey(MoraSlab slab, const MoraSlabState *state, MoraSlabSurvey *survey);
