/* The type of TS that runs a scheme. */
#include "time/ts_type.h"
#include "algebra/components.h"
#include "problem/options/database.h"

#include <petsc/private/snesimpl.h>
#include <petsc/private/tsimpl.h>

/* Schemes such as cn have the names of PETSc's own types, which a program may use beside Mora. So
   the type is registered under this name, and each TS is then renamed. */
#define TSMORA "mora"

/* A step below this part of t has too few digits. */
static const PetscReal SHORTEST_STEP = 256 * PETSC_MACHINE_EPSILON;

/* An algebraic unknown may bring an error into a step, or jump within it. No shorter step cures
   that, and at index 2 it does harm. So if an error has stalled, above this share of the one
   before, the step is cut hard to see whether it ever falls. It is taken not to once the step is
   below one of two shares: of the step at which it stalled, and of t. */
static const PetscReal STALLED_ERROR = 0.5, HARD_CUT = 0.01, DEEPEST_CUT = 2e-4,
                       CROSSING_STEP = 1e-10;

MoraStepper MoraTSGetStepper(TS ts)
{
  return ts->data;
}

static PetscErrorCode TSDestroy_Mora(TS ts)
{
  MoraStepper stepper = ts->data;

  PetscFunctionBegin;
  if (stepper->data) PetscCall(stepper->scheme->destroy(stepper));
  PetscCall(PetscFree(ts->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSSetFromOptions_Mora(TS ts, MoraOptionItems PetscOptionsObject)
{
  MoraStepper stepper = ts->data;

  PetscFunctionBegin;
  if (stepper->data && stepper->scheme->set_from_options)
    PetscCall(stepper->scheme->set_from_options(stepper, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These leave no trace in the SNES: it looks most of them up anew in each solve. */
static const char *const SOLVE_OPTIONS[] = {"snes_type",
                                            "snes_view",
                                            "snes_view_pre",
                                            "snes_view_solution",
                                            "snes_converged_reason",
                                            "snes_fd",
                                            "snes_fd_color",
                                            "snes_test_function",
                                            "snes_test_jacobian",
                                            "snes_compare_explicit",
                                            "snes_compare_coloring",
                                            NULL};

static PetscErrorCode TSSetUp_Mora(TS ts)
{
  MoraStepper stepper = ts->data;
  PetscBool   fixed, single;

  PetscFunctionBegin;
  PetscCheck(stepper->data, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "This TS type works inside a MoraSolver only");
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->adapt, TSADAPTNONE, &fixed));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->snes, SNESKSPONLY, &single));
  stepper->adaptive   = !fixed;
  stepper->needs_snes = !single;
  if (single)
    PetscCall(MoraOptionsHaveAny(stepper->system->prefix, SOLVE_OPTIONS, &stepper->needs_snes));
  PetscCall(TSAdaptCandidatesClear(ts->adapt));
  PetscCall(stepper->scheme->set_up(stepper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSView_Mora(TS ts, PetscViewer viewer)
{
  MoraStepper stepper = ts->data;
  PetscBool   ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii && stepper->data) PetscCall(stepper->scheme->view(stepper, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSInterpolate_Mora(TS ts, PetscReal t, Vec u)
{
  return MoraHistoryEvaluate(MoraTSGetStepper(ts)->system->history, t, u);
}

/* An unknown of index 2 has the error of the others over the step size. If theirs is only rounding,
   a shorter step makes it worse. */
static const PetscReal ROUNDING_ERROR = 100 * PETSC_MACHINE_EPSILON;

static PetscErrorCode IsOnlyRounding(MoraStepper stepper, Vec other, bool *only)
{
  const MoraAlgebraic *algebraic = &stepper->system->algebraic;
  PetscReal           *error, *size;
  PetscInt             n;
  Vec                  difference;

  PetscFunctionBegin;
  *only = algebraic->hidden;
  if (!*only) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetBlockSize(stepper->end, &n));
  PetscCall(PetscMalloc2(n, &error, n, &size));
  PetscCall(VecDuplicate(other, &difference));
  PetscCall(VecWAXPY(difference, -1, stepper->end, other));
  PetscCall(MoraComponentNorms(difference, n, error));
  PetscCall(MoraComponentNorms(stepper->end, n, size));
  for (PetscInt c = 0; c < n; c++)
    if (!algebraic->is[c] && error[c] > ROUNDING_ERROR * size[c]) *only = false;
  PetscCall(VecDestroy(&difference));
  PetscCall(PetscFree2(error, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define TESTED "MoraTested"

PetscErrorCode MoraTSSetTested(TS ts, Vec tested)
{
  return PetscObjectCompose((PetscObject)ts, TESTED, (PetscObject)tested);
}

static PetscErrorCode DropUntested(MoraStepper stepper, Vec other)
{
  Vec tested;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)stepper->ts, TESTED, (PetscObject *)&tested));
  if (!tested) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(other, -1, stepper->end));
  PetscCall(VecPointwiseMult(other, other, tested));
  PetscCall(VecAXPY(other, 1, stepper->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error of -1 tells PETSc that there is no estimate. */
static PetscErrorCode TSEvaluateWLTE_Mora(TS ts, NormType norm, PetscInt *order, PetscReal *error)
{
  MoraStepper stepper = ts->data;
  Vec         other   = NULL;
  PetscInt    power   = 1;
  PetscReal   absolute, relative;
  bool        rounding = false;

  PetscFunctionBegin;
  *error = -1;
  if (stepper->scheme->estimate) PetscCall(stepper->scheme->estimate(stepper, &other, &power));
  if (other) PetscCall(DropUntested(stepper, other));
  if (other) PetscCall(IsOnlyRounding(stepper, other, &rounding));
  if (other && (stepper->excused || rounding))
    PetscCall(MoraSystemCopyAlgebraic(stepper->system, stepper->end, other));
  if (other)
    PetscCall(TSErrorWeightedNorm(ts, stepper->end, other, norm, error, &absolute, &relative));
  if (order) *order = power;
  stepper->error = *error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a failed solve, TSAdaptCheckStage shortens the step or ends the run. */
static PetscErrorCode Attempt(TS ts, PetscBool *solved)
{
  MoraStepper     stepper = ts->data;
  const PetscReal end     = ts->ptime + ts->time_step;

  PetscFunctionBegin;
  stepper->t  = ts->ptime;
  stepper->dt = ts->time_step;
  PetscCall(TSPreStage(ts, end));
  PetscCall(stepper->scheme->attempt(stepper));
  ts->snes_its += ts->snes->iter;
  ts->ksp_its += ts->snes->linear_its;
  PetscCall(TSPostStage(ts, end, 0, &stepper->end));
  PetscCall(TSAdaptCheckStage(ts->adapt, ts, end, stepper->end, solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rejections of one step. */
typedef struct {
  PetscReal error, dt;  /* of the last */
  PetscReal stalled_dt; /* from which the error has not fallen; or 0 */
} Rejections;

/* Excuses the algebraic unknowns, and gives the step size at which their error stalled. */
static PetscReal Excuse(MoraStepper stepper, Rejections *r)
{
  const PetscReal dt = r->stalled_dt;

  stepper->excused = 1;
  r->stalled_dt    = 0;
  return dt;
}

/* The size to try after a rejection, in place of the one proposed. Algebraic unknowns whose error
   does not fall are excused, and the step goes back to the size at which that began. */
static PetscReal Retry(MoraStepper stepper, Rejections *r, PetscReal proposed)
{
  const bool stalled = stepper->error > STALLED_ERROR * r->error;

  if (stepper->excused || !stepper->system->algebraic.count) return proposed;
  *r = (Rejections){stepper->error, stepper->dt, stalled ? fmax(r->stalled_dt, r->dt) : 0};
  if (!stalled) return proposed;
  if (stepper->dt > fmax(DEEPEST_CUT * r->stalled_dt, CROSSING_STEP * stepper->t))
    return HARD_CUT * stepper->dt;
  return Excuse(stepper, r);
}

/* With a singular memory the solution starts like a low power of t, and so does the error of the
   first step. Two rejections show that power. */
static PetscReal RetryStart(MoraStepper stepper, Rejections *r, PetscReal proposed)
{
  static const PetscReal AIM = 0.3, DEEPEST = 1e-20; /* of the tolerance; of the step */
  const PetscReal        power = log(stepper->error / r->error) / log(stepper->dt / r->dt);

  *r = (Rejections){.error = stepper->error, .dt = stepper->dt};
  if (!(power > 0)) return proposed;
  return fmin(proposed, stepper->dt * fmax(pow(AIM / stepper->error, 1 / power), DEEPEST));
}

/* After such a start, the error of a step depends on its share of the time that has passed. The
   step that is proposed for this age may so grow with the age. */
static PetscReal AgeGrowth(MoraStepper stepper)
{
  static const PetscReal GREATEST = 3;

  return stepper->dt < (GREATEST - 1) * stepper->t ? 1 + stepper->dt / stepper->t : GREATEST;
}

static PetscErrorCode TSStep_Mora(TS ts)
{
  MoraStepper stepper = ts->data;
  Rejections  so_far  = {.error = INFINITY};
  PetscReal   next_dt = ts->time_step;
  PetscBool   fixed;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->adapt, TSADAPTNONE, &fixed));
  stepper->adaptive = !fixed;
  stepper->u        = ts->vec_sol;
  for (PetscInt rejections = 0; !ts->reason; rejections++, ts->reject++) {
    const bool exhausted = ts->max_reject >= 0 && rejections > ts->max_reject;
    /* On entry to TSAdaptChoose, this tells whether the last attempt was accepted. */
    PetscBool accept = rejections || stepper->scheme->cautious ? PETSC_FALSE : PETSC_TRUE, solved;

    if (exhausted || ts->time_step <= SHORTEST_STEP * ts->ptime) {
      ts->reason = TS_DIVERGED_STEP_REJECTED;
      break;
    }
    PetscCall(Attempt(ts, &solved));
    if (!solved && so_far.stalled_dt > 0)
      ts->time_step = Excuse(stepper, &so_far); /* by rounding */
    stepper->guide = NULL;
    if (!solved) continue;
    if (stepper->dictated) break;
    PetscCall(TSAdaptChoose(ts->adapt, ts, ts->time_step, NULL, &next_dt, &accept));
    if (accept) break;
    ts->time_step = (stepper->t == 0 && stepper->system->is.remembering ? RetryStart : Retry)(
        stepper, &so_far, next_dt);
  }
  if (ts->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (stepper->excused) {
    stepper->excused--;
    next_dt = fmin(next_dt, ts->time_step);
  }
  if (stepper->adaptive && stepper->system->is.remembering) next_dt *= AgeGrowth(stepper);
  PetscCall(stepper->scheme->accept(stepper, &next_dt));
  if (stepper->end != ts->vec_sol) PetscCall(VecCopy(stepper->end, ts->vec_sol));
  ts->ptime += ts->time_step;
  ts->time_step = next_dt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSCreate_Mora(TS ts)
{
  MoraStepper stepper;

  PetscFunctionBegin;
  PetscCall(PetscNew(&stepper));
  ts->data                = stepper;
  ts->usessnes            = PETSC_TRUE;
  ts->default_adapt_type  = TSADAPTNONE;
  ts->ops->destroy        = TSDestroy_Mora;
  ts->ops->setfromoptions = TSSetFromOptions_Mora;
  ts->ops->setup          = TSSetUp_Mora;
  ts->ops->view           = TSView_Mora;
  ts->ops->step           = TSStep_Mora;
  ts->ops->evaluatewlte   = TSEvaluateWLTE_Mora;
  ts->ops->interpolate    = TSInterpolate_Mora;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTSSetScheme(TS ts, const MoraScheme *scheme, MoraSystem system, PetscInt stages)
{
  PetscFunctionBegin;
  PetscCall(TSRegister(TSMORA, TSCreate_Mora));
  PetscCall(TSSetType(ts, TSMORA));
  PetscCall(PetscObjectChangeTypeName((PetscObject)ts, scheme->name));
  MoraStepper stepper = ts->data;

  stepper->scheme = scheme;
  stepper->system = system;
  stepper->ts     = ts;
  stepper->u      = ts->vec_sol;
  PetscCall(TSGetSNES(ts, &stepper->snes));
  PetscCall(scheme->create(stepper, stages));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A layer holds few of the unknowns, so errors are measured by their maximum. */
PetscErrorCode MoraTSMakeAdaptive(TS ts, PetscReal tolerance)
{
  TSAdapt adapt;

  PetscFunctionBegin;
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, TSADAPTBASIC));
  PetscCall(TSAdaptSetStepLimits(adapt, 1e-280, PETSC_DEFAULT));
  PetscCall(TSAdaptSetSafety(adapt, 0.8, 0.8));
  PetscCall(TSAdaptSetClip(adapt, 0.1, 5));
  adapt->wnormtype = NORM_INFINITY;
  PetscCall(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool WatchesStages(TS ts)
{
  return ts->prestage || ts->poststage || ts->functiondomainerror || ts->adapt->checkstage;
}

static bool WatchesSolves(SNES snes)
{
  return snes->numbermonitors || snes->numberreasonviews || snes->errorifnotconverged;
}

static bool AltersSolves(SNES snes, Mat A)
{
  const bool lags    = snes->lagjacobian != 1 || snes->lagpreconditioner != 1;
  const bool foreign = snes->jacobian != A || snes->mf || snes->mf_operator;

  return lags || foreign || snes->ksp_ewconv;
}

/* A program may change the SNES between steps, so it is examined at each. */
PetscErrorCode MoraStepperMayBypassSNES(MoraStepper stepper, Mat A, bool *may)
{
  PetscBool single;

  PetscFunctionBegin;
  *may = false;
  if (stepper->needs_snes || stepper->adaptive) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)stepper->snes, SNESKSPONLY, &single));
  *may = single && !WatchesStages(stepper->ts) && !WatchesSolves(stepper->snes) &&
         !AltersSolves(stepper->snes, A);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStepperSolveLinear(MoraStepper stepper, Vec b, Vec x, bool *solved)
{
  SNES               snes = stepper->snes;
  KSPConvergedReason why;

  PetscFunctionBegin;
  PetscCall(KSPSolve(snes->ksp, b, x));
  PetscCall(KSPGetConvergedReason(snes->ksp, &why));
  PetscCall(KSPGetIterationNumber(snes->ksp, &snes->linear_its));
  *solved    = why >= 0;
  snes->iter = snes->nfuncs = 1;
  snes->reason              = *solved ? SNES_CONVERGED_ITS : SNES_DIVERGED_LINEAR_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
