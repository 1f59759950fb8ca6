/* A simplified Newton iteration for the stage equations. What its matrix leaves out, and what a
   stale Jacobian misses, Anderson's acceleration makes up for. */
#include "algebra/combine.h"
#include "problem/database.h"
#include "time/irk/irk_internal.h"

#include <petsc/private/snesimpl.h>

static const PetscReal FAST  = 0.02; /* a contraction by this much keeps the Jacobian */
static const PetscReal NOISE = 1e-9; /* an update that stalls below this, relatively, is rounding */
enum { HASTY_ITERATIONS = 12, PATIENT_ITERATIONS = 60, RENEWAL_INTERVAL = 7 };

static PetscErrorCode SNESView_Simplified(SNES snes, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "simplified Newton iteration for the stages, with Anderson's acceleration\n"));
  PetscCall(PetscViewerASCIIPrintf(
      viewer,
      "its tolerances bound the update; an adaptive step also "
      "accepts one well below its own, and is shortened after %d iterations\n",
      HASTY_ITERATIONS));
  PetscCall(PetscViewerASCIIPrintf(viewer, "solver of the first decoupled block:\n"));
  PetscCall(KSPView(snes->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonSetDefaults(SNES snes)
{
  static const char *const honoured[] = {"snes_rtol",           "snes_stol",
                                         "snes_atol",           "snes_max_it",
                                         "snes_view",           "snes_converged_reason",
                                         "snes_monitor",        "snes_monitor_short",
                                         "snes_monitor_cancel", NULL};
  const char              *prefix     = ((PetscObject)snes)->prefix;
  bool                     asks_more, preconditions;

  PetscFunctionBegin;
  PetscCall(MoraOptionsHaveStem(prefix, "snes_", honoured, &asks_more));
  PetscCall(MoraOptionsHaveStem(prefix, "npc_", NULL, &preconditions));
  if (asks_more || preconditions) PetscFunctionReturn(MoraIRKNewtonSetNewtonDefaults(snes));
  PetscCall(SNESSetType(snes, SNESSHELL));
  PetscCall(SNESSetTolerances(snes, 1e-300, 0, 4 * PETSC_MACHINE_EPSILON, PATIENT_ITERATIONS,
                              PETSC_MAX_INT));
  PetscCall(SNESSetNormSchedule(snes, SNES_NORM_NONE));
  snes->ops->view = SNESView_Simplified;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsSimplified(SNES snes)
{
  return snes->ops->view == SNESView_Simplified;
}

/* SNESSolve is not called, so what it would provide to monitors and views is set here. */
static PetscErrorCode SetUpSimplified(MoraIRKNewton s)
{
  const char *prefix = ((PetscObject)s->snes)->prefix;
  PetscBool   views, gives_reason;

  PetscFunctionBegin;
  PetscCall(MoraIRKUpdateCreate(s->matrix, &s->drift));
  PetscCall(SNESSetSolution(s->snes, s->Z));
  s->snes->setupcalled = PETSC_TRUE;
  PetscCall(PetscOptionsHasName(NULL, prefix, "-snes_view", &views));
  PetscCall(PetscOptionsHasName(NULL, prefix, "-snes_converged_reason", &gives_reason));
  s->reports = views || gives_reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonCreate(MoraSystem system, const MoraTableau *tableau, SNES snes,
                                   MoraIRKNewton *stages)
{
  const PetscInt n = tableau->stages;
  MoraIRKNewton  s;
  KSP            first = NULL;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *stages = s;
  *s      = (struct MoraIRKNewton_){
           .system = system, .tableau = *tableau, .snes = snes, .step.n = n + 1, .stale = true};
  PetscCall(PetscArraycpy(s->step.node, tableau->node, n + 1));
  PetscCall(DMCreateGlobalVector(system->space->dm, &s->u));
  PetscCall(VecDuplicate(s->u, &s->rate));
  PetscCall(VecDuplicate(s->u, &s->F));
  for (PetscInt i = 0; i <= n; i++) PetscCall(VecDuplicate(s->u, &s->step.value[i]));
  PetscCall(VecGetLocalSize(s->u, &s->size));
  PetscCall(VecCreateMPI(system->space->comm, n * s->size, PETSC_DETERMINE, &s->Z));
  PetscCall(VecDuplicate(s->Z, &s->update));
  if (IsSimplified(snes)) PetscCall(SNESGetKSP(snes, &first));
  PetscCall(MoraIRKTransformCreate(system, &s->tableau, first, &s->matrix));
  PetscCall(IsSimplified(snes) ? SetUpSimplified(s) : MoraIRKNewtonSetUpSNES(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonDestroy(MoraIRKNewton *stages)
{
  MoraIRKNewton s = *stages;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  Vec *const vectors[] = {&s->Z, &s->update, &s->u, &s->rate, &s->F, &s->values};
  for (PetscInt k = 0; k < MORA_LENGTH(vectors); k++) PetscCall(VecDestroy(vectors[k]));
  for (PetscInt i = 0; i < s->step.n; i++) PetscCall(VecDestroy(&s->step.value[i]));
  PetscCall(MoraIRKUpdateDestroy(&s->drift));
  PetscCall(MoraIRKTransformDestroy(&s->matrix));
  PetscCall(MoraAndersonDestroy(&s->anderson));
  PetscCall(PetscFree(*stages));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out = base + Σ weights[j] Z_j; `base` may be null. */
static void Mix(MoraIRKNewton s, const PetscScalar base[], const PetscReal weights[],
                const PetscScalar Z[], PetscScalar out[])
{
  const PetscScalar *terms[MORA_MAX_NODES];
  PetscReal          factors[MORA_MAX_NODES];
  PetscInt           n = 0;

  for (PetscInt j = 0; j < s->tableau.stages; j++)
    if (weights[j] != 0 || (!base && !j))
      terms[n] = Z + (size_t)j * s->size, factors[n++] = weights[j];
  if (base) terms[n] = base, factors[n++] = 1;
  MoraCombineArrays(n, factors, terms, s->size, out);
}

/* P or its rate at a fraction of the step. Both come from the increments Z, which keep digits that
   differences of the stage values would lose. */
static PetscErrorCode Polynomial(MoraIRKNewton s, PetscReal fraction, bool rate, Vec v)
{
  const PetscScalar *Z, *start;
  PetscScalar       *out;
  PetscReal          weights[MORA_MAX_NODES];

  PetscFunctionBegin;
  (rate ? MoraLagrangeSlopes : MoraLagrange)(s->step.n, s->step.node, fraction, weights);
  for (PetscInt j = 0; rate && j < s->step.n; j++) weights[j] /= s->dt;
  PetscCall(VecGetArrayRead(s->Z, &Z));
  PetscCall(VecGetArrayRead(s->step.value[0], &start));
  PetscCall(VecGetArrayWrite(v, &out));
  Mix(s, rate ? NULL : start, weights + 1, Z, out);
  PetscCall(VecRestoreArrayWrite(v, &out));
  PetscCall(VecRestoreArrayRead(s->step.value[0], &start));
  PetscCall(VecRestoreArrayRead(s->Z, &Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonUpdateValues(MoraIRKNewton s)
{
  PetscFunctionBegin;
  for (PetscInt i = 1; i < s->step.n; i++)
    PetscCall(Polynomial(s, s->step.node[i], false, s->step.value[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Time(MoraIRKNewton s, PetscReal fraction)
{
  return s->step.start + fraction * s->dt;
}

/* The residual of P at a fraction of the step, where it has the value u. */
static PetscErrorCode Defect(MoraIRKNewton s, PetscReal fraction, Vec u, PetscScalar defect[])
{
  PetscFunctionBegin;
  PetscCall(Polynomial(s, fraction, true, s->rate));
  PetscCall(PetscArrayzero(defect, s->size));
  PetscCall(VecPlaceArray(s->F, defect));
  const PetscErrorCode code =
      MoraSystemAddResidual(s->system, MORA_ALL_ROWS, Time(s, fraction), u, s->rate, 1, s->F);
  PetscCall(VecResetArray(s->F));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CountArgumentsInStep(MoraIRKNewton s, PetscReal dt)
{
  MoraForm form = s->system->form;
  PetscInt k    = MORA_FIRST_PAST;

  while (k < form->narguments && form->argument[k].delay < dt * (1 - 1e-12)) k++;
  return k;
}

PetscErrorCode MoraIRKNewtonRenewJacobians(MoraIRKNewton s)
{
  PetscFunctionBegin;
  PetscCall(Polynomial(s, 0.5, false, s->u));
  PetscCall(Polynomial(s, 0.5, true, s->rate));
  PetscCall(MoraIRKTransformRenew(s->matrix, s->count, Time(s, 0.5), s->u, s->rate));
  s->stale = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonSetMatrix(MoraIRKNewton s)
{
  PetscFunctionBegin;
  PetscCall(MoraIRKTransformSet(s->matrix, s->count, s->step.start, s->dt));
  MoraIRKUpdateReset(s->drift);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonResidual(MoraIRKNewton s, Vec residual)
{
  PetscScalar *all;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(residual, &all));
  for (PetscInt i = 1; i < s->step.n; i++)
    PetscCall(Defect(s, s->step.node[i], s->step.value[i], all + (size_t)(i - 1) * s->size));
  PetscCall(VecRestoreArrayWrite(residual, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the Newton update in s->update. */
static PetscErrorCode FindUpdate(MoraIRKNewton s, PetscInt iteration, bool *solved)
{
  PetscFunctionBegin;
  PetscCall(MoraIRKNewtonResidual(s, s->update));
  s->snes->nfuncs++;
  if (s->snes->numbermonitors) {
    PetscCall(VecNorm(s->update, NORM_2, &s->snes->norm));
    PetscCall(SNESMonitor(s->snes, iteration, s->snes->norm));
  }
  PetscCall(MoraIRKTransformSolve(s->matrix, s->update, solved));
  s->snes->linear_its += s->matrix->iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries the last step's polynomial forward, if this step continues it and is not much longer. */
static PetscErrorCode Predict(MoraIRKNewton s, PetscReal t, PetscReal dt, bool wanted)
{
  const PetscReal    before = s->step.end - s->step.start, from = (t - s->step.start) / before;
  const PetscScalar *old;
  PetscScalar *new;
  PetscReal there[MORA_MAX_NODES], here[MORA_MAX_NODES];

  PetscFunctionBegin;
  if (!wanted || s->snes->reason <= 0 || !(from >= 0 && from < 1.001 && dt < 3 * before)) {
    PetscCall(VecZeroEntries(s->Z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MoraLagrange(s->step.n, s->step.node, from, here);
  PetscCall(VecGetArrayRead(s->Z, &old));
  PetscCall(VecGetArrayWrite(s->update, &new));
  for (PetscInt i = 1; i < s->step.n; i++) {
    MoraLagrange(s->step.n, s->step.node, from + s->step.node[i] * dt / before, there);
    for (PetscInt j = 0; j < s->step.n; j++) there[j] -= here[j];
    Mix(s, NULL, there + 1, old, new + (size_t)(i - 1) * s->size);
  }
  PetscCall(VecRestoreArrayWrite(s->update, &new));
  PetscCall(VecRestoreArrayRead(s->Z, &old));
  PetscCall(VecCopy(s->update, s->Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  most; /* iterations */
  PetscReal enough, scale;
  bool      exact;  /* one update solves the step */
  bool      drifts; /* it does so once the drift is added */
} Iteration;

static PetscErrorCode Iterate(MoraIRKNewton s, const Iteration *it)
{
  SNES      snes = s->snes;
  PetscReal size, last = 0, first = 0, goal = it->enough, scale = it->scale;
  bool      solved;

  PetscFunctionBegin;
  snes->reason = SNES_CONVERGED_ITERATING;
  snes->nfuncs = snes->linear_its = 0;
  s->anderson.count               = 0;
  for (snes->iter = 0; !snes->reason; snes->iter++, last = size) {
    if (snes->iter && snes->iter % RENEWAL_INTERVAL == 0 && it->most > HASTY_ITERATIONS &&
        !s->fixed && last > 1e-6 * scale) {
      PetscCall(MoraIRKNewtonRenewJacobians(s));
      PetscCall(MoraIRKNewtonSetMatrix(s));
      s->anderson.count = 0;
    }
    PetscCall(FindUpdate(s, snes->iter, &solved));
    if (it->drifts) PetscCall(MoraIRKUpdateCorrect(s->drift, s->update));
    PetscCall(VecNorm(s->update, NORM_1, &size)); /* which, unlike the maximum, keeps a NaN */
    if (isfinite(size)) PetscCall(VecNorm(s->update, NORM_INFINITY, &size));
    if (!snes->iter) {
      first = size;
      scale = fmax(scale, size);
      goal  = fmax(fmax(goal, snes->abstol), fmax(snes->stol * scale, snes->rtol * first));
    }
    const PetscReal rate = snes->iter ? size / last : 0.5;

    if (!solved) snes->reason = SNES_DIVERGED_LINEAR_SOLVE;
    else if (!isfinite(size)) snes->reason = SNES_DIVERGED_FUNCTION_NANORINF;
    else if (it->exact || it->drifts) snes->reason = SNES_CONVERGED_ITS;
    else if (size * fmin(2 * rate, 1) <= goal ||
             (snes->iter > 2 && rate > 0.9 && size < NOISE * fmin(scale, 1e3 * first)))
      snes->reason = SNES_CONVERGED_SNORM_RELATIVE;
    else if (size > (it->most > HASTY_ITERATIONS ? 1e3 : 2) * first)
      snes->reason = SNES_DIVERGED_DTOL;
    else if (snes->iter + 1 >= it->most) snes->reason = SNES_DIVERGED_MAX_IT;
    if (snes->iter == 1) s->stale = rate > FAST;
    if (!snes->reason && snes->iter && (rate > FAST || s->anderson.count))
      PetscCall(MoraAndersonImprove(&s->anderson, s->update));
    PetscCall(VecAXPY(s->Z, 1, s->update));
    PetscCall(MoraIRKNewtonUpdateValues(s));
  }
  if (s->reports) {
    PetscCall(SNESConvergedReasonViewFromOptions(snes));
    PetscCall(SNESViewFromOptions(snes, NULL, "-snes_view"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonSolve(MoraIRKNewton s, PetscReal t, PetscReal dt, Vec u,
                                  PetscReal enough, bool patient)
{
  MoraForm  form = s->system->form;
  Iteration it = {.most = patient ? s->snes->max_its : PetscMin(s->snes->max_its, HASTY_ITERATIONS),
                  .enough = enough};

  PetscFunctionBegin;
  MoraRequire(s->values || IsSimplified(s->snes),
              "the type of the SNES was changed; under radau and gauss, choose it with -snes_type "
              "before the set-up");
  s->count = CountArgumentsInStep(s, dt);
  s->fixed = s->count > MORA_FIRST_PAST ? form->linear && form->autonomous : form->fixed_matrix;
  it.exact =
      s->fixed && s->count == MORA_FIRST_PAST && MoraStageOperatorIsComplete(s->matrix->solver);
  PetscCall(VecNorm(u, NORM_INFINITY, &it.scale));
  /* The second attempt starts from u, with a new Jacobian. */
  for (int attempt = 0; attempt < 2; attempt++) {
    const bool resized = dt != s->dt, apart = s->count == MORA_FIRST_PAST;
    const bool drifts = apart && !resized && MoraIRKUpdateIsPromising(s->drift);
    const bool renew =
        s->count > s->matrix->njacobians || (!s->fixed && ((s->stale && !drifts) || attempt));

    PetscCall(Predict(s, t, dt, !it.exact && !drifts && !attempt));
    PetscCall(VecCopy(u, s->step.value[0]));
    s->step.start = t;
    s->step.end   = t + dt;
    s->dt         = dt;
    MoraHistorySetTrial(s->system->history, &s->step);
    PetscCall(MoraIRKNewtonUpdateValues(s));
    if (renew) PetscCall(MoraIRKNewtonRenewJacobians(s));
    if (renew || resized) PetscCall(MoraIRKNewtonSetMatrix(s));
    if (apart) PetscCall(MoraIRKUpdateSet(s->drift, dt, &it.drifts));
    PetscCall(s->values ? MoraIRKNewtonSolveBySNES(s) : Iterate(s, &it));
    if (s->snes->reason > 0 || it.exact || (!patient && (renew || s->fixed))) break;
  }
  if (s->snes->reason < 0) s->stale = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonEstimate(MoraIRKNewton s, PetscReal fraction, Vec error)
{
  PetscScalar *defect;

  PetscFunctionBegin;
  PetscCall(Polynomial(s, fraction, false, s->u));
  PetscCall(VecGetArrayWrite(error, &defect));
  PetscCall(Defect(s, fraction, s->u, defect));
  PetscCall(MoraIRKTransformFilter(s->matrix, defect));
  PetscCall(VecRestoreArrayWrite(error, &defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}
