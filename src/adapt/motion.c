/* Error control: when the knots follow the fronts of the solution.

   A front crosses an element of a mesh at rest in a step or two, and leaves the fine part of the
   mesh in a few dozen. Knots that travel with it make both last for as long as its shape does. Such
   a step costs more, since nothing can be kept from the one before. */
#include "space/motion.h"
#include "adapt/control.h"
#include "time/moving_knots.h"

/* An element's width may change by this share in a step. Newton's matrix is that of the middle of
   the step, and the iteration contracts by about half of this. */
static const PetscReal MOST_STRAIN = 0.3;

/* Knots set out if that promises steps so many times as long, and go on while it promises the
   second number. A step on moving knots costs about two at rest. */
static const PetscReal GAIN_TO_START = 4, GAIN_TO_GO_ON = 1.5;
/* Strain limits a step less than a change of the solution does, since it falls on wide elements. */
static const PetscReal STRAIN_WEIGHT = 0.5;
/* An unknown that varies by less than this share of its scale hardly limits the steps. */
static const PetscReal LEAST_VARIATION = 0.1;

enum {
  LOOK_INTERVAL = 4,  /* steps between two fits, while the knots are at rest */
  FEWEST_LEFT   = 24, /* steps at rest to the end; fewer do not repay the setting out */
  PATIENCE      = 12  /* steps in a row that gain too little; something else then limits them */
};

/* A pulse of the data needs short elements where it is, whatever the solution does. */
static bool HasPulseAhead(MoraControl c)
{
  const MoraAxisSurvey *data = &c->survey.along[MORA_X];
  MoraRun               run  = *c->run;

  for (PetscInt k = 0; k < data->npulses; k++)
    if (data->pulse[k].during.upper > run->t) return true;
  return false;
}

static PetscErrorCode MayFollow(MoraControl c, bool *may)
{
  MoraRun   run    = *c->run;
  PetscBool wanted = PETSC_TRUE;

  PetscFunctionBegin;
  *may = false;
  if (c->space != MORA_MOVING || c->time != MORA_MOVING) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->step < 1 || c->lent_ts || c->state.unaccompanied) PetscFunctionReturn(PETSC_SUCCESS);
  if (c->rays.n || run->restarts.n)
    PetscFunctionReturn(PETSC_SUCCESS); /* jumps need steps at rest */
  if (!c->state.following) {
    const bool due = run->step % LOOK_INTERVAL == 1 && run->step > c->state.resting_until;

    if (!due || c->settings.end - run->t < FEWEST_LEFT * run->last_dt)
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-move_knots", &wanted, NULL));
  *may = wanted && MoraControlCounts(c, run->t) && !HasPulseAhead(c) && MoraRunCanMoveKnots(run);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fits the velocity to the end of the last step, in the space that it had. */
static PetscErrorCode Fit(MoraControl c)
{
  MoraHistory history = (*c->run)->history;
  PetscInt    last    = MoraHistoryCount(history) - 1;
  PetscReal  *least;
  Vec         rate;

  PetscFunctionBegin;
  if (MoraHistoryStep(history, last)->n == 1) last--;
  const MoraStep *step  = MoraHistoryStep(history, last);
  MoraSpace       space = MoraHistoryStepSpace(history, last);

  PetscCall(PetscMalloc1(space->ncomponents, &least));
  for (PetscInt k = 0; k < space->ncomponents; k++)
    least[k] = LEAST_VARIATION * c->unknowns.scale[k];
  PetscCall(DMGetGlobalVector(space->dm, &rate));
  PetscCall(MoraStepEvaluateRate(step, step->end, rate));
  PetscCall(MoraKnotVelocityFit(&c->velocity, space, step->value[step->n - 1], rate, least,
                                &c->survey.along[MORA_X]));
  PetscCall(DMRestoreGlobalVector(space->dm, &rate));
  PetscCall(PetscFree(least));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the promise is not kept, the knots rest for as many steps again as the run has taken. */
static bool IsWorthwhile(MoraControl c)
{
  const MoraKnotVelocity *fit   = &c->velocity;
  MoraControlState       *state = &c->state;
  const PetscReal         pace  = (*c->run)->last_dt * fit->at_rest;
  const PetscReal promise       = fit->at_rest / fmax(fit->in_motion, STRAIN_WEIGHT * fit->strain);

  if (!state->following) {
    state->resting_pace = pace;
    state->slow_steps   = 0;
    return promise > GAIN_TO_START;
  }
  state->slow_steps = pace < GAIN_TO_GO_ON * state->resting_pace ? state->slow_steps + 1 : 0;
  if (state->slow_steps < PATIENCE) return promise > GAIN_TO_GO_ON;
  state->resting_until = 2 * (*c->run)->step;
  return false;
}

PetscErrorCode MoraControlChooseMotion(MoraControl c)
{
  bool may;

  PetscFunctionBegin;
  PetscCall(MayFollow(c, &may));
  if (may) PetscCall(Fit(c));
  c->state.following = may && IsWorthwhile(c);
  if (c->state.following) c->state.slope = MORA_STEEPEST; /* the fine part need not be long */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlMoveKnots(MoraControl c)
{
  MoraRun    run = *c->run;
  PetscReal *velocity;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(run->space->axis->nelements + 1, &velocity));
  MoraKnotVelocitySample(&c->velocity, run->space->axis, velocity);
  PetscCall(MoraRunSetKnotVelocity(run, velocity));
  PetscCall(MoraRunSetKnotVelocity(c->companion.run, velocity));
  PetscCall(PetscFree(velocity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MoraControlLimitStrain(MoraControl c, PetscReal dt)
{
  return c->state.following ? fmin(dt, MOST_STRAIN / c->velocity.strain) : dt;
}
