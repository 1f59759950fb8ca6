/* What an argument of a form reads of the past. */
#include "discrete/past.h"
#include "discrete/memory/record.h"
#include "formula/program.h"

struct MoraPast_ {
  MoraForm    form;
  PetscInt    nlags;
  MoraLag    *lag;
  MoraAnswers answers;
};

PetscErrorCode MoraPastCreate(MoraForm form, MoraPast *past)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(past));
  MoraPast       p = *past;
  const PetscInt n = form->narguments - MORA_FIRST_PAST;

  p->form = form;
  PetscCall(PetscCalloc1(n + form->lookups.n, &p->lag));
  p->nlags = n + form->lookups.n;
  for (PetscInt k = 0; k < n; k++) {
    const MoraArgument *a = &form->argument[MORA_FIRST_PAST + k];

    if (a->when != MORA_EARLIER) continue;
    p->lag[k] = (MoraLag){MORA_LAG_KNOWN, a->rate, a->delay, .window = MORA_WHOLE_LINE};
    if (isnan(a->delay)) PetscCall(MoraProgramCreate(1, &a->time, 0, &p->lag[k].program));
  }
  if (form->lookups.n) PetscCall(MoraAnswersCreate(form, p->lag + n, &p->answers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPastDestroy(MoraPast *past)
{
  PetscFunctionBegin;
  if (!*past) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraAnswersDestroy(&(*past)->answers));
  for (PetscInt k = 0; k < (*past)->nlags; k++)
    PetscCall(MoraProgramDestroy(&(*past)->lag[k].program));
  PetscCall(PetscFree((*past)->lag));
  PetscCall(PetscFree(*past));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraLag *MoraPastGetLags(MoraPast past, PetscInt *n)
{
  *n = past->nlags;
  return past->lag;
}

MoraAnswers MoraPastGetAnswers(MoraPast past)
{
  return past->answers;
}

static PetscErrorCode GetTime(MoraPast past, PetscInt argument, PetscReal t, PetscReal *time)
{
  const MoraLag *lag = &past->lag[argument - MORA_FIRST_PAST];

  PetscFunctionBegin;
  PetscCall(MoraLagEvaluate(lag, t, time));
  *time = MoraLagConfine(lag, t, *time);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the rate at this time come from the trial step? At the start it has no other source. */
static bool IsRateOfTrial(const MoraStep *trial, PetscReal time)
{
  if (!trial || trial->n == 1) return false;
  return trial->start == 0 ? time >= 0 : time > trial->start * (1 + 64 * PETSC_MACHINE_EPSILON);
}

/* A delay that vanishes at the start reads it before any step has been taken. */
static PetscErrorCode ReadRate(MoraHistory history, PetscReal time, Vec rate)
{
  const MoraStep *trial = MoraHistoryTrial(history);
  const PetscInt  count = MoraHistoryCount(history);
  const PetscReal known = count ? MoraHistoryStep(history, count - 1)->end : 0;

  if (IsRateOfTrial(trial, time)) return MoraStepEvaluateRate(trial, time, rate);
  if (time >= 0) time = known > 0 ? PetscClipInterval(time, DBL_MIN, known) : -DBL_MIN;
  return MoraHistoryEvaluateRate(history, time, rate);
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
  *u = scratch;
  if (past->form->argument[argument].when == MORA_VARIATION) PetscFunctionReturn(PETSC_SUCCESS);
  if (past->form->argument[argument].when == MORA_MEMORY)
    PetscFunctionReturn(MoraMemoriesRead(MoraHistoryMemories(history),
                                         &past->form->argument[argument], t, scratch));
  PetscCall(GetTime(past, argument, t, &time));
  if (isnan(time)) PetscCall(VecSet(scratch, INFINITY));
  else if (past->form->argument[argument].rate) PetscCall(ReadRate(history, time, scratch));
  else if (time == 0 && !MoraHistoryCount(history))
    PetscCall(MoraHistoryEvaluateInitial(history, 0, scratch));
  else PetscCall(MoraHistoryPeek(history, time, scratch, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPastGetTrialWeights(MoraPast past, MoraHistory history, PetscInt argument,
                                       PetscReal t, PetscReal weights[MORA_MAX_NODES])
{
  const MoraStep *trial = MoraHistoryTrial(history);
  const PetscReal dt    = trial->end - trial->start;
  PetscReal       time  = trial->start;

  PetscFunctionBegin;
  if (MoraArgumentRemembers(&past->form->argument[argument]))
    PetscFunctionReturn(MoraMemoriesGetTrialWeights(MoraHistoryMemories(history),
                                                    &past->form->argument[argument], t, weights));
  if (past->form->argument[argument].when == MORA_EARLIER)
    PetscCall(GetTime(past, argument, t, &time));
  MoraHistoryTrialWeights(history, time, weights);
  if (!past->form->argument[argument].rate) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal scale = IsRateOfTrial(trial, time) ? 1 / dt : 0;

  MoraLagrangeSlopes(trial->n, trial->node, PetscMax(time - trial->start, 0) / dt, weights);
  for (PetscInt j = 0; j < trial->n; j++) weights[j] *= scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A time that varies may turn within the step. It counts as clear of the step only if, at so many
   points, it is clear by a whole step. */
enum { SAMPLES = 8 };

static PetscErrorCode FindLatest(MoraPast past, PetscInt argument, PetscReal t, PetscReal dt,
                                 PetscReal *latest)
{
  PetscFunctionBegin;
  PetscCall(GetTime(past, argument, t + dt, latest));
  if (!isnan(past->form->argument[argument].delay)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < SAMPLES; i++) {
    PetscReal time;

    PetscCall(GetTime(past, argument, t + dt * i / SAMPLES, &time));
    *latest = fmax(*latest, time);
  }
  *latest += dt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPastCountImplicit(MoraPast past, PetscReal t, PetscReal dt, PetscInt *count)
{
  /* A delay that equals the step but for rounding reads its start. */
  const PetscReal slack = fmax(1e-12 * dt, 4 * PETSC_MACHINE_EPSILON * (t + dt));

  PetscFunctionBegin;
  *count = MORA_FIRST_PAST;
  for (PetscInt k = MORA_FIRST_PAST; k < past->form->narguments; k++) {
    PetscReal time = t;

    if (past->form->argument[k].when == MORA_EARLIER) PetscCall(FindLatest(past, k, t, dt, &time));
    if (time > t + slack || MoraArgumentRemembers(&past->form->argument[k])) *count = k + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MoraPastArrival(const MoraArgument *argument, PetscReal time)
{
  return time + argument->delay;
}

static double complex Transform(const MoraSpread *spread, double complex s, bool derived)
{
  double complex sum = 0;

  for (PetscInt i = 0; i < spread->n; i++)
    sum += spread->weight[i] * (derived ? -spread->lag[i] : 1) * cexp(-s * spread->lag[i]);
  return sum;
}

PetscReal MoraPastLargestFactor(const MoraArgument *argument, PetscReal level)
{
  const MoraSpread *spread = argument->spread;
  PetscReal         sum    = 0;

  if (!spread) return exp(-level * argument->delay);
  for (PetscInt i = 0; i < spread->n; i++) sum += spread->weight[i] * exp(-level * spread->lag[i]);
  return sum;
}

double complex MoraPastOfExponential(const MoraArgument *argument, double complex s, bool derived)
{
  if (argument->when == MORA_RATE) return derived ? 1 : s;
  if (argument->spread) return Transform(argument->spread, s, derived);
  const double complex decay = cexp(-s * argument->delay);

  if (argument->rate) return (derived ? 1 - s * argument->delay : s) * decay;
  return (derived ? -argument->delay : 1) * decay;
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
  if (!argument->rate) return n;
  PetscReal slope[MORA_MAX_NODES];

  MoraLagrangeSlopes(n, steps->node, at, slope);
  for (PetscInt j = 0; j < n; j++) weights[j] = slope[j] / steps->dt + steps->shift * weights[j];
  return n;
}
