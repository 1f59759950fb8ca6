/* Error control: one attempt at an adaptive step, which must not chase the errors of the mesh.

   A change of mesh leaves small fast modes in the solution, and without diffusion they last. Their
   share in a step's error estimate is their amplitude, whatever its length, until the step is so
   short that it resolves them. The step size would settle there, though a far longer step is as
   accurate, and damps them. So the error test is lenient on a new mesh. And where the size has long
   stood still, a leap shows whether the error grows with it at all. The companion still sees every
   error. Shares are of the local tolerance in time. */
#include "adapt/rough_waves.h"

static const PetscReal LENIENCE = 8; /* the factor of the share on a new mesh */

/* A leap is so many times as long as the step before, which makes a true error hundreds of times as
   large. The first comes after some steps, and each that fails doubles the wait. */
static const PetscReal LEAP = 4;
enum { FIRST_WAIT = 6 };
/* Its error may be this share, as that of the mesh may. The steps after it get a margin above what
   it showed. That shrinks again while they use little of it. */
static const PetscReal MOST_NOISE = 1, NOISE_MARGIN = 3, LITTLE_USE = 0.1, NOISE_DECAY = 0.7;

static bool IsOnNewMesh(MoraRun run)
{
  return MoraHistoryStep(run->history, MoraHistoryCount(run->history) - 1)->n == 1;
}

static PetscReal UsualShare(MoraControl c)
{
  return fmax(MoraControlShareInTime(c), c->state.noise);
}

static PetscErrorCode Attempt(MoraControl c)
{
  return MoraRunAttempt(*c->run, MoraControlNextStop(c, (*c->run)->t, c->settings.end));
}

/* The next step is proposed as if the share had been the usual one, but no shorter than this. */
static PetscErrorCode AttemptLeniently(MoraControl c)
{
  MoraRun     run     = *c->run;
  MoraStepper stepper = MoraTSGetStepper(run->ts);
  PetscReal   next;

  PetscFunctionBegin;
  PetscCall(
      MoraControlPrepareStep(c, run, fmax(LENIENCE * MoraControlShareInTime(c), c->state.noise)));
  PetscCall(Attempt(c));
  PetscCall(TSGetTimeStep(run->ts, &next));
  const PetscReal usual = next * pow(LENIENCE, -1.0 / (stepper->tableau.stages + 1));

  stepper->error *= LENIENCE;
  PetscCall(TSSetTimeStep(run->ts, fmax(fmin(next, run->last_dt), usual)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the steps over which the size has not doubled. */
static bool IsLeapDue(MoraControl c)
{
  MoraControlState *state = &c->state;
  MoraRun           run   = *c->run;

  if (run->last_dt > 2 * state->held_dt) {
    state->held_dt    = run->last_dt;
    state->held_since = run->step;
  }
  state->held_dt = fmin(state->held_dt, run->last_dt);
  if (!MoraControlCounts(c, run->t) || c->rays.n) return false;
  if (MoraRoughWaveIsUniform(c)) return false; /* its fast modes are the solution's own */
  return state->leaping ||
         run->step - state->held_since >= ldexp(FIRST_WAIT, (int)state->failed_leaps);
}

/* If it does not stand, the run is as it was. */
static PetscErrorCode Leap(MoraControl c, bool *stands)
{
  MoraControlState *state   = &c->state;
  MoraRun           run     = *c->run;
  MoraStepper       stepper = MoraTSGetStepper(run->ts);
  const PetscReal   before = run->last_dt, share = UsualShare(c);
  PetscReal         proposed, dt, error = INFINITY;

  PetscFunctionBegin;
  PetscCall(TSGetTimeStep(run->ts, &proposed));
  PetscCall(TSSetTimeStep(run->ts, LEAP * before));
  PetscCall(MoraControlPrepareStep(c, run, share));
  PetscCall(TSGetTimeStep(run->ts, &dt));
  const bool has_room =
      dt == LEAP * before && MoraControlNextStop(c, run->t, c->settings.end) >= run->t + dt;

  stepper->dictated = true;
  if (has_room) PetscCall(Attempt(c));
  stepper->dictated = false;
  if (has_room && !run->status && run->last_dt > dt / 2)
    PetscCall(TSEvaluateWLTE(run->ts, NORM_INFINITY, NULL, &error));
  *stands = state->leaping = run->status || error * share <= MOST_NOISE;
  state->held_since        = run->step;
  if (*stands) {
    state->noise        = fmax(state->noise, NOISE_MARGIN * error * share);
    state->failed_leaps = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  state->failed_leaps += has_room;
  run->last_dt = before;
  if (has_room) PetscCall(MoraRunRetreat(run));
  if (has_room && state->following) PetscCall(MoraControlMoveKnots(c));
  PetscCall(TSSetTimeStep(run->ts, proposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlAttempt(MoraControl c, bool repeated, bool objected)
{
  MoraRun run    = *c->run;
  bool    stands = false;

  PetscFunctionBegin;
  if (c->time != MORA_MOVING || run->step < 0) PetscFunctionReturn(Attempt(c));
  if (repeated) c->state.leaping = false;
  if (!objected && IsOnNewMesh(run)) PetscFunctionReturn(AttemptLeniently(c));
  if (!repeated && IsLeapDue(c)) PetscCall(Leap(c, &stands));
  if (stands) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraControlPrepareStep(c, run, UsualShare(c)));
  PetscCall(Attempt(c));
  if (MoraTSGetStepper(run->ts)->error < LITTLE_USE) c->state.noise *= NOISE_DECAY;
  PetscFunctionReturn(PETSC_SUCCESS);
}
