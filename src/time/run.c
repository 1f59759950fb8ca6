/* One discretisation of a problem, advanced step by step. */
#include "time/run.h"
#include "algebra/components.h"
#include "base/interrupt.h"
#include "discrete/end_mass.h"
#include "discrete/newton.h"
#include "form/nonlocal/delays.h"
#include "form/stabilisation.h"
#include "space/motion.h"
#include "time/breaking_points.h"
#include "time/consistent.h"
#include "time/timestepper.h"

/* Makes what depends on the space. */
static PetscErrorCode Discretise(MoraRun run)
{
  const bool frugal = run->settings.adaptive && !run->settings.quadrature && !run->model->steady;

  PetscFunctionBegin;
  if (run->end_mass) PetscCall(MoraSpaceFindEndMasses(run->space, run->end_mass));
  PetscCall(MoraSystemCreate(run->form, run->space,
                             frugal ? MORA_FEWEST_POINTS : run->settings.quadrature, run->history,
                             &run->system));
  run->system->prefix = run->settings.prefix;
  PetscCall(DMCreateGlobalVector(run->space->dm, &run->u));
  PetscCall(run->model->steady
                ? MoraSteadyCreate(run->system, &run->steady)
                : MoraTimestepperCreate(run->system, &run->settings, run->u, &run->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Undiscretise(MoraRun run)
{
  PetscFunctionBegin;
  PetscCall(TSDestroy(&run->ts));
  PetscCall(MoraSteadyDestroy(&run->steady));
  PetscCall(VecDestroy(&run->u));
  PetscCall(MoraSystemDestroy(&run->system));
  PetscCall(MoraSpaceDestroy(&run->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stabilise(MoraRun run)
{
  const MoraSettings *s    = &run->settings;
  MoraForm            form = run->form;

  PetscFunctionBegin;
  if (s->scheme->style == MORA_GALERKIN) PetscCall(MoraFormHoldInflowSlopes(form, &run->end_mass));
  if (s->streamline > 0) PetscCall(MoraFormAddStreamlineUpwind(form, s->streamline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Tolerance(MoraRun run)
{
  return run->settings.tolerance ? run->settings.tolerance : MORA_DEFAULT_TOLERANCE;
}

/* What a missed crossing may cost: a share of the tolerance, or beside fixed steps next to nothing.
 */
static const PetscReal CROSSING_SHARE = 1e-3, FIXED_CROSSING = 1e-13;

static PetscErrorCode FindBreakingPoints(MoraRun run)
{
  const MoraSettings *s        = &run->settings;
  const MoraTracking  tracking = {.order = MoraSchemeOrder(s->scheme, run->ts),
                                  .accuracy =
                                     s->adaptive ? CROSSING_SHARE * Tolerance(run) : FIXED_CROSSING,
                                  .smooths   = !run->form->algebraic.count,
                                  .nswitches = s->nswitches,
                                  .switches  = s->switches};

  PetscFunctionBegin;
  if (run->form->algebraic.count)
    PetscCall(MoraRestartsFind(run->system, s->nswitches, s->switches, s->end, &run->form->arena,
                               &run->restarts));
  PetscCall(
      MoraBreakingPointsFind(run->form, tracking.order + 1, 0, s->end, &run->nstops, &run->stops));
  PetscCall(MoraTrackerCreate(run->system->past, tracking, &run->tracker));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fractional derivative is singular at the start of a step, and makes its end stiff. */
static PetscErrorCode CheckMemory(MoraRun run)
{
  const MoraSettings *s       = &run->settings;
  const MoraTableau  *tableau = &MoraTSGetStepper(run->ts)->tableau;
  const bool          damps   = s->scheme == &MoraSchemeRadau || tableau->theta == 1;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < run->form->narguments; k++)
    MoraRequire(damps || !MoraArgumentRemembers(&run->form->argument[k]) ||
                    !run->form->argument[k].rate,
                "-ts_type %s does not suit a fractional derivative or a memory of a rate; use "
                "radau, or l1",
                s->scheme->name);
  if (!s->adaptive)
    PetscCall(MoraMemoriesRequireRoom(run->memories, s->dt / s->refinement, tableau->stages + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRunCreate(MoraModel model, const MoraSettings *settings, MoraSpace space,
                             MoraRun *run)
{
  MoraRun        r;
  MoraDelayRange delays;

  PetscFunctionBegin;
  PetscCall(PetscNew(&r));
  *r = (struct MoraRun_){
      .model = model, .settings = *settings, .space = MoraSpaceReference(space), .step = -1};
  *run = r;
  PetscCall(
      MoraFormCreate(model, model->steady ? MORA_GALERKIN : settings->scheme->style, &r->form));
  PetscCall(MoraFormRequireInside(r->form, settings->end));
  PetscCall(MoraModelFindDelays(model, settings->end, NULL, &delays));
  PetscCall(MoraHistoryCreate(space, settings->fit, model->initial, delays.longest, &r->history));
  if (!model->steady) PetscCall(Stabilise(r));
  PetscCall(
      MoraMemoriesCreate(r->form, r->history, settings->quadrature, settings->end, &r->memories));
  PetscCall(Discretise(r));
  if (r->memories) PetscCall(CheckMemory(r));
  if (r->ts) PetscCall(FindBreakingPoints(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRunDestroy(MoraRun *run)
{
  MoraRun r = *run;

  PetscFunctionBegin;
  if (!r) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Undiscretise(r));
  PetscCall(MoraMemoriesDestroy(&r->memories));
  PetscCall(MoraHistoryDestroy(&r->history));
  PetscCall(MoraFormDestroy(&r->form));
  PetscCall(PetscFree(r->stops));
  PetscCall(MoraTrackerDestroy(&r->tracker));
  PetscCall(PetscFree(*run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraRunFail(MoraRun run, const char *format, ...)
{
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(run->reason, sizeof(run->reason), format, arguments);
  va_end(arguments);
  run->status = MORA_FAILED;
}

/* Makes u the trial step, as a step of one node. */
static void OfferState(MoraRun run)
{
  MoraHistorySetTrial(run->history,
                      &(MoraStep){.start = run->t, .end = run->t, .n = 1, .value = {run->u}});
  run->reached = run->t;
}

PetscErrorCode MoraRunAttemptFromGuess(MoraRun run, bool unique)
{
  PetscFunctionBegin;
  PetscCall(MoraSteadySolve(run->steady, unique, run->u, run->reason));
  run->status = run->reason[0] ? MORA_FAILED : MORA_RUNNING;
  if (!run->status) OfferState(run);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttemptStart(MoraRun run)
{
  MoraPeak peak;

  PetscFunctionBegin;
  PetscCall(MoraHistoryEvaluateInitial(run->history, 0, run->u));
  PetscCall(MoraSpaceFindPeak(run->space, run->u, &peak));
  if (isinf(peak.size))
    MoraRunFail(run, "at t = %.10g, the initial value of %s is NaN or infinite near %s",
                run->model->scope.start, run->model->names[peak.component], peak.place);
  else if (run->steady) PetscCall(MoraRunAttemptFromGuess(run, true));
  else {
    PetscCall(MoraMakeConsistent(run->system, 0, run->settings.end, MORA_SOLVE_ALGEBRAIC, run->u));
    OfferState(run);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetClock(MoraRun run, PetscReal dt)
{
  PetscFunctionBegin;
  PetscCall(TSSetTime(run->ts, run->t));
  PetscCall(TSSetStepNumber(run->ts, PetscMax(run->step, 0)));
  PetscCall(TSSetTimeStep(run->ts, dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a later or an earlier snapshot of moving knots for the run's space. */
static PetscErrorCode MoveKnots(MoraRun run, MoraSpace from, PetscReal dt)
{
  MoraSpace before = run->space;

  PetscFunctionBegin;
  if (!MoraSpaceMoves(before)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSpaceAdvance(from, dt, &run->space));
  PetscCall(MoraSpaceDestroy(&before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRunRetreat(MoraRun run)
{
  PetscFunctionBegin;
  MoraHistorySetTrial(run->history, &(MoraStep){0});
  if (run->step < 0) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt  k    = MoraHistoryCount(run->history) - 1;
  const MoraStep *last = MoraHistoryStep(run->history, k);

  PetscCall(MoveKnots(run, MoraHistoryStepSpace(run->history, k), 0));
  PetscCall(VecCopy(last->value[last->n - 1], run->u));
  PetscCall(SetClock(run, run->last_dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes back to the last good state, and says what went wrong from there to `target`. */
static PetscErrorCode Explain(MoraRun run, PetscReal target)
{
  SNES                snes;
  Vec                 F;
  TSConvergedReason   why;
  SNESConvergedReason solve;
  PetscReal           size;

  PetscFunctionBegin;
  PetscCall(MoraRunRetreat(run));
  MoraHistorySetTrial(run->history, &(MoraStep){run->t, target, 2, {0, 1}, {run->u, run->u}});
  PetscCall(DMGetGlobalVector(run->space->dm, &F));
  PetscCall(VecZeroEntries(F));
  for (int k = 0; k < 3; k++) /* a NaN at the start, the middle or the end shows in the sum */
    PetscCall(MoraSystemAddResidual(run->system, MORA_ALL_ROWS, run->t + k * (target - run->t) / 2,
                                    run->u, NULL, 1, F));
  MoraHistorySetTrial(run->history, &(MoraStep){0});
  PetscCall(TSGetSNES(run->ts, &snes));
  MoraRunFail(run, "in the step from t = %.10g, ", MoraModelClock(run->model, run->t));
  PetscCall(MoraNewtonExplain(snes, &run->system->layout, run->u, F, true, run->reason));
  PetscCall(TSGetConvergedReason(run->ts, &why));
  PetscCall(SNESGetConvergedReason(snes, &solve));
  PetscCall(VecNorm(F, NORM_1, &size));
  run->stuck =
      why == TS_DIVERGED_STEP_REJECTED && isfinite(size) && solve != SNES_DIVERGED_LINEAR_SOLVE;
  PetscCall(DMRestoreGlobalVector(run->space->dm, &F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A time that misses a multiple of the step by less than this part of it is put down to rounding.
 */
static const PetscReal STEP_SLACK = 1e-6;

/* Step n of N ends at T (n/N)^grading. */
static PetscReal GradedTarget(MoraRun run)
{
  const MoraSettings *s     = &run->settings;
  const PetscReal     steps = (PetscReal)s->steps * s->refinement;

  return s->end * pow(fmin((run->step + 1) / steps, 1), s->grading);
}

/* Fixed steps end at multiples of their size, so that rounding errors do not add up. */
static PetscReal FixedTarget(MoraRun run)
{
  if (run->settings.grading > 0) return GradedTarget(run);
  const PetscReal size   = run->settings.dt / run->settings.refinement,
                  target = (floor(run->t / size + STEP_SLACK) + 1) * size;

  if (run->step == 0) run->last_dt = size;
  return target > run->settings.end - STEP_SLACK * size ? run->settings.end : target;
}

/* The last few steps before a stop share the way evenly, and may be stretched a little for that,
   so that none is left tiny. */
enum { SHARING_STEPS = 4 };
static const PetscReal STRETCH = 0.05, SAME_TIME = 1e-12; /* of a step; relative */

static PetscReal AdaptiveTarget(MoraRun run, PetscReal dt, PetscReal limit)
{
  for (PetscInt k = 0; k < run->nstops && run->stops[k] < limit * (1 - SAME_TIME); k++)
    if (run->stops[k] > run->t * (1 + SAME_TIME)) limit = run->stops[k];
  const PetscReal steps = ceil((limit - run->t) / dt - STRETCH);

  if (steps <= 1) return limit;
  return run->t + (steps <= SHARING_STEPS ? (limit - run->t) / steps : dt);
}

/* Makes u consistent, and stores it as the state from which the next step starts. */
static PetscErrorCode Restart(MoraRun run, MoraAlgebraicStart start)
{
  PetscFunctionBegin;
  PetscCall(MoraMakeConsistent(run->system, run->t, run->settings.end, start, run->u));
  OfferState(run);
  PetscCall(MoraHistoryCommit(run->history, run->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A jump below this share of the tolerance, relative to its unknown, has died away. */
static const PetscReal FADED_JUMP = 1e-3;

/* Lets the algebraic unknowns jump, and notes whether they did. */
static PetscErrorCode CrossJump(MoraRun run)
{
  const PetscInt  n         = run->model->ncomponents;
  const PetscReal tolerance = Tolerance(run);
  PetscReal      *jump, *size;
  Vec             change;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(run->u, &change));
  PetscCall(VecCopy(run->u, change));
  PetscCall(Restart(run, MORA_SOLVE_ALGEBRAIC));
  PetscCall(VecAXPY(change, -1, run->u));
  PetscCall(PetscMalloc2(n, &jump, n, &size));
  PetscCall(MoraComponentNorms(change, n, jump));
  PetscCall(MoraComponentNorms(run->u, n, size));
  for (PetscInt c = 0; c < n; c++)
    if (jump[c] > FADED_JUMP * tolerance * size[c]) run->restarts.last_jump = run->t;
  PetscCall(PetscFree2(jump, size));
  PetscCall(VecDestroy(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An adaptive step may end before its target. */
static PetscErrorCode StepTowards(MoraRun run, PetscReal target, bool fixed)
{
  TSConvergedReason why;
  PetscReal         dt, size;

  PetscFunctionBegin;
  /* A step that is the last one but for rounding keeps its matrices. */
  dt = fabs(target - run->t - run->last_dt) <= 4 * PETSC_MACHINE_EPSILON * target ? run->last_dt
                                                                                  : target - run->t;
  run->last_dt = dt;
  PetscCall(TSSetTimeStep(run->ts, dt));
  PetscCall(TSPreStep(run->ts));
  PetscCall(TSStep(run->ts));
  PetscCall(TSGetConvergedReason(run->ts, &why));
  PetscCall(TSGetTime(run->ts, &run->reached));
  PetscCall(VecNorm(run->u, NORM_1, &size));
  if (why < 0 || !isfinite(size) || run->reached <= run->t) {
    PetscCall(Explain(run, target));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (run->reached == run->t + dt) run->reached = target;
  else if (!fixed) run->last_dt = run->reached - run->t;
  PetscCall(TSSetTime(run->ts, run->reached));
  PetscCall(MoveKnots(run, run->space, run->reached - run->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In tolerances, relative to the whole time; or in fixed steps. */
static const PetscReal FUTURE_TOLERANCES = 10, FUTURE_STEPS = 0.1;

PetscReal MoraRunFutureSlack(MoraRun run)
{
  return fmax(FUTURE_TOLERANCES * Tolerance(run) * run->settings.end,
              run->settings.adaptive ? 0 : FUTURE_STEPS * run->settings.dt);
}

/* Fails the run if it has read a time that does not exist. A step that could not be solved may have
   strayed into the future by itself. */
static PetscErrorCode CheckReadings(MoraRun run, MoraAnswers answers)
{
  const PetscReal slack = run->status ? PETSC_MAX_REAL : MoraRunFutureSlack(run);
  char            fault[MORA_MESSAGE_SIZE];

  PetscFunctionBegin;
  PetscCall(MoraAnswersGetFault(answers, run->space->comm, slack, fault));
  if (!fault[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraRunRetreat(run));
  MoraRunFail(run, "%s", fault);
  run->stuck = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets the tracker see the trial step or state. */
static PetscErrorCode Review(MoraRun run, bool *passed)
{
  MoraAnswers answers = MoraPastGetAnswers(run->system->past);

  PetscFunctionBegin;
  *passed = false;
  if (answers && !run->status) MoraAnswersWatch(answers);
  if (!run->status)
    PetscCall(MoraTrackerReview(run->tracker, run->system, run->system->past, passed));
  if (answers && !*passed) PetscCall(CheckReadings(run, answers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last try reads the past as it is, and stands. */
enum { MOST_TRIES = 8 };
/* A step that a crossing has cut below this share says nothing about the size of the next. */
static const PetscReal SLIVER = 0.2;

/* A step of about dt that ends at the next crossing, if it comes to one. */
static PetscErrorCode StepToCrossing(MoraRun run, PetscReal dt, PetscReal limit, bool fixed)
{
  MoraAnswers answers = MoraPastGetAnswers(run->system->past);
  PetscReal   target  = limit, next;
  bool        passed  = true, jumps;

  PetscFunctionBegin;
  if (fixed) {
    const PetscReal regular = FixedTarget(run);

    if (limit > regular + STEP_SLACK * run->settings.dt / run->settings.refinement) limit = regular;
    dt = limit - run->t;
  }
  for (int tries = 1; passed && tries <= MOST_TRIES; tries++) {
    if (tries > 1) PetscCall(MoraRunRetreat(run));
    target = limit;
    PetscCall(MoraTrackerPrepare(run->tracker, run->system->past, run->t, dt, tries < MOST_TRIES,
                                 &target, &jumps));
    if (jumps) PetscCall(CrossJump(run));
    /* The run that dictates this step would stretch a slightly shorter one to the same end. */
    const bool overruled = MoraTSGetStepper(run->ts)->dictated && target < limit &&
                           limit - target < 2 * STRETCH * (limit - run->t);

    if (overruled) target = limit;
    if (!fixed) target = AdaptiveTarget(run, dt, target);
    if (answers) MoraAnswersWatch(answers);
    PetscCall(StepTowards(run, target, fixed));
    PetscCall(Review(run, &passed));
    if (overruled) passed = false;
    if (run->reached < target) dt = run->last_dt;
  }
  PetscCall(TSGetTimeStep(run->ts, &next));
  if (run->last_dt < SLIVER * dt) PetscCall(TSSetTimeStep(run->ts, fmax(next, dt)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first time after t at which an impulse begins or ends; infinite if there is none. */
static PetscReal NextEdge(MoraRun run)
{
  PetscReal next = INFINITY;

  for (PetscInt k = 0; k < run->model->nedges; k++)
    if (run->model->edge[k] > run->t) next = fmin(next, run->model->edge[k]);
  return next < run->settings.end ? next : INFINITY;
}

/* An impulse gets a step of its own, among fixed steps too. */
static PetscReal FixedTargetOrEdge(MoraRun run)
{
  const PetscReal target = FixedTarget(run), edge = NextEdge(run);

  return edge <= target + STEP_SLACK * (target - run->t) ? edge : target;
}

static PetscErrorCode AttemptStep(MoraRun run, PetscReal limit)
{
  TSAdapt   adapt;
  PetscReal dt;
  PetscBool same, fixed;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)run->ts, run->settings.scheme->name, &same));
  MoraRequire(same, "the type of the TS was changed; choose it with -ts_type before the set-up");
  PetscCall(TSGetAdapt(run->ts, &adapt));
  PetscCall(PetscObjectTypeCompare((PetscObject)adapt, TSADAPTNONE, &fixed));
  PetscCall(TSGetTimeStep(run->ts, &dt));
  if (isnan(run->restarts.last_jump)) run->restarts.last_jump = run->t;
  if (MoraRestartsInclude(&run->restarts, run->t)) PetscCall(CrossJump(run));
  limit = MoraRestartsLimit(&run->restarts, run->t, fmin(limit, NextEdge(run)));
  if (run->tracker) PetscCall(StepToCrossing(run, dt, limit, fixed));
  else
    PetscCall(
        StepTowards(run, fixed ? FixedTargetOrEdge(run) : AdaptiveTarget(run, dt, limit), fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRunAttempt(MoraRun run, PetscReal limit)
{
  PetscFunctionBegin;
  PetscCall(MoraCheckInterrupt(run->space->comm));
  PetscCall(run->step < 0 ? AttemptStart(run) : AttemptStep(run, limit));
  if (run->step < 0 && run->tracker) PetscCall(Review(run, &(bool){false}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRunAccept(MoraRun run)
{
  const MoraScheme *scheme = run->settings.scheme;
  PetscInt          most_steps;

  PetscFunctionBegin;
  if (MoraSpaceMoves(run->space)) PetscCall(MoraHistorySetSpace(run->history, run->space));
  PetscCall(MoraHistoryCommit(run->history, run->reached));
  PetscCall(MoraMemoriesCommit(run->memories));
  run->t = run->reached;
  run->step++;
  if (run->steady || run->t >= run->settings.end) run->status = MORA_DONE;
  if (run->steady) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->step) PetscCall(TSPostStep(run->ts));
  if (run->step && scheme->inspect)
    PetscCall(scheme->inspect(MoraTSGetStepper(run->ts), run->reason));
  if (run->reason[0]) run->status = MORA_FAILED;
  PetscCall(TSGetMaxSteps(run->ts, &most_steps));
  if (!run->status && most_steps >= 0 && run->step >= most_steps)
    MoraRunFail(run, "stopped at t = %.10g, before the end, by -ts_max_steps",
                MoraModelClock(run->model, run->t));
  PetscCall(TSMonitor(run->ts, run->step, run->t, run->u));
  if (run->status) PetscCall(TSViewFromOptions(run->ts, NULL, "-ts_view"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRunStep(MoraRun run)
{
  PetscFunctionBegin;
  PetscCall(MoraRunAttempt(run, run->settings.end));
  if (!run->status) PetscCall(MoraRunAccept(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A transfer leaves the state slightly off its constraints. The first step after it takes that up
   in the algebraic unknowns, and at index 2 passes their error on to the second. */
enum { SETTLING_STEPS = 2 };

PetscErrorCode MoraRunRemesh(MoraRun run, MoraSpace space)
{
  static PetscLogEvent event;
  PetscReal            dt;

  PetscFunctionBegin;
  PetscCall(MoraEventBegin("MoraRemesh", &event));
  PetscCall(TSGetTimeStep(run->ts, &dt));
  PetscCall(Undiscretise(run));
  run->space = MoraSpaceReference(space);
  PetscCall(MoraHistorySetSpace(run->history, space));
  PetscCall(Discretise(run));
  PetscCall(SetClock(run, dt));
  if (run->step >= 0) {
    PetscCall(run->t > 0 ? MoraHistoryEvaluate(run->history, run->t, run->u)
                         : MoraHistoryEvaluateInitial(run->history, 0, run->u));
    const bool fits = run->t > 0 || (run->smooth_start && !run->form->algebraic.count);

    PetscCall(Restart(run, fits ? MORA_KEEP_ALGEBRAIC : MORA_SOLVE_ALGEBRAIC));
    if (run->form->algebraic.count && run->t > 0)
      MoraTSGetStepper(run->ts)->excused = SETTLING_STEPS;
  }
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}
