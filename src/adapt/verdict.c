/* Error control: whether an attempt stands, is repeated with tighter limits, or is hopeless. */
#include "adapt/control.h"

static const PetscReal GREATEST_TIGHTENING = 1e-4;
static const PetscReal MOST_CHASE          = 1e8; /* steps times elements, to follow a thin front */
static const char      TOO_LARGE[] = "the solution is singular, or needs a larger mesh than Mora "
                                     "chooses unasked; give -elements, or use a larger -tol";
enum { MOST_ATTEMPTS = 7, MOST_SCALED_STEPS = 20000000, MOST_UNDAMPED_STEPS = 5000 };
enum { MILESTONE = 200, LONG_MILESTONE = 2000 };

static bool IsGiven(MoraControl c)
{
  return !c->space || (c->solver->run->ts && !c->time);
}

static PetscReal Allowed(MoraControl c)
{
  return c->tolerance * (1 + c->state.size);
}

static bool IsLost(MoraControl c)
{
  return c->state.estimate > 0.03 * (1 + c->state.size) && !IsGiven(c);
}

/* Raises the number of equal steps to cut the error by `factor`; or says why not. */
static const char *ScaleSteps(MoraControl c, PetscReal factor)
{
  MoraRun         run   = c->solver->run;
  const PetscInt  order = MoraSchemeOrder(run->settings.scheme, run->ts);
  const PetscReal steps = run->settings.steps * fmax(1.5, pow(factor, 1.0 / order));

  if (order > 1 && steps > MOST_UNDAMPED_STEPS && MoraControlRoughMoments(c))
    return "this -ts_type does not damp the oscillations that a jump excites; use radau";
  if (steps > MOST_SCALED_STEPS)
    return "this -ts_type would need too many steps; use radau, or a larger -tol";
  c->state.steps = (PetscInt)ceil(steps);
  return NULL;
}

/* Null if there is hope in another attempt, whose limits are then set; otherwise the cause. */
static const char *Tighten(MoraControl c)
{
  MoraControlState *state  = &c->state;
  MoraRun           run    = c->solver->run;
  const PetscReal   excess = state->estimate / Allowed(c),
                  factor   = fmin(fmax(0.3 / excess, GREATEST_TIGHTENING), 0.15);
  const bool given = IsGiven(c), lost = IsLost(c) || run->status != MORA_DONE;
  const bool stalled = state->attempts > (given && c->time != MORA_SCALED ? 1 : 3) &&
                       state->estimate > 0.6 * state->previous && !(lost && run->ts);
  const bool spent = (!c->space || state->space_tolerance <= MORA_TIGHTEST) &&
                     (!c->time || state->time_tolerance <= MORA_TIGHTEST);

  if (state->cramped && state->roughest > 3 * state->space_tolerance * (1 + state->size) &&
      (!run->ts || state->roughest > 0.03 * state->estimate))
    return TOO_LARGE;
  if (spent || stalled || state->attempts == MOST_ATTEMPTS ||
      (given && !c->settings.tolerance && excess > 30))
    return given ? "the mesh or the steps that were given are too coarse; refine them, or leave "
                   "them out"
                 : "refining no longer helps, as happens when the solution is singular or rounding "
                   "errors are amplified; use a larger -tol";
  if (c->space == MORA_LAYERED && (c->time != MORA_SCALED || state->attempts > 1) &&
      !MoraControlScaleLayers(c, excess))
    return TOO_LARGE;
  state->time_tolerance =
      fmax((c->time == MORA_SCALED ? 1 : factor) * state->time_tolerance, MORA_TIGHTEST);
  if (c->time != MORA_SCALED || state->attempts > 1)
    state->space_tolerance =
        fmax(factor * fmin(state->space_tolerance, 2 * state->roughest / (1 + state->size)),
             MORA_TIGHTEST);
  return c->time == MORA_SCALED ? ScaleSteps(c, fmin(2 * excess, lost ? 100 : 1e300)) : NULL;
}

/* The companion misses what falls between the points of an element too, so the estimate says
 * nothing about it. */
static bool MissesPulse(MoraControl c)
{
  static const char remedy[] = "leave out -mesh and -elements, or give a file of knots";
  MoraRun           run      = c->solver->run;
  char              pulse[MORA_MESSAGE_SIZE];

  if (!MoraSurveyFindUnseen(&c->survey, run->space, MORA_BLIND, 0, MoraControlMeshTimes(c, run),
                            pulse))
    return false;
  if (IsGiven(c) && !c->settings.tolerance)
    MoraAppend(c->shortfall, sizeof(c->shortfall), "the data have %s; %s", pulse, remedy);
  else
    MoraRunFail(run, "the tolerance %g cannot be met: the data have %s; %s", c->tolerance, pulse,
                c->space >= MORA_FITTED ? "widen it" : remedy);
  return true;
}

void MoraControlJudge(MoraControl c)
{
  MoraControlState *state = &c->state;
  MoraRun           run   = c->solver->run;

  state->attempts++;
  state->again = false;
  if (run->status <= MORA_DONE && MissesPulse(c)) return;
  if (state->estimate <= Allowed(c) && (c->tolerance >= MORA_TIGHTEST / 3 || state->size == 0))
    return;
  const char *cause = Tighten(c);

  state->previous = state->estimate;
  state->again    = !cause;
  if (!cause) run->status = MORA_RUNNING;
  else if (IsGiven(c) && !c->settings.tolerance)
    MoraAppend(c->shortfall, sizeof(c->shortfall),
               "the estimated error exceeds the default tolerance: %s", cause);
  else
    MoraRunFail(
        run,
        "the tolerance %g cannot be met: the estimated error is %.2g where %.2g is allowed, and %s",
        c->tolerance, state->estimate, Allowed(c), cause);
}

PetscErrorCode MoraControlGiveUp(MoraControl c, const char *cause)
{
  MoraRun  run = c->solver->run;
  MoraPeak peak;

  PetscFunctionBegin;
  PetscCall(MoraSpaceFindPeak(run->space, run->u, &peak));
  MoraRunFail(run,
              "at t = %.10g, the tolerance %g cannot be met: %s. The solution may blow up, or have "
              "a shock or a moving kink (|%s| is largest, %.3g, near %s); use a larger -tol, or "
              "give -elements and -steps",
              run->t, c->tolerance, cause, run->model->names[peak.component], peak.size,
              peak.place);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An attempt whose error already calls for the greatest tightening need not go on, unless the
   solution grows as fast. Where errors grow exponentially, each tightening moves the horizon by the
   same time, which tells early whether double precision can reach the end. */
static void Abandon(MoraControl c)
{
  MoraControlState *state = &c->state;
  MoraRun           run   = c->solver->run;
  const PetscReal   gain  = state->horizon - state->last_horizon;
  const PetscReal   left  = log(MORA_TIGHTEST / state->time_tolerance) / log(GREATEST_TIGHTENING);

  if (c->time != MORA_MOVING || IsGiven(c) || state->unaccompanied ||
      state->estimate < 0.3 * Allowed(c) / GREATEST_TIGHTENING ||
      state->size > 1 + 2 * state->horizon_size)
    return;
  if (state->last_horizon > 0 && state->horizon + 2 * left * gain < c->settings.end) {
    state->attempts++;
    MoraRunFail(run,
                "at t = %.10g, the tolerance %g cannot be met: it holds up to t = %.4g, but errors "
                "grow so fast, as in a chaotic or unstable solution, that double precision does "
                "not reach the end; shorten the time, or give -elements and -steps",
                run->t, c->tolerance, state->horizon);
    return;
  }
  state->last_horizon = state->horizon;
  MoraControlJudge(c);
}

/* Steps that have shrunk for good, or a thin front that keeps running off its mesh, would take all
   day. Whoever gives -ts_max_steps has set a limit of their own. */
static PetscErrorCode CheckPace(MoraControl c)
{
  MoraControlState *state   = &c->state;
  MoraRun           run     = c->solver->run;
  const PetscReal   covered = run->t - state->milestone,
                  remaining = MILESTONE * (c->settings.end - run->t) / covered;
  PetscReal  widest;
  const bool chasing =
      MoraControlThinnest(c, &widest) < 1e-4 * MoraIntervalWidth(c->survey.along->whole) &&
      (state->remeshes - state->milestone_remeshes >= MILESTONE / 40 ||
       !MoraControlCounts(c, run->t));
  const bool settled    = covered < 0.5 * fmin(run->t, MoraControlAge(c, run->t));
  char       cause[128] = "";
  PetscInt   most_steps;

  PetscFunctionBegin;
  PetscCall(TSGetMaxSteps(run->ts, &most_steps));
  state->crawling  = settled && remaining > MOST_CHASE / (chasing ? run->space->axis->nelements : 5)
                         ? state->crawling + MILESTONE
                         : 0;
  state->milestone = run->t;
  state->milestone_remeshes = state->remeshes;
  if ((most_steps >= 0 && most_steps < PETSC_MAX_INT) ||
      state->crawling < (chasing ? 2 * MILESTONE : LONG_MILESTONE))
    PetscFunctionReturn(PETSC_SUCCESS);
  MoraAppend(cause, sizeof(cause),
             "it would take about %.0e more steps (-ts_max_steps would allow them)", remaining);
  PetscCall(MoraControlGiveUp(c, cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlReview(MoraControl c)
{
  MoraRun run = c->solver->run;

  PetscFunctionBegin;
  if (run->status == MORA_DONE) MoraControlJudge(c);
  else if (!run->status) Abandon(c);
  if (!run->status && !c->state.again && c->time == MORA_MOVING && run->step &&
      run->step % MILESTONE == 0)
    PetscCall(CheckPace(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
