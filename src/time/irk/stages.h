/* The stage equations of a collocation step of size dt from t,

     F(t + c_i dt, U_i, P'(t + c_i dt), the past) = 0,   i = 1, ..., s,

   where P is the polynomial through U_0 and the stage values U_i; and their Newton matrix. The
   unknowns are the increments Z_i = U_i - U_0, which keep digits that differences of the stage
   values would lose. */
#pragma once
#include "time/irk/irk_transform.h"

typedef struct MoraStages_ {
  MoraSystem         system;
  const MoraTableau *tableau;
  MoraStep           step;      /* P, by U_0 and the stage values; the history's trial step */
  PetscReal          dt;        /* of that step, or 0 before the first */
  Vec                Z, update; /* all stages, one after the other; the second is for any use */
  bool               solved;    /* Z solves that step */
  const MoraStep    *guide; /* if not null, the first guess changes as this does over its nodes */
  MoraIRKTransform   matrix;
  PetscInt           count;      /* of the arguments of F that depend on the stages */
  PetscInt           combined;   /* that count, when the matrix was set */
  bool               fixed;      /* their Jacobians never change */
  bool               stale;      /* they have changed enough to slow the iteration down */
  bool               renewed;    /* they are newer than the matrix */
  PetscInt           version;    /* of the matrix; it counts the times that it was set */
  Vec                u, rate, F; /* room for one stage */
} * MoraStages;

/* The tableau is borrowed. The matrix solves its first block by `first`, unless that is null. On an
   error, the caller destroys the stages. */
PetscErrorCode MoraStagesCreate(MoraSystem system, const MoraTableau *tableau, KSP first,
                                MoraStages *stages);
PetscErrorCode MoraStagesDestroy(MoraStages *stages);

/* Brings the stage values up to date with Z. */
PetscErrorCode MoraStagesUpdateValues(MoraStages stages);
/* The residuals of all stages at those values, one after the other. */
PetscErrorCode MoraStagesResidual(MoraStages stages, Vec residual);
/* Assembles the Jacobians in the middle of the step; and combines them into the matrix. */
PetscErrorCode MoraStagesRenewJacobians(MoraStages stages);
PetscErrorCode MoraStagesSetMatrix(MoraStages stages);

typedef struct {
  PetscReal enough;  /* an update below this may end the iteration */
  bool      patient; /* try hard, as no shorter step will follow */
  Vec       allowed; /* if not null, each entry of an update is weighed by `unit` over its own */
  PetscReal unit;
} MoraStageGoal;

/* An iteration for the equations. */
typedef struct {
  /* Improves Z and the stage values, and sets `solved`. */
  PetscErrorCode (*iterate)(void *context);
  void *context;
  bool  corrected; /* with the present matrix, however stale, one update is likely to do */
} MoraStageSolver;

/* Sets up the step of size dt from u at t, with a first guess and a matrix, and calls the solver.
   If that fails, it may try again from Z = 0 with new Jacobians. */
PetscErrorCode MoraStagesSolve(MoraStages stages, PetscReal t, PetscReal dt, Vec u, bool patient,
                               const MoraStageSolver *solver);

/* Are the equations linear, and does one solve with the matrix solve them? */
static inline bool MoraStagesHaveExactMatrix(MoraStages stages)
{
  const bool decoupled = stages->count == MORA_FIRST_PAST ||
                         (stages->count == stages->combined && stages->matrix->exact);

  return stages->fixed && decoupled && MoraStageOperatorIsComplete(stages->matrix->solver);
}

/* After a solve: the size of the error that the defect of P at this fraction of the step causes. */
PetscErrorCode MoraStagesEstimate(MoraStages stages, PetscReal fraction, Vec error);
