/* Error control: how the companion follows a run in time, and where the two are compared.

   If Mora chooses the steps, the companion takes the same ones, before the run accepts them. A step
   whose true error is too large can so be taken back. Beside other steps, the companion chooses its
   own, and catches up from time to time. */
#include "adapt/control.h"

/* The share of the tolerance in time for a companion that chooses its own steps. */
static const PetscReal COMPANION_SHARE = 0.05;
/* A comparison costs as much as several equal steps. Their error changes as slowly as the solution
   does, so they are compared once for each step of the companion, and at least so many times. */
enum { COMPARISONS = 200 };

/* An unknown above this size is allowed far less where it passes through zero than nearby. */
static const PetscReal LARGE = 2;

static bool HasLargeUnknown(MoraControl c)
{
  return c->state.size > LARGE || c->unknowns.absolute > 0;
}

/* The first time after t, and before `limit`, at which results are wanted; or else the limit. */
static PetscReal NextOutput(MoraControl c, PetscReal t, PetscReal limit)
{
  const MoraSettings *s = &c->settings;

  for (PetscInt k = 0; k < (s->noutputs ? s->noutputs : MORA_USUAL_OUTPUTS); k++) {
    const PetscReal output = s->noutputs ? s->outputs[k] : s->end * (k + 1) / MORA_USUAL_OUTPUTS;

    if (output > t && output < limit) limit = output;
  }
  return limit;
}

/* The error of the dense output peaks midway between two nodes in a stiff component, and at a node
   in another. Gives the first time after t at which the step is to be compared, or else its end. */
static PetscReal NextComparison(MoraControl c, const MoraStep *step, PetscReal t)
{
  PetscReal next = (*c->run)->reached;
  PetscInt  gap  = 0;

  if (step->n == 1) return next;
  t = fmax(t, step->start);
  for (PetscInt k = 1; k + 1 < step->n; k++)
    if (step->node[k + 1] - step->node[k] > step->node[gap + 1] - step->node[gap]) gap = k;
  const PetscReal peaks[] = {step->node[gap], (step->node[gap] + step->node[gap + 1]) / 2};

  for (PetscInt k = 0; k < MORA_LENGTH(peaks); k++) {
    const PetscReal peak = step->start + peaks[k] * (step->end - step->start);

    if (peak > t) next = fmin(next, peak);
  }
  return HasLargeUnknown(c) ? NextOutput(c, t, next) : next;
}

/* The companion attempts the run's trial step, or its start. */
static PetscErrorCode Shadow(MoraControl c)
{
  MoraRun run = *c->run;

  PetscFunctionBegin;
  if (run->step < 0) PetscCall(MoraControlAccompany(c));
  else
    PetscCall(MoraControlLimitError(c, c->companion.run, run->last_dt, MoraControlShareInTime(c)));
  PetscCall(MoraCompanionShadow(&c->companion, run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareTrial(MoraControl c, MoraStepErrors *errors)
{
  MoraRun         run  = *c->run;
  const MoraStep *step = MoraHistoryTrial(run->history);
  PetscReal       t    = run->t, excess;

  PetscFunctionBegin;
  *errors = (MoraStepErrors){0};
  while ((t = NextComparison(c, step, t)) < run->reached) {
    PetscCall(MoraControlCompare(c, t, &excess));
    errors->within = fmax(errors->within, excess);
  }
  PetscCall(MoraControlCompare(c, run->reached, &errors->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlVerify(MoraControl c, bool may_object, MoraObjection *objection)
{
  MoraRun                run    = *c->run;
  const MoraControlState before = c->state;
  MoraStepErrors         errors;

  PetscFunctionBegin;
  *objection = MORA_NO_OBJECTION;
  if (!c->state.unaccompanied) PetscCall(Shadow(c));
  MoraRun fine = c->companion.run;

  if (fine->status == MORA_FAILED) PetscFunctionReturn(MoraControlCompare(c, run->reached, NULL));
  if (fine->reached < run->reached) { /* its equations were solved only for a shorter step */
    *objection   = MORA_TOO_LONG;
    run->last_dt = fine->last_dt;
    PetscFunctionReturn(MoraRunRetreat(fine));
  }
  MoraToleranceMark(&c->unknowns);
  PetscCall(CompareTrial(c, &errors));
  if (may_object && MoraControlMayMend(c, &before, errors)) {
    c->state = before;
    PetscCall(MoraToleranceUndo(&c->unknowns));
    *objection = MoraControlMend(c, errors);
    PetscFunctionReturn(MoraRunRetreat(fine));
  }
  MoraControlSteer(c, errors);
  PetscCall(MoraRunAccept(fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlCatchUp(MoraControl c)
{
  MoraRun         fine = c->companion.run, run = *c->run;
  const MoraStep *step = MoraHistoryStep(run->history, MoraHistoryCount(run->history) - 1);

  PetscFunctionBegin;
  while (!fine->status && (fine->step < 0 || fine->t < run->t)) {
    PetscReal t = fine->t;

    PetscCall(MoraControlPrepareStep(c, fine, COMPANION_SHARE));
    PetscCall(MoraCompanionStep(&c->companion, MoraControlNextStop(c, fine->t, run->t)));
    while ((t = NextComparison(c, step, t)) < fine->t) PetscCall(MoraControlCompare(c, t, NULL));
    if (fine->status || fine->t >= run->t || fine->t > step->start)
      PetscCall(MoraControlCompare(c, fine->t, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsComparisonDue(MoraControl c, bool *due)
{
  MoraRun   run = *c->run, fine = c->companion.run;
  PetscReal dt;

  PetscFunctionBegin;
  *due = run->status || run->settings.adaptive || run->step == 0 ||
         NextOutput(c, run->t - run->last_dt, INFINITY) <= run->t;
  if (*due) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetTimeStep(fine->ts, &dt));
  dt   = MoraSurveyLimitStep(&c->survey, fine->t, fmin(dt, c->settings.end / COMPARISONS));
  *due = run->t + run->last_dt > fine->t + dt || MoraControlNextStop(c, fine->t, run->t) < run->t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlFollow(MoraControl c)
{
  bool due;

  PetscFunctionBegin;
  if (c->state.unaccompanied) PetscFunctionReturn(MoraControlCompare(c, (*c->run)->t, NULL));
  if ((*c->run)->step == 0) PetscCall(MoraControlAccompany(c));
  PetscCall(IsComparisonDue(c, &due));
  if (due) PetscCall(MoraControlCatchUp(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
