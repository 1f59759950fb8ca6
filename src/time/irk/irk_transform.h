/* The Newton matrix of a collocation step.

   With one Jacobian for all stages, it is  I ⊗ J + D/dt ⊗ M + Σ L_k ⊗ J_k,  where L_k tells how a
   delay shorter than the step reads the stages. In the eigenvectors of D it falls into one real or
   complex system for each eigenvalue; of L_k only the diagonal in that basis is kept. An integral
   over the past has such an L_k too. Where a fractional derivative stands in place of the rate, its
   eigenvectors serve. */
#pragma once
#include "algebra/stage_operator.h"
#include "discrete/system.h"
#include "time/irk/butcher_tableau.h"

typedef struct MoraIRKTransform_ {
  MoraSystem         system;
  const MoraTableau *tableau;
  MoraTableau        basis;   /* a copy, with the eigenvectors in use */
  bool               rebased; /* they are those of a fractional derivative */
  bool               exact;   /* and the matrix leaves out nothing of the past */
  bool               adaptive;
  PetscInt           size; /* this rank's entries of one stage */
  PetscScalar       *transformed;
  PetscInt njacobians; /* by argument: value, rate, and the delays that are shorter than the step */
  Mat     *jacobian;
  MoraStageTerm    *term; /* by argument, in the eigenvectors of D */
  MoraStageOperator solver;
  KSP               first;
  PetscInt          iterations; /* of the blocks' solvers, in the last MoraIRKTransformSolve */
} * MoraIRKTransform;

/* The tableau is borrowed. The first block is solved by `first`, unless that is null. */
PetscErrorCode MoraIRKTransformCreate(MoraSystem system, const MoraTableau *tableau, KSP first,
                                      MoraIRKTransform *matrix);
/* Makes the solver. `adaptive` steps need new factors often, and may do without PETSc's objects. */
PetscErrorCode MoraIRKTransformSetUp(MoraIRKTransform matrix, bool adaptive);
PetscErrorCode MoraIRKTransformDestroy(MoraIRKTransform *matrix);

/* Assembles the Jacobians of the first `count` arguments at this state. */
PetscErrorCode MoraIRKTransformRenew(MoraIRKTransform matrix, PetscInt count, PetscReal t, Vec u,
                                     Vec rate);
/* Combines them for the step of size dt from t, which is the history's trial step. */
PetscErrorCode MoraIRKTransformSet(MoraIRKTransform matrix, PetscInt count, PetscReal t,
                                   PetscReal dt);
/* Turns the residuals of all stages, one after the other, into Newton's update. */
PetscErrorCode MoraIRKTransformSolve(MoraIRKTransform matrix, Vec stages, bool *solved);
/* Turns one defect into the size of the error that it causes. */
PetscErrorCode MoraIRKTransformFilter(MoraIRKTransform matrix, PetscScalar defect[]);
