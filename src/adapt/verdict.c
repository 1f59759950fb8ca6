/* Error control: whether an attempt is accepted, is repeated with tighter local tolerances, or
   shows that the tolerance cannot be met. */
#include "adapt/rough_waves.h"

/* The global error is about proportional to the local tolerances. A new attempt aims at this share
   of the allowed error, since the proportion is rough. */
static const PetscReal AIM = 0.3;
/* What adds up over adaptive steps are the errors at their ends and in the smooth modes, which fall
   with higher orders than the indicators. So the tolerances fall only by this power of the need. */
static const PetscReal SUPERCONVERGENCE = 0.8;
/* Bounds on the factor of one tightening. Too mild a one would waste an attempt, and too severe a
   one would trust the proportion further than it holds. */
static const PetscReal LEAST_TIGHTENING = 0.15, GREATEST_TIGHTENING = 1e-4;
static const PetscReal IDLE =
    1e-3; /* the most that an idle limit on the roughness falls by first */
/* If a tightening leaves more than this share of the estimate, rounding or a singularity dominates,
   or the error of what the user gave. */
static const PetscReal LEAST_GAIN = 0.6;
/* An estimate above this share of the solution's size says only that the two solutions have parted,
   and is no longer proportional to anything. */
static const PetscReal PARTED = 0.03;
/* Without -tol, an error so many times too large is blamed on the user's choices at once. */
static const PetscReal GROSS_EXCESS = 30;
/* A mesh that may not grow is to blame if its roughness is so many times its limit and, in time,
   also this share of the estimate, which accumulates the errors of many steps. */
static const PetscReal CRAMPED_EXCESS = 3, CRAMPED_SHARE = 0.03;
/* The scales are a forecast if they are more than this many times what the verdict allows. */
static const PetscReal OVERRATED = 2;
/* A run that cannot reach the end stops once it has used this share of the tolerance, so that its
   last step is still within it. */
static const PetscReal LAST_SHARE = 0.5;
/* Rounding errors exceed this tolerance even where the two solutions happen to agree. */
static const PetscReal UNREACHABLE = MORA_TIGHTEST / 3;

enum {
  MOST_ATTEMPTS  = 7, /* even the mildest tightenings have gained five digits by then */
  EARLY_ATTEMPTS = 3  /* may gain little, since errors are not yet in their asymptotic range */
};

/* Equal steps aim at half the allowed error. Their number grows by half at least, to be worth an
   attempt. Solutions that have parted tell little, so their error is cut 100 times at most. */
static const PetscReal STEPS_MARGIN = 2, LEAST_STEP_GROWTH = 1.5, GREATEST_BLIND_CUT = 100;
enum {
  MOST_SCALED_STEPS   = 20000000, /* an attempt then takes many minutes */
  MOST_UNDAMPED_STEPS = 5000 /* after a jump, errors that need more do not fall with the order */
};

/* The pace of adaptive steps is checked at every MILESTONE of them. It is too slow if the end lies
   more than MOST_WORK steps times elements away. A run fails if it stays so for its patience. */
static const PetscReal MOST_WORK = 1e8;
enum {
  MILESTONE        = 200,
  CHASING_PATIENCE = 2 * MILESTONE,
  USUAL_PATIENCE   = 10 * MILESTONE, /* short steps without a front are often a passing phase */
  NOMINAL_ELEMENTS = 5, /* in place of their true number, if no front is being chased */
  CHASING_REMESHES = 5  /* between milestones, of a mesh that chases a front */
};
static const PetscReal THIN_FRONT = 1e-4; /* its elements, as a share of the domain */

static const char STALLED[] =
    "refining no longer helps, as happens when the solution is singular or rounding errors "
    "are amplified; use a larger -tol";
static const char TOO_LARGE[] = "the solution is singular, or needs a larger mesh than Mora "
                                "chooses unasked; give -elements, or use a larger -tol";

/* Has the user fixed the mesh or the steps? */
static bool IsGiven(MoraControl c)
{
  return (c->space == MORA_GIVEN && c->model->scope.dim) ||
         (!c->model->steady && c->time == MORA_GIVEN);
}

/* The user's own choices may miss a tolerance that the user did not ask for. */
static bool OnlyWarns(MoraControl c)
{
  return IsGiven(c) && !MoraSettingsHaveTolerance(c->given);
}

/* Does the estimate say too little of how far to tighten? So it is if the run has not ended. */
static bool IsBlind(MoraControl c)
{
  const bool parted = c->state.steered * c->tolerance > PARTED && !IsGiven(c);

  return parted || (*c->run)->status != MORA_DONE;
}

/* If the user gave a part, one tightening of the other shows whether that part dominates. Equal
   steps take longer, since their first tightening leaves the mesh alone. */
static bool HasStalled(MoraControl c, PetscReal excess)
{
  const PetscInt patience = IsGiven(c) && c->time != MORA_SCALED ? 1 : EARLY_ATTEMPTS;

  if (!c->model->steady && IsBlind(c)) return false;
  return c->state.attempts > patience && excess > LEAST_GAIN * c->state.previous;
}

static bool IsExhausted(MoraControl c)
{
  const bool in_space = c->space == MORA_GIVEN || c->state.space_tolerance <= MORA_TIGHTEST;
  const bool in_time  = c->time == MORA_GIVEN || c->state.time_tolerance <= MORA_TIGHTEST;

  return (in_space && in_time) || c->state.attempts == MOST_ATTEMPTS;
}

static bool IsLimitedByMesh(MoraControl c)
{
  const MoraControlState *state = &c->state;

  if (!state->cramped) return false;
  if (state->roughest <= CRAMPED_EXCESS * state->space_tolerance) return false;
  return c->model->steady || state->roughest > CRAMPED_SHARE * state->steered * c->tolerance;
}

/* Why another attempt would be wasted; or null. `excess` is the estimate over the allowed error. */
static const char *FindObstacle(MoraControl c, PetscReal excess)
{
  const bool gross = OnlyWarns(c) && excess > GROSS_EXCESS;

  if (IsLimitedByMesh(c)) return TOO_LARGE;
  if (!gross && !IsExhausted(c) && !HasStalled(c, excess)) return NULL;
  if (IsGiven(c))
    return "the mesh or the steps that were given are too coarse; refine them, or leave them out";
  return STALLED;
}

/* Raises the number of equal steps; or says why not. */
static const char *ScaleSteps(MoraControl c, PetscReal excess)
{
  MoraRun         run   = *c->run;
  const PetscInt  order = MoraSchemeOrder(run->settings.scheme, run->ts);
  const PetscReal cut   = fmin(STEPS_MARGIN * excess, IsBlind(c) ? GREATEST_BLIND_CUT : INFINITY);
  const PetscReal steps = run->settings.steps * fmax(LEAST_STEP_GROWTH, pow(cut, 1.0 / order));
  const bool      rings = order > 1 && MoraControlCountJumps(c) > 0;

  if (rings && steps > MOST_UNDAMPED_STEPS)
    return "this -ts_type does not damp the oscillations that a jump excites; use radau";
  if (steps > MOST_SCALED_STEPS)
    return "this -ts_type would need too many steps; use radau, or a larger -tol";
  c->state.steps = (PetscInt)ceil(steps);
  return NULL;
}

/* Sets the local tolerances and the counts of the next attempt; or says why they cannot be had. */
static const char *Tighten(MoraControl c, PetscReal excess)
{
  MoraControlState *state  = &c->state;
  const PetscReal   needed = AIM / fmin(excess, OVERRATED * state->steered);
  const PetscReal   factor =
      PetscClipInterval(c->time == MORA_MOVING ? pow(needed, SUPERCONVERGENCE) : needed,
                        GREATEST_TIGHTENING, LEAST_TIGHTENING);
  /* The first equal steps were a guess, so they alone are suspected after the first attempt. */
  const bool suspects_mesh = c->time != MORA_SCALED || state->attempts > 1;

  if (suspects_mesh) {
    /* A limit far above the roughness that was reached would tighten without effect. But a solution
       that the mesh holds exactly must not bring it down to the rounding errors. */
    const PetscReal binding = PetscClipInterval(2 * state->roughest, IDLE * state->space_tolerance,
                                                state->space_tolerance);

    if (c->space == MORA_LAYERED && !MoraControlScaleLayers(c, excess)) return TOO_LARGE;
    state->space_tolerance = fmax(factor * binding, MORA_TIGHTEST);
  }
  if (c->time == MORA_SCALED) return ScaleSteps(c, excess);
  state->time_tolerance = fmax(factor * state->time_tolerance, MORA_TIGHTEST);
  return NULL;
}

/* The companion too misses a pulse between the points of an element, so the estimate says nothing
   about it. Warns of such a pulse, or fails the run. */
static bool ReportUnseenPulse(MoraControl c)
{
  static const char remedy[] = "leave out -mesh and -elements, or give a file of knots";
  MoraRun           run      = *c->run;
  char              pulse[MORA_MESSAGE_SIZE];

  if (!MoraSurveyFindUnseen(&c->survey, run->space, MORA_BLIND, 0, MoraControlMeshTimes(c, run),
                            pulse))
    return false;
  if (OnlyWarns(c))
    MoraAppend(c->shortfall, sizeof(c->shortfall), "the data have %s; %s", pulse, remedy);
  else
    MoraRunFail(run, "the tolerance %g cannot be met: the data have %s; %s", c->tolerance, pulse,
                c->space == MORA_MOVING ? "widen it" : remedy);
  return true;
}

static bool MeetsTolerance(MoraControl c)
{
  const bool reachable = c->tolerance >= UNREACHABLE || c->state.size == 0;

  return reachable && MoraToleranceExcess(&c->unknowns, NULL) <= 1;
}

/* Has the attempt missed only because it expected an unknown to become larger than it did? The
   next one knows better, and keeps the local tolerances. */
static bool HasOverrated(MoraControl c, PetscReal excess)
{
  const bool free = c->space >= MORA_SCALED || c->time == MORA_MOVING;

  return free && c->state.steered <= 1 && excess > OVERRATED * c->state.steered &&
         c->state.attempts < EARLY_ATTEMPTS;
}

/* The results beyond the horizon are worthless, and observers have seen them. So the attempt is
   repeated, to stop in time. */
static void Salvage(MoraControl c)
{
  c->salvaging = c->state.again = true;
  (*c->run)->status             = MORA_RUNNING;
}

void MoraControlJudge(MoraControl c)
{
  MoraControlState *state = &c->state;
  MoraRun           run   = *c->run;

  state->attempts++;
  state->again = false;
  if (run->status <= MORA_DONE && ReportUnseenPulse(c)) return;
  if (MeetsTolerance(c)) return;
  if (MoraRoughWaveIsUniform(c)) {
    MoraRoughWaveJudge(c);
    return;
  }
  PetscInt           worst;
  const PetscReal    excess                    = MoraToleranceExcess(&c->unknowns, &worst);
  const MoraAccount *account                   = &c->unknowns.account[worst];
  char               in_box[MORA_MESSAGE_SIZE] = "";

  MoraControlExplainBox(c, in_box);
  const bool  overrated = !in_box[0] && excess > 1 && HasOverrated(c, excess);
  const char *obstacle  = in_box[0] ? in_box : overrated ? NULL : FindObstacle(c, excess);

  if (!obstacle && !overrated) obstacle = Tighten(c, excess);
  state->previous            = excess;
  state->again               = !obstacle;
  const bool stalled_in_time = obstacle == STALLED && !c->model->steady;

  if (state->again) run->status = MORA_RUNNING;
  else if (stalled_in_time && state->last_horizon > 0 && !c->salvaging) Salvage(c);
  else if (stalled_in_time) MoraControlExplainStall(c);
  else if (OnlyWarns(c))
    MoraAppend(c->shortfall, sizeof(c->shortfall),
               "the estimated error exceeds the default tolerance: %s", obstacle);
  else
    MoraRunFail(run,
                "the tolerance %g cannot be met: the estimated error of %s is %.2g where %.2g is "
                "allowed, and %s",
                c->tolerance, c->model->scope.unknown[worst].text, account->error, account->allowed,
                obstacle);
}

/* An attempt whose error already calls for the greatest tightening need not go on, unless the
   solution has doubled since its horizon: if it blows up, that is the thing to tell. */
static bool IsFutile(MoraControl c)
{
  const MoraControlState *state = &c->state;

  if (c->time != MORA_MOVING || IsGiven(c) || state->unaccompanied) return false;
  if (MoraRoughWaveIsUniform(c)) return false; /* the mesh is chosen by the error at the end */
  if (MoraControlAdaptsBox(c) && (state->singular > 0 || state->cramped))
    return false; /* no other follows */
  if (state->size > 2 * state->horizon_size) return false;
  return state->steered >= AIM / GREATEST_TIGHTENING;
}

/* Where errors grow exponentially, each tightening moves the horizon by the same time. Would those
   that double precision has left fall short of the end, even at twice the last gain? */
static bool IsEndOutOfReach(MoraControl c)
{
  const MoraControlState *state = &c->state;
  const PetscReal         gain  = state->horizon - state->last_horizon;
  const PetscReal left = log(MORA_TIGHTEST / state->time_tolerance) / log(GREATEST_TIGHTENING);

  return state->last_horizon > 0 && state->horizon + 2 * left * gain < c->settings.end;
}

static void Abandon(MoraControl c)
{
  if (IsEndOutOfReach(c)) {
    c->state.attempts++;
    Salvage(c);
    return;
  }
  c->state.last_horizon = c->state.horizon;
  MoraControlJudge(c);
}

/* Is there a thin front that keeps running off its mesh, or that a jump has just made? */
static bool IsChasingFront(MoraControl c)
{
  const PetscReal length   = MoraIntervalWidth(c->survey.along[MORA_X].whole);
  const PetscInt  remeshes = c->state.remeshes - c->state.milestone_remeshes;

  if (MoraControlWidths(c).lower >= THIN_FRONT * length || MoraSingularitiesAny(&c->singularities))
    return false;
  return remeshes >= CHASING_REMESHES || !MoraControlCounts(c, (*c->run)->t);
}

/* Fails a run that would take all day, unless -ts_max_steps sets a limit of the user's own. */
static PetscErrorCode CheckPace(MoraControl c)
{
  MoraControlState *state     = &c->state;
  MoraRun           run       = *c->run;
  const PetscReal   covered   = run->t - state->milestone;
  const PetscReal   remaining = MILESTONE * (c->settings.end - run->t) / covered;
  const bool        chasing   = IsChasingFront(c);
  const PetscInt    elements  = chasing ? MoraControlSizeOf(run->space) : NOMINAL_ELEMENTS;
  /* Steps that double the time since the start or the last jump are still growing. */
  const bool growing    = covered >= fmin(run->t, MoraControlAge(c, run->t)) / 2;
  char       cause[128] = "";
  PetscInt   most_steps;

  PetscFunctionBegin;
  if (!growing && remaining > MOST_WORK / elements) state->crawling += MILESTONE;
  else state->crawling = 0;
  state->milestone          = run->t;
  state->milestone_remeshes = state->remeshes;
  PetscCall(TSGetMaxSteps(run->ts, &most_steps));
  const bool limited = most_steps >= 0 && most_steps < PETSC_MAX_INT;

  if (limited || state->crawling < (chasing ? CHASING_PATIENCE : USUAL_PATIENCE))
    PetscFunctionReturn(PETSC_SUCCESS);
  MoraAppend(cause, sizeof(cause),
             "it would take about %.0e more steps (-ts_max_steps would allow them)", remaining);
  PetscCall(MoraControlGiveUp(c, cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlReview(MoraControl c)
{
  MoraRun    run          = *c->run;
  const bool at_milestone = c->time == MORA_MOVING && run->step > 0 && run->step % MILESTONE == 0;

  PetscFunctionBegin;
  PetscCall(MoraTrailFollow(&c->trail, run));
  if (run->status == MORA_DONE) MoraControlJudge(c);
  else if (!run->status && c->salvaging && c->state.steered > LAST_SHARE)
    MoraControlEndAtHorizon(c);
  else if (!run->status && IsFutile(c)) Abandon(c);
  if (at_milestone && !run->status && !c->state.again) PetscCall(CheckPace(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
