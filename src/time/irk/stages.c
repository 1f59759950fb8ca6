/* The stage equations of a collocation step. */
#include "time/irk/stages.h"
#include "algebra/combine.h"

PetscErrorCode MoraStagesCreate(MoraSystem system, const MoraTableau *tableau, KSP first,
                                MoraStages *stages)
{
  const PetscInt n = tableau->stages;
  MoraStages     s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *stages = s;
  *s = (struct MoraStages_){.system = system, .tableau = tableau, .step.n = n + 1, .stale = true};
  PetscCall(PetscArraycpy(s->step.node, tableau->node, n + 1));
  PetscCall(MoraLayoutCreateVector(&system->layout, &s->u));
  PetscCall(VecDuplicate(s->u, &s->rate));
  PetscCall(VecDuplicate(s->u, &s->F));
  for (PetscInt i = 0; i <= n; i++) PetscCall(VecDuplicate(s->u, &s->step.value[i]));
  PetscCall(MoraLayoutCreateStages(&system->layout, n, &s->Z));
  PetscCall(VecDuplicate(s->Z, &s->update));
  PetscCall(MoraIRKTransformCreate(system, tableau, first, &s->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStagesDestroy(MoraStages *stages)
{
  MoraStages s = *stages;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  Vec *const vectors[] = {&s->Z, &s->update, &s->u, &s->rate, &s->F};
  for (PetscInt k = 0; k < MORA_LENGTH(vectors); k++) PetscCall(VecDestroy(vectors[k]));
  for (PetscInt i = 0; i < s->step.n; i++) PetscCall(VecDestroy(&s->step.value[i]));
  PetscCall(MoraIRKTransformDestroy(&s->matrix));
  PetscCall(PetscFree(*stages));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out = base + Σ weights[j] Z_j, by node from 1 on; `base` may be null. */
static void Combine(MoraStages s, const PetscScalar base[], const PetscReal weights[],
                    const PetscScalar Z[], PetscScalar out[])
{
  const PetscInt     size = s->system->layout.size;
  const PetscScalar *terms[MORA_MAX_NODES];
  PetscReal          factors[MORA_MAX_NODES];
  PetscInt           n = 0;

  for (PetscInt j = 1; j < s->step.n; j++) {
    const bool only_term = !base && j == 1; /* it may be, and a sum needs one */

    if (weights[j] == 0 && !only_term) continue;
    terms[n]     = Z + (size_t)(j - 1) * size;
    factors[n++] = weights[j];
  }
  if (base) terms[n] = base, factors[n++] = 1;
  MoraCombineArrays(n, factors, terms, size, out);
}

/* The value of P, from the weights of its nodes. */
static PetscErrorCode GetValue(MoraStages s, const PetscReal weights[], Vec u)
{
  const PetscScalar *Z, *start;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(s->Z, &Z));
  PetscCall(VecGetArrayRead(s->step.value[0], &start));
  PetscCall(VecGetArrayWrite(u, &out));
  Combine(s, start, weights, Z, out);
  PetscCall(VecRestoreArrayWrite(u, &out));
  PetscCall(VecRestoreArrayRead(s->step.value[0], &start));
  PetscCall(VecRestoreArrayRead(s->Z, &Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts P' into s->rate, from the weights of its nodes in a step of size 1. */
static PetscErrorCode SetRate(MoraStages s, const PetscReal slopes[])
{
  const PetscScalar *Z;
  PetscScalar       *out;
  PetscReal          weights[MORA_MAX_NODES] = {0};

  PetscFunctionBegin;
  for (PetscInt j = 0; j < s->step.n; j++) weights[j] = slopes[j] / s->dt;
  PetscCall(VecGetArrayRead(s->Z, &Z));
  PetscCall(VecGetArrayWrite(s->rate, &out));
  Combine(s, NULL, weights, Z, out);
  PetscCall(VecRestoreArrayWrite(s->rate, &out));
  PetscCall(VecRestoreArrayRead(s->Z, &Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts P and P' at any fraction of the step into s->u and s->rate. */
static PetscErrorCode Interpolate(MoraStages s, PetscReal fraction)
{
  PetscReal weights[MORA_MAX_NODES];

  PetscFunctionBegin;
  MoraLagrange(s->step.n, s->step.node, fraction, weights);
  PetscCall(GetValue(s, weights, s->u));
  MoraLagrangeSlopes(s->step.n, s->step.node, fraction, weights);
  PetscCall(SetRate(s, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Time(MoraStages s, PetscReal fraction)
{
  return s->step.start + fraction * s->dt;
}

/* F at a fraction of the step, for the value u and s->rate. */
static PetscErrorCode Defect(MoraStages s, PetscReal fraction, Vec u, PetscScalar defect[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(defect, s->system->layout.size));
  PetscCall(VecPlaceArray(s->F, defect));
  const PetscErrorCode code =
      MoraSystemAddResidual(s->system, MORA_ALL_ROWS, Time(s, fraction), u, s->rate, 1, s->F);
  PetscCall(VecResetArray(s->F));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStagesUpdateValues(MoraStages s)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < s->tableau->stages; i++)
    PetscCall(GetValue(s, s->tableau->term[i].value, s->step.value[i + 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStagesResidual(MoraStages s, Vec residual)
{
  PetscScalar *all;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(residual, &all));
  for (PetscInt i = 0; i < s->tableau->stages; i++) {
    const MoraTableauTerm *term = &s->tableau->term[i];

    PetscCall(SetRate(s, term->rate));
    PetscCall(
        Defect(s, term->time, s->step.value[i + 1], all + (size_t)i * s->system->layout.size));
  }
  PetscCall(VecRestoreArrayWrite(residual, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStagesRenewJacobians(MoraStages s)
{
  PetscFunctionBegin;
  PetscCall(Interpolate(s, 0.5));
  PetscCall(MoraIRKTransformRenew(s->matrix, s->count, Time(s, 0.5), s->u, s->rate));
  s->stale   = false;
  s->renewed = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStagesSetMatrix(MoraStages s)
{
  PetscFunctionBegin;
  PetscCall(MoraIRKTransformSet(s->matrix, s->count, s->step.start, s->dt));
  s->renewed  = false;
  s->combined = s->count;
  s->version++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A polynomial of high degree is a poor guess further than this many of its steps ahead. */
static const PetscReal FARTHEST_PREDICTION = 3;

static PetscErrorCode FollowGuide(MoraStages s)
{
  const MoraStep *guide = s->guide;
  PetscReal       weights[MORA_MAX_NODES];
  PetscScalar    *Z;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(s->Z, &Z));
  for (PetscInt i = 1; i < s->step.n; i++) {
    MoraLagrange(guide->n, guide->node, s->step.node[i], weights);
    weights[0] -= 1;
    PetscCall(VecPlaceArray(s->F, Z + (size_t)(i - 1) * s->system->layout.size));
    PetscCall(MoraCombine(guide->n, weights, guide->value, s->F));
    PetscCall(VecResetArray(s->F));
  }
  PetscCall(VecRestoreArrayWrite(s->Z, &Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first guess for Z: the last step's polynomial carried forward, if it is `wanted` and this
   step starts on it; or else 0. */
static PetscErrorCode Predict(MoraStages s, PetscReal t, PetscReal dt, bool wanted)
{
  const PetscReal    before = s->step.end - s->step.start, from = (t - s->step.start) / before;
  const bool         continues = s->solved && from >= 0 && from < 1.001; /* 1, with rounding */
  const PetscScalar *old;
  PetscScalar       *guess;
  PetscReal          there[MORA_MAX_NODES], here[MORA_MAX_NODES];

  PetscFunctionBegin;
  if (!wanted || !continues || dt >= FARTHEST_PREDICTION * before)
    PetscFunctionReturn(VecZeroEntries(s->Z));
  MoraLagrange(s->step.n, s->step.node, from, here);
  PetscCall(VecGetArrayRead(s->Z, &old));
  PetscCall(VecGetArrayWrite(s->update, &guess));
  for (PetscInt i = 1; i < s->step.n; i++) {
    MoraLagrange(s->step.n, s->step.node, from + s->step.node[i] * dt / before, there);
    for (PetscInt j = 0; j < s->step.n; j++) there[j] -= here[j];
    Combine(s, NULL, there, old, guess + (size_t)(i - 1) * s->system->layout.size);
  }
  PetscCall(VecRestoreArrayWrite(s->update, &guess));
  PetscCall(VecRestoreArrayRead(s->Z, &old));
  PetscCall(VecCopy(s->update, s->Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(MoraStages s, PetscReal t, PetscReal dt, Vec u, bool predict,
                            bool renew)
{
  const bool reshaped = dt != s->dt || s->count != s->combined;

  PetscFunctionBegin;
  PetscCall(s->guide ? FollowGuide(s) : Predict(s, t, dt, predict));
  PetscCall(VecCopy(u, s->step.value[0]));
  s->step.start = t;
  s->step.end   = t + dt;
  s->dt         = dt;
  MoraHistorySetTrial(s->system->history, &s->step);
  PetscCall(MoraStagesUpdateValues(s));
  if (renew) PetscCall(MoraStagesRenewJacobians(s));
  if (renew || reshaped) PetscCall(MoraStagesSetMatrix(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStagesSolve(MoraStages s, PetscReal t, PetscReal dt, Vec u, bool patient,
                               const MoraStageSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(MoraSystemCountImplicit(s->system, t, dt, &s->count));
  s->fixed = MoraSystemHasFixedJacobians(s->system, s->count);

  /* A step that one update solves needs neither a guess nor new Jacobians. */
  const bool exact     = MoraStagesHaveExactMatrix(s);
  const bool corrected = solver->corrected && s->count == MORA_FIRST_PAST && dt == s->dt;
  /* On moving knots the coefficients all but stand still, and the Jacobians do not. */
  const bool moving  = s->system->is.moving;
  const bool missing = moving || s->count > s->matrix->njacobians;
  const bool renew   = missing || (s->stale && !s->fixed && !corrected);

  PetscCall(Begin(s, t, dt, u, !exact && !corrected && !moving, renew));
  PetscCall(solver->iterate(solver->context));

  if (!s->solved && MoraStageOperatorIsApproximate(s->matrix->solver)) {
    MoraStageOperatorTighten(s->matrix->solver);
    PetscCall(Begin(s, t, dt, u, false, false));
    PetscCall(solver->iterate(solver->context));
  }

  /* Only a patient solve blames the guess; otherwise, it takes old Jacobians to try again. */
  const bool outdated = !renew && !s->fixed;

  if (!s->solved && !exact && (patient || outdated)) {
    PetscCall(Begin(s, t, dt, u, false, !s->fixed));
    PetscCall(solver->iterate(solver->context));
  }
  if (!s->solved) s->stale = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStagesEstimate(MoraStages s, PetscReal fraction, Vec error)
{
  PetscScalar *defect;

  PetscFunctionBegin;
  PetscCall(Interpolate(s, fraction));
  PetscCall(VecGetArrayWrite(error, &defect));
  PetscCall(Defect(s, fraction, s->u, defect));
  PetscCall(MoraIRKTransformFilter(s->matrix, defect));
  PetscCall(VecRestoreArrayWrite(error, &defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}
