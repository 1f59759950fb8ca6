/* Error control for a problem in time: one step of the run and of its companion. */
#include "adapt/control.h"

/* Beside steps that are not adapted, the companion gets this share of the tolerance in time. Beside
   adapted ones, its higher order is enough. */
static const PetscReal COMPANION_SHARE = 0.05;
/* A comparison costs as much as several equal steps. Their error changes as slowly as the solution
   does, so they are compared once for each step of the companion, and at least so many times. */
enum { COMPARISONS = 200 };

/* Limits on an adaptive step. */
static const PetscReal LONGEST_STEP     = 0.125; /* of the time; a longer one may pass by chance */
static const PetscReal STEP_PER_AGE     = 4;     /* after a jump, its age is the scale of time */
static const PetscReal SHORTEST_STEP    = 1e-11; /* of t, well above MORA_SAME_TIME */
static const PetscReal LEAST_STEP_ERROR = 1e-15; /* a smaller one would be lost in rounding */
static const PetscReal ANY_ERROR = 10; /* times the solution and the jump: no step fails this */
/* The companion is stuck if it takes so many tiny steps, relative to t, within one of the run. Once
   an element is as tiny, relative to its x, those within earlier steps count too. */
static const PetscReal TINY_STEP = 1e-9;
enum { MOST_TINY_STEPS = 30 };

/* A step is repeated on a new mesh until that resolves it. Each repetition is a pass. */
enum {
  FREE_PASSES = 2,  /* may also widen elements; later ones only refine, so as to come to an end */
  JUMP_PASSES = 10, /* spent on the first step after a jump, which no mesh resolves fully */
  MOST_PASSES = 60  /* enough to reach the thinnest element that rounding allows */
};
static const PetscReal FREE_GROWTH = 1.5; /* of an element in a free pass */

/* A new mesh costs new matrices and factors. A coarser one is tried only every few steps, and taken
   only if it keeps at most this share of the elements. */
static const PetscReal WORTH_COARSENING = 0.7;
enum { COARSENING_INTERVAL = 8 };
/* How much wider an element may become by it. The first mesh came from refining alone. */
static const PetscReal COARSENING_GROWTH = 4, FIRST_COARSENING_GROWTH = 32;

/* A mesh should last between these numbers of steps. A gentler slope lengthens its fine part, so
   that a front stays on it longer; the gentlest takes ten times the elements of the steepest. */
enum { SHORT_LIFE = 12, LONG_LIFE = 40 };
static const PetscReal GENTLER = 0.8, STEEPER = 1.5, GENTLEST = 0.03;

/* A jump in `initial` is narrowed down to this share of the tolerance, times the length, so that it
   hardly adds to any integral. Other data are followed nearly to the thinnest element. */
static const PetscReal JUMP_WIDTH = 1e-3, SMOOTH_WIDTH = 1e-25;

/* At the start, unknowns of index 2 come from differences, whose rounding errors no mesh resolves.
 */
static const PetscReal HIDDEN_NOISE = 1e-7;

/* Equal steps that Mora chose may simply be too long for Newton's method. */
enum { MOST_RETRIES = 2, RETRY_CUT = 8 };

static bool IsAtJump(MoraControl c, MoraRun run)
{
  return MoraControlAge(c, run->t) <= MORA_SAME_TIME * run->t;
}

/* On an interval the mesh has narrowed down a rough start, which so is no jump to the first step.
 */
static bool IsAtJumpOfData(MoraControl c, MoraRun run)
{
  return (run->t > 0 || MoraControlAdaptsBox(c)) && IsAtJump(c, run);
}

/* Sets the size and the allowed error of the next adaptive step. The first after a jump is tiny and
   passes whatever its error; the next ones grow. */
static PetscErrorCode PrepareStep(MoraControl c, MoraRun run, PetscReal tolerance)
{
  const PetscReal first = fmax(MoraControlFirstAge(c), SHORTEST_STEP * run->t);
  PetscReal       dt;

  PetscFunctionBegin;
  if (run->step < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetTimeStep(run->ts, &dt));
  dt = fmin(dt, LONGEST_STEP * c->settings.end);
  dt = fmin(dt, fmax(STEP_PER_AGE * MoraControlAge(c, run->t), first));
  dt = MoraSurveyLimitStep(&c->survey, run->t, dt);
  if (run == *c->run) dt = MoraControlLimitStrain(c, dt);
  dt        = MoraBandsLimitStep(&c->rays, c->state.space_tolerance, run->t, dt);
  tolerance = fmax(MoraControlRelaxed(c, tolerance, run->t, run->t + dt), LEAST_STEP_ERROR);
  PetscCall(TSSetTimeStep(run->ts, dt));
  PetscCall(IsAtJumpOfData(c, run)
                ? MoraToleranceImpose(&c->unknowns, ANY_ERROR, ANY_ERROR * c->jump, run->ts)
                : MoraToleranceImpose(&c->unknowns, tolerance, 0, run->ts));
  PetscCall(MoraBandsExcuseStep(&c->rays, run, dt));
  PetscCall(MoraSingularitiesExcuseStep(&c->singularities, run->space, run->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Has the solution itself collapsed in space, as at a shock? A pulse in the data passes. */
static bool IsCollapsing(MoraControl c)
{
  const PetscReal t = (*c->run)->t, shortest = MOST_TINY_STEPS * TINY_STEP * t;
  const MoraAxis *axis = (*c->run)->space->axis;

  if (MoraSurveyLimitStep(&c->survey, t, shortest) < shortest) return false;
  for (PetscInt e = 0; e < axis->nelements; e++)
    if (MoraAxisWidth(axis, e) < TINY_STEP * fabs(axis->breaks[e])) return true;
  return false;
}

/* The times within the run's last step at which its dense output is compared are two where its
   error peaks: that of a stiff component midway between two nodes, and that of another at a node.
   Gives the first of them after t, or the end of the step. */
static PetscReal NextComparison(MoraControl c, PetscReal t)
{
  MoraRun         run  = *c->run;
  const MoraStep *step = MoraHistoryStep(run->history, MoraHistoryCount(run->history) - 1);
  PetscReal       next = run->t;
  PetscInt        gap  = 0;

  if (step->n == 1) return next;
  for (PetscInt k = 1; k + 1 < step->n; k++)
    if (step->node[k + 1] - step->node[k] > step->node[gap + 1] - step->node[gap]) gap = k;
  const PetscReal peaks[] = {step->node[gap], (step->node[gap] + step->node[gap + 1]) / 2};

  for (PetscInt k = 0; k < MORA_LENGTH(peaks); k++) {
    const PetscReal peak = step->start + peaks[k] * (step->end - step->start);

    if (peak > fmax(t, step->start)) next = fmin(next, peak);
  }
  return next;
}

/* One step of the companion towards the run's time. */
static PetscErrorCode StepCompanion(MoraControl c)
{
  MoraRun         fine      = c->companion.run;
  const bool      adaptive  = c->time == MORA_MOVING;
  const PetscReal tolerance = (adaptive ? 1 : COMPANION_SHARE) * c->state.time_tolerance;

  PetscFunctionBegin;
  if (fine->last_dt < TINY_STEP * fine->t && MoraControlCounts(c, fine->t)) c->tiny_steps++;
  if (adaptive && c->tiny_steps > MOST_TINY_STEPS)
    PetscFunctionReturn(MoraControlGiveUp(c, "the steps shrink to nothing"));
  PetscCall(PrepareStep(c, fine, tolerance));
  PetscCall(MoraCompanionStep(&c->companion, MoraControlNextStop(c, fine->t, (*c->run)->t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Advances the companion to the run's time, if it can in one step. The two are compared within the
   run's last step, and wherever the companion ends a step there. */
static PetscErrorCode CatchUp(MoraControl c)
{
  MoraRun fine = c->companion.run, run = *c->run;

  PetscFunctionBegin;
  if (c->state.unaccompanied) PetscFunctionReturn(PETSC_SUCCESS);
  if (c->time == MORA_MOVING && run->t > fine->t)
    PetscCall(TSSetTimeStep(fine->ts, run->t - fine->t));
  if (c->tiny_steps && (fine->last_dt >= TINY_STEP * fine->t || !IsCollapsing(c)))
    c->tiny_steps = 0;
  while (!fine->status && (fine->step < 0 || fine->t < run->t)) {
    PetscReal t = fine->t;

    PetscCall(StepCompanion(c));
    if (c->tiny_steps > MOST_TINY_STEPS && run->status == MORA_FAILED) break;
    while ((t = NextComparison(c, t)) < fine->t) PetscCall(MoraControlCompare(c, t));
    if (fine->status || fine->t >= run->t || fine->t > run->t - run->last_dt)
      PetscCall(MoraControlCompare(c, fine->t));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries the run and its companion to a space, and gives up the reference to it. */
static PetscErrorCode MoveTo(MoraControl c, MoraSpace *space)
{
  MoraRun run = *c->run;

  PetscFunctionBegin;
  if (run->step >= 0) PetscCall(CatchUp(c));
  const PetscErrorCode code = MoraRunRemesh(run, *space);
  PetscCall(MoraSpaceDestroy(space));
  PetscCall(code);
  if (run->step >= 0 && !c->state.unaccompanied) PetscCall(MoraControlAccompany(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AdjustSlope(MoraControl c)
{
  MoraControlState *state = &c->state;
  const PetscInt    step = (*c->run)->step, life = step - state->last_remesh;

  if (life > LONG_LIFE || state->following)
    state->slope = fmin(STEEPER * state->slope, MORA_STEEPEST);
  else if (life > 0 && life < SHORT_LIFE) state->slope = fmax(GENTLER * state->slope, GENTLEST);
  state->last_remesh = PetscMax(step, 0);
}

/* Takes back a step that was too rough for its mesh, and moves to a better mesh. */
static PetscErrorCode Refine(MoraControl c, PetscReal tolerance, int pass)
{
  MoraRun   run   = *c->run;
  MoraSpace space = NULL;

  PetscFunctionBegin;
  AdjustSlope(c);
  PetscCall(MoraRunRetreat(run));
  if (c->state.following) { /* the errors go back with their elements */
    PetscCall(MoraSpaceDestroy(&c->roughness.space));
    c->roughness.space = MoraSpaceReference(run->space);
  }
  if (pass < MOST_PASSES)
    PetscCall(MoraControlRemesh(c, tolerance, pass < FREE_PASSES ? FREE_GROWTH : 1,
                                MoraControlMostElements(c), &space));
  if (space) PetscCall(MoveTo(c, &space));
  else PetscCall(MoraControlGiveUp(c, "no mesh of a reasonable size resolves the solution"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets out to follow the fronts, goes on, or brings the knots to rest where they are. */
static PetscErrorCode ChooseMotion(MoraControl c)
{
  MoraSpace space;

  PetscFunctionBegin;
  PetscCall(MoraControlChooseMotion(c));
  if (c->state.following || !(*c->run)->system->is.moving) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraSpaceShape shape = MoraSpaceGetShape((*c->run)->space);

  PetscCall(MoraSpaceCreate(c->comm, &shape, &space));
  PetscCall(MoveTo(c, &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsCoarseningDue(MoraControl c)
{
  MoraRun run = *c->run;

  if (c->space != MORA_MOVING || run->status || c->state.again) return false;
  return (run->step - c->state.last_remesh) % COARSENING_INTERVAL == 0 && !IsAtJump(c, run);
}

static PetscErrorCode Coarsen(MoraControl c)
{
  MoraRun         run       = *c->run;
  const PetscReal tolerance = MoraControlRelaxed(c, c->state.space_tolerance, run->t, run->t);
  const PetscReal growth    = run->step ? COARSENING_GROWTH : FIRST_COARSENING_GROWTH;
  const PetscInt  most      = (PetscInt)(WORTH_COARSENING * MoraControlSizeOf(run->space));
  MoraSpace       space;

  PetscFunctionBegin;
  PetscCall(MoraControlRemesh(c, tolerance, growth, most, &space));
  if (space) PetscCall(MoveTo(c, &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is the worst element of the start so thin that it holds a jump, and need not be cut again? Notes
   a start that is rough. */
static bool HasNarrowedJump(MoraControl c, PetscReal tolerance)
{
  MoraControlState *state  = &c->state;
  const MoraAxis   *axis   = (*c->run)->space->axis;
  const PetscReal  *error  = c->roughness.error[MORA_X];
  const PetscReal   length = MoraIntervalWidth(c->survey.along[MORA_X].whole);
  const PetscReal   share  = state->rough ? JUMP_WIDTH * state->space_tolerance : SMOOTH_WIDTH;
  PetscInt          worst  = 0;

  for (PetscInt e = 0; e < axis->nelements; e++)
    if (error[e] > error[worst]) worst = e;
  if (error[worst] <= tolerance) return false;
  const bool narrow = MoraAxisWidth(axis, worst) < share * length;

  if (narrow || c->roughness.saturated) state->rough = true;
  return narrow;
}

/* A mesh that cannot change during the run is enlarged for a new attempt. If it cannot follow the
   first steps, the start is taken to be rough. */
static PetscErrorCode Enlarge(MoraControl c)
{
  MoraControlState *state = &c->state;
  MoraRun           run   = *c->run;

  PetscFunctionBegin;
  if (run->step >= 0 && run->reached < c->settled) state->rough = true;
  if (state->cramped || !MoraControlCounts(c, run->reached)) PetscFunctionReturn(PETSC_SUCCESS);
  state->again   = MoraControlEnlarge(c);
  state->cramped = !state->again;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step after a jump of the data is resolved to half the digits. The error that a coarse
   mesh made of it would be as wide as an element, and slow to fade. */
static PetscReal SpaceTolerance(MoraControl c, int pass)
{
  MoraRun         run       = *c->run;
  const PetscReal tolerance = c->state.space_tolerance;

  if (run->step < 0) return run->form->algebraic.hidden ? fmax(tolerance, HIDDEN_NOISE) : tolerance;
  if (IsAtJumpOfData(c, run) && pass < JUMP_PASSES) return sqrt(tolerance);
  return MoraControlRelaxed(c, tolerance, run->t, run->reached);
}

/* Tries a step, or the start, until the mesh suits it, the run fails, or `again` is set. */
static PetscErrorCode StepUntilResolved(MoraControl c)
{
  MoraControlState *state    = &c->state;
  MoraRun           run      = *c->run;
  const bool        starting = run->step < 0;

  PetscFunctionBegin;
  PetscCall(ChooseMotion(c));
  for (int pass = 0; !run->status; pass++) {
    PetscReal excess;

    if (state->following) PetscCall(MoraControlMoveKnots(c));
    if (c->time == MORA_MOVING) PetscCall(PrepareStep(c, run, state->time_tolerance));
    PetscCall(MoraRunAttempt(run, MoraControlNextStop(c, run->t, c->settings.end)));
    if (run->status) break;
    const PetscReal tolerance = SpaceTolerance(c, pass);

    PetscCall(MoraControlInspect(c, run, tolerance, &excess));
    if (starting && pass == 0) PetscCall(MoraControlStartsRough(c, &state->rough));
    if (starting && c->space == MORA_MOVING && run->space->dim == 1 &&
        HasNarrowedJump(c, tolerance))
      break;
    if (excess <= 1 || c->space < MORA_SCALED || MoraControlIsBoxFull(c)) break;
    if (c->space != MORA_MOVING) {
      PetscCall(Enlarge(c));
      break;
    }
    PetscCall(Refine(c, tolerance, pass));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a step has failed: sets up another attempt with shorter equal steps, if that may help. */
static bool RetryWithShorterSteps(MoraControl c)
{
  if (c->time != MORA_SCALED || (*c->run)->step < 0 || c->state.attempts >= MOST_RETRIES)
    return false;
  c->state.attempts++;
  c->state.previous = INFINITY;
  c->state.steps *= RETRY_CUT;
  return true;
}

static bool HoldsOutput(MoraControl c)
{
  MoraRun run = *c->run;

  for (PetscInt k = 0; k < c->settings.noutputs; k++)
    if (c->settings.outputs[k] > run->t - run->last_dt && c->settings.outputs[k] <= run->t)
      return true;
  return false;
}

static PetscErrorCode IsComparisonDue(MoraControl c, bool *due)
{
  MoraRun   run = *c->run, fine = c->companion.run;
  PetscReal dt;

  PetscFunctionBegin;
  *due = run->status || run->settings.adaptive || run->step == 0 || HoldsOutput(c);
  if (*due || c->state.unaccompanied) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetTimeStep(fine->ts, &dt));
  dt   = MoraSurveyLimitStep(&c->survey, fine->t, fmin(dt, c->settings.end / COMPARISONS));
  *due = run->t + run->last_dt > fine->t + dt || MoraControlNextStop(c, fine->t, run->t) < run->t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlAdvance(MoraControl c, bool *advanced)
{
  MoraControlState *state = &c->state;
  bool              due;

  PetscFunctionBegin;
  do {
    if (state->again) PetscCall(MoraControlBegin(c));
    PetscCall(StepUntilResolved(c));
    if ((*c->run)->status) state->again = RetryWithShorterSteps(c);
  } while (state->again);
  MoraRun run = *c->run;

  *advanced = !run->status;
  if (run->stuck) PetscCall(MoraControlGiveUp(c, "the steps shrink to nothing"));
  if (run->status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraRunAccept(run));
  MoraToleranceAccept(&c->unknowns);
  if (MoraControlCounts(c, run->t)) state->roughest = fmax(state->roughest, c->roughness.largest);
  if (run->step == 0) PetscCall(MoraControlAccompany(c));
  PetscCall(IsComparisonDue(c, &due));
  if (due) PetscCall(CatchUp(c));
  if (state->unaccompanied) PetscCall(MoraControlCompare(c, run->t));
  PetscCall(MoraControlReview(c));
  if (IsCoarseningDue(c)) PetscCall(Coarsen(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
