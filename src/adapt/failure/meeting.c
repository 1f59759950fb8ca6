/* Foresees when the ends meet, from the length L of the domain and its rate: after the time L/|L'|
   if it shrinks steadily, and after half of that if L falls like a square root. One that decays
   exponentially never comes nearer to it. */
#include "adapt/failure/meeting.h"
#include "discrete/ends.h"

/* The ends have met when that time is below this share of t. After a failure, or once the tolerance
 * is missed, the second will do.
 */
static const PetscReal MET = 1e-6, NEARLY_MET = 1e-3;
/* A fixed step that fails is blamed on a meeting that is no more than so many of them away. */
static const PetscReal FAILING_STEPS = 3;
/* An adaptive step takes at most this share of that time. */
static const PetscReal APPROACH = 0.4;
/* L' is a difference over this share of the last step. */
static const PetscReal DIFFERENCE = 1.0 / 16;

enum { BISECTIONS = 30 };

static PetscErrorCode GetLength(MoraRun run, PetscReal t, PetscReal *length)
{
  MoraSnapshot at;
  PetscReal    ends[2];

  PetscFunctionBegin;
  PetscCall(MoraHistorySnapshot(run->history, t, &at));
  const PetscErrorCode code = MoraStateGetEnds(run->model, at.space, at.u, t, ends);
  PetscCall(MoraSnapshotRestore(&at));
  PetscCall(code);
  *length = ends[1] - ends[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start of the last step that has a length; 0 if there is none. */
static PetscReal LastStart(MoraRun run)
{
  for (PetscInt k = MoraHistoryCount(run->history) - 1; k >= 0; k--)
    if (MoraHistoryStep(run->history, k)->start < run->t)
      return MoraHistoryStep(run->history, k)->start;
  return run->t;
}

/* For a step that has passed the meeting. */
static PetscErrorCode FailAtCrossing(MoraRun run)
{
  PetscReal before = LastStart(run), after = run->t, length;

  PetscFunctionBegin;
  for (int k = 0; k < BISECTIONS; k++) {
    const PetscReal middle = (before + after) / 2;

    PetscCall(GetLength(run, middle, &length));
    *(length > 0 ? &before : &after) = middle;
  }
  MoraRunFail(
      run, "the ends of the domain meet at about t = %.4g, within the last step; end before that",
      MoraModelClock(run->model, after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error in the time of the meeting is magnified without bound near it, in the length and in a
 * field that does not vanish with it. */
static bool HasOutgrownTolerance(MoraControl c)
{
  return c->estimating && c->state.steered > 1;
}

/* The results so far are judged as those of a whole run, which may call for another attempt; unless
 * they miss the tolerance only next to the meeting. */
static void StopBeforeMeeting(MoraControl c, PetscReal length, PetscReal left)
{
  MoraRun    run     = *c->run;
  const bool excused = HasOutgrownTolerance(c) && run->t - c->state.horizon < NEARLY_MET * run->t;

  const PetscReal meeting = MoraModelClock(run->model, run->t + left);
  const int digits = (int)fmin(fmax(ceil(log10(fabs(meeting) / left)), 2), 6); /* that are sure */

  if (c->estimating && !run->status && !excused) {
    run->status = MORA_DONE;
    MoraControlJudge(c);
    if (c->state.again) return;
  }
  MoraRunFail(run,
              "the ends of the domain meet at about t = %.*g: at t = %.6g its length is down to "
              "%.2g; end before that",
              digits, meeting, MoraModelClock(run->model, run->t), length);
  if (HasOutgrownTolerance(c))
    MoraAppend(run->reason, MORA_MESSAGE_SIZE, ". The results meet the tolerance up to t = %.6g",
               MoraModelClock(run->model, c->state.horizon));
}

PetscErrorCode MoraControlWatchEnds(MoraControl c)
{
  MoraRun   run = *c->run;
  PetscReal length, earlier, dt;

  PetscFunctionBegin;
  if (run->step < 0 || c->state.again) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetLength(run, run->t, &length));
  const PetscReal span = DIFFERENCE * (run->t - LastStart(run));

  if (length <= 0 && span > 0) PetscFunctionReturn(FailAtCrossing(run));
  if (length <= 0)
    MoraRunFail(run, "the equations give the domain a length of %g; %s", length,
                run->steady ? "try another first guess" : "let 'initial' meet the conditions");
  if (!(span > 0) || run->status == MORA_DONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetLength(run, run->t - span, &earlier));
  if (!(earlier > length)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal left  = span * length / (earlier - length);
  const PetscReal steps = run->settings.adaptive ? 0 : FAILING_STEPS * run->last_dt;
  const PetscReal share = HasOutgrownTolerance(c) ? NEARLY_MET : MET;
  const bool      met   = run->status ? left < fmax(NEARLY_MET * run->t, steps)
                                      : left < share * run->t && run->t + left / 2 <= run->settings.end;

  if (met) StopBeforeMeeting(c, length, left);
  PetscCall(TSGetTimeStep(run->ts, &dt));
  if (run->settings.adaptive) PetscCall(TSSetTimeStep(run->ts, fmin(dt, APPROACH * left)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
