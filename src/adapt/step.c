/* Error control for a problem in time: one step of the solution and its companion. */
#include "adapt/control.h"

static const PetscReal COMPANION_SHARE = 0.05; /* of the solution's tolerance in time */
static const PetscReal SHRINK          = 0.7;  /* a mesh that can lose more than this is renewed */
/* Near the middle of a step, where a linear interpolant errs most; the error of Gauss's collocation
   polynomial with an even number of stages vanishes in the very middle. */
static const PetscReal WITHIN_STEP = 0.4;
enum { MOST_PASSES = 60, JUMP_PASSES = 10, COARSENING_INTERVAL = 8, COMPARISONS = 200 };
enum { MOST_CRAWLING = 30 }; /* tiny steps of the companion within one of the solution */

static bool IsAtJump(MoraControl c, MoraRun run)
{
  return run->t > 0 && MoraControlAge(c, run->t) <= 1e-12 * run->t;
}

/* The first step after a rough moment is tiny and passes whatever its error; the next ones grow. */
static PetscErrorCode Attempt(MoraControl c, MoraRun run, PetscReal tolerance, PetscReal limit)
{
  const PetscReal age   = MoraControlAge(c, run->t),
                  first = fmax(c->state.time_tolerance * c->settled, 1e-11 * run->t);
  PetscReal dt;

  PetscFunctionBegin;
  if (run->step >= 0 && tolerance > 0) {
    PetscCall(TSGetTimeStep(run->ts, &dt));
    dt = fmin(fmin(dt, c->settings.end / 8), fmax(4 * age, first));
    dt = MoraSurveyLimitStep(&c->survey, run->t, dt);
    PetscCall(TSSetTimeStep(run->ts, dt));
    const PetscReal allowed =
        IsAtJump(c, run)
            ? 10 * (c->scale + c->jump)
            : fmax(MoraControlRelaxed(c, tolerance, run->t, run->t + dt), 1e-15) * c->scale;

    PetscCall(TSSetTolerances(run->ts, allowed, NULL, 0, NULL));
  }
  PetscCall(MoraRunAttempt(run, MoraControlNextMoment(c, run->t, limit)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Advances the companion to a time within the solution's last step, and compares the two there. */
static PetscErrorCode CompareAt(MoraControl c, PetscReal t)
{
  MoraRun companion = c->companion;

  PetscFunctionBegin;
  for (int tiny = 0; !companion->status && (companion->step < 0 || companion->t < t);) {
    tiny += companion->last_dt < 1e-9 * companion->t && MoraControlCounts(c, companion->t);
    if (tiny > MOST_CRAWLING && c->time == MORA_MOVING) {
      PetscCall(MoraControlGiveUp(c, "the steps shrink to nothing"));
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    PetscCall(Attempt(c, companion,
                      (c->time == MORA_MOVING ? 1 : COMPANION_SHARE) * c->state.time_tolerance, t));
    if (!companion->status) PetscCall(MoraRunAccept(companion));
  }
  PetscCall(MoraControlCompare(c, t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The companion tries to reach the solution's time in one step. Nothing steers equal steps by the
   error of their dense output, which results are read from, so that is compared too. */
static PetscErrorCode CatchUp(MoraControl c)
{
  MoraRun companion = c->companion, run = c->solver->run;

  PetscFunctionBegin;
  if (c->state.unaccompanied || (companion->step >= 0 && companion->t == run->t))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (c->time == MORA_MOVING && run->step > 0)
    PetscCall(TSSetTimeStep(companion->ts, run->t - companion->t));
  if (c->time == MORA_SCALED && run->step > 0)
    PetscCall(CompareAt(c, run->t - WITHIN_STEP * run->last_dt));
  PetscCall(CompareAt(c, run->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveTo(MoraControl c, MoraSpace *space)
{
  MoraRun run = c->solver->run;

  PetscFunctionBegin;
  if (run->step >= 0) PetscCall(CatchUp(c));
  const PetscErrorCode code = MoraRunRemesh(run, *space);
  PetscCall(MoraSpaceDestroy(space));
  PetscCall(code);
  if (run->step >= 0 && !c->state.unaccompanied) PetscCall(MoraControlAccompany(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A front that keeps running off the fine part of the mesh gets a longer one. */
static void AdjustSlope(MoraControl c)
{
  MoraControlState *state = &c->state;
  const PetscInt    step = c->solver->run->step, lasted = step - state->last_remesh;

  if (lasted > 0)
    state->slope = PetscClipInterval(state->slope * (lasted < 12   ? 0.8
                                                     : lasted > 40 ? 1.5
                                                                   : 1),
                                     0.03, MORA_STEEPEST);
  state->last_remesh = PetscMax(step, 0);
}

/* The attempt was too rough for its mesh. The later passes only refine, so that they come to an
 * end. */
static PetscErrorCode Refine(MoraControl c, PetscReal tolerance, int pass)
{
  MoraSpace space = NULL;

  PetscFunctionBegin;
  AdjustSlope(c);
  if (pass < MOST_PASSES)
    PetscCall(
        MoraControlRemesh(c, tolerance, pass < 2 ? 1.5 : 1, MoraControlMostElements(c), &space));
  PetscCall(MoraRunRetreat(c->solver->run));
  PetscCall(space ? MoveTo(c, &space)
                  : MoraControlGiveUp(c, "no mesh of a reasonable size resolves the solution"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(MoraControl c, PetscReal tolerance, PetscReal growth)
{
  MoraRun   run = c->solver->run;
  MoraSpace space;

  PetscFunctionBegin;
  PetscCall(MoraControlRemesh(c, tolerance, growth,
                              (PetscInt)(SHRINK * run->space->axis->nelements), &space));
  if (space) PetscCall(MoveTo(c, &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the start, a jump in `initial` is narrowed down until it hardly counts. */
static bool IsNarrowJump(MoraControl c, PetscReal tolerance)
{
  MoraControlState *state = &c->state;
  const MoraAxis   *axis  = c->solver->run->space->axis;
  const PetscReal  *error = c->roughness.error[0],
                  length  = MoraIntervalWidth(c->survey.along->whole);
  PetscInt e              = 0;

  for (PetscInt k = 0; k < axis->nelements; k++)
    if (error[k] > error[e]) e = k;
  if (error[e] <= tolerance * c->scale) return false;
  const bool narrow =
      MoraAxisWidth(axis, e) < (state->rough ? 1e-3 * state->space_tolerance : 1e-25) * length;

  state->rough = state->rough || narrow || c->roughness.saturated;
  return narrow;
}

/* A mesh that cannot change during the run is enlarged for a new one. A start that it cannot follow
   is taken for rough. */
static PetscErrorCode Enlarge(MoraControl c)
{
  MoraControlState *state = &c->state;
  MoraRun           run   = c->solver->run;

  PetscFunctionBegin;
  if (run->step >= 0 && run->reached < c->settled) state->rough = true;
  if (state->cramped || !MoraControlCounts(c, run->reached)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraControlEnlarge(c, &state->again));
  state->cramped = !state->again;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A jump of the data is resolved fairly well in its first step. What a coarse mesh made of it would
   be as wide as an element, and slow to fade. */
static PetscReal SpaceTolerance(MoraControl c, int pass)
{
  MoraRun         run       = c->solver->run;
  const PetscReal tolerance = c->state.space_tolerance;

  if (run->step < 0) return tolerance;
  if (IsAtJump(c, run) && pass < JUMP_PASSES) return sqrt(tolerance);
  return MoraControlRelaxed(c, tolerance, run->t, run->reached);
}

/* Attempts a step, or the start, until the mesh suits it or `again` is set. */
static PetscErrorCode AttemptUntilResolved(MoraControl c)
{
  MoraControlState *state = &c->state;
  MoraRun           run   = c->solver->run;

  PetscFunctionBegin;
  for (int pass = 0; !run->status; pass++) {
    PetscReal excess;

    PetscCall(Attempt(c, run, c->time == MORA_MOVING ? state->time_tolerance : 0, c->settings.end));
    if (run->status) break;
    const PetscReal tolerance = SpaceTolerance(c, pass);

    PetscCall(MoraControlInspect(c, run, tolerance, &excess));
    if (run->step < 0 && !pass) PetscCall(MoraControlStartsRough(c, &state->rough));
    if (c->space == MORA_MOVING && run->step < 0 && IsNarrowJump(c, tolerance)) break;
    if (excess <= 1 || c->space < MORA_SCALED) break;
    PetscCall(c->space == MORA_MOVING ? Refine(c, tolerance, pass) : Enlarge(c));
    if (c->space != MORA_MOVING) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equal steps that Mora chose may simply be too long for Newton's method. */
static bool RetriesWithShorterSteps(MoraControl c)
{
  if (c->time != MORA_SCALED || c->solver->run->step < 0 || c->state.attempts >= 2) return false;
  c->state.attempts++;
  c->state.previous = INFINITY;
  c->state.steps *= 8;
  return true;
}

PetscErrorCode MoraControlAdvance(MoraControl c, bool *advanced)
{
  MoraControlState *state = &c->state;

  PetscFunctionBegin;
  do {
    if (state->again) PetscCall(MoraControlBegin(c));
    PetscCall(AttemptUntilResolved(c));
    if (c->solver->run->status) state->again = RetriesWithShorterSteps(c);
  } while (state->again);
  MoraRun run = c->solver->run;

  *advanced = !run->status;
  if (run->status) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraRunAccept(run));
  if (MoraControlCounts(c, run->t)) state->roughest = fmax(state->roughest, c->roughness.largest);
  if (!run->step) PetscCall(MoraControlAccompany(c));
  if (run->status || run->settings.adaptive ||
      run->step % PetscMax(1, run->settings.steps / COMPARISONS) == 0)
    PetscCall(CatchUp(c));
  if (state->unaccompanied) PetscCall(MoraControlCompare(c, run->t));
  PetscCall(MoraControlReview(c));
  if (!run->status && !state->again && c->space == MORA_MOVING &&
      (run->step - state->last_remesh) % COARSENING_INTERVAL == 0 &&
      MoraControlAge(c, run->t) > 1e-12 * run->t)
    PetscCall(Coarsen(c, MoraControlRelaxed(c, state->space_tolerance, run->t, run->t),
                      run->step ? 4 : 32));
  PetscFunctionReturn(PETSC_SUCCESS);
}
