/* What an argument of a form reads of the past. */
#include "discrete/past.h"
#include "formula/program.h"

struct MoraPast_ {
  MoraForm     form;
  MoraProgram *time; /* by argument; null unless it is MORA_EARLIER */
};

PetscErrorCode MoraPastCreate(MoraForm form, MoraPast *past)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(past));
  (*past)->form = form;
  PetscCall(PetscCalloc1(form->narguments, &(*past)->time));
  for (PetscInt k = 0; k < form->narguments; k++)
    if (form->argument[k].when == MORA_EARLIER)
      PetscCall(MoraProgramCreate(1, &form->argument[k].time, 0, &(*past)->time[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPastDestroy(MoraPast *past)
{
  PetscFunctionBegin;
  if (!*past) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; (*past)->time && k < (*past)->form->narguments; k++)
    PetscCall(MoraProgramDestroy(&(*past)->time[k]));
  PetscCall(PetscFree((*past)->time));
  PetscCall(PetscFree(*past));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetTime(MoraPast past, PetscInt argument, PetscReal t, PetscReal *time)
{
  return MoraProgramRunAtTime(past->time[argument], t, &time);
}

PetscErrorCode MoraPastRead(MoraPast past, MoraHistory history, PetscInt argument, PetscReal t,
                            Vec scratch, Vec *u)
{
  PetscReal time;

  PetscFunctionBegin;
  if (past->form->argument[argument].when == MORA_STEP_START) {
    const MoraStep *step = MoraHistoryTrial(history);

    *u = step ? step->value[0] : NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GetTime(past, argument, t, &time));
  *u = scratch;
  PetscCall(past->form->argument[argument].rate ? MoraHistoryEvaluateRate(history, time, scratch)
                                                : MoraHistoryPeek(history, time, scratch, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPastGetTrialWeights(MoraPast past, MoraHistory history, PetscInt argument,
                                       PetscReal t, PetscReal weights[MORA_MAX_NODES])
{
  PetscReal time = MoraHistoryTrial(history)->start;

  PetscFunctionBegin;
  if (past->form->argument[argument].when == MORA_EARLIER)
    PetscCall(GetTime(past, argument, t, &time));
  MoraHistoryTrialWeights(history, time, weights);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time of an argument does not run backwards, so the end of the step decides. */
PetscErrorCode MoraPastCountImplicit(MoraPast past, PetscReal t, PetscReal dt, PetscInt *count)
{
  /* A delay that equals the step but for rounding reads its start. */
  const PetscReal slack = fmax(1e-12 * dt, 4 * PETSC_MACHINE_EPSILON * (t + dt));

  PetscFunctionBegin;
  *count = MORA_FIRST_PAST;
  for (PetscInt k = MORA_FIRST_PAST; k < past->form->narguments; k++) {
    PetscReal time = t;

    if (past->form->argument[k].when == MORA_EARLIER) PetscCall(GetTime(past, k, t + dt, &time));
    if (time > t + slack) *count = k + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MoraPastSpan(MoraForm form)
{
  PetscReal span = 0;

  for (const MoraArgument *a = form->argument; a < form->argument + form->narguments; a++)
    span = fmax(span, isnan(a->delay) ? INFINITY : a->delay);
  for (PetscInt k = 0; k < form->model->nmonitors; k++)
    span = fmax(span, MoraExprLongestDelay(form->model->monitor[k].value));
  return span;
}

PetscReal MoraPastArrival(const MoraArgument *argument, PetscReal time)
{
  return time + argument->delay;
}

double complex MoraPastOfExponential(const MoraArgument *argument, double complex s, bool derived)
{
  if (argument->when == MORA_RATE) return derived ? 1 : s;
  return (derived ? -argument->delay : 1) * cexp(-s * argument->delay);
}

static const PetscReal MOST_LAG = 1e9; /* so that a lag fits in an integer */

PetscInt MoraPastOfEqualSteps(const MoraArgument *argument, const MoraEqualSteps *steps,
                              PetscReal fraction, PetscInt *lag, PetscReal weights[MORA_MAX_NODES])
{
  if (argument->when == MORA_STEP_START) {
    *lag       = 0;
    weights[0] = 1;
    return 1;
  }
  /* In steps before this one's start. What is within rounding of a node reads that node alone. */
  const PetscReal back  = fmin(argument->delay / steps->dt, MOST_LAG) - fraction;
  const PetscReal slack = 1e-13 * (1 + fabs(back));

  *lag              = (PetscInt)floor(back + slack) + 1;
  const PetscInt n  = *lag ? steps->nnodes : steps->nsolving;
  PetscReal      at = *lag - back;

  for (PetscInt j = 0; j < n; j++)
    if (fabs(at - steps->node[j]) <= 2 * slack) at = steps->node[j];
  MoraLagrange(n, steps->node, at, weights);
  return n;
}
