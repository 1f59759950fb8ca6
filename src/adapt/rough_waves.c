/* Relaxes the rates of a rough wave, and chooses a uniform mesh for it. */
#include "adapt/rough_waves.h"
#include "form/orders.h"

/* A wave that asks for narrower elements, as a share of the domain, is taken to have a rate with
   a kink or a jump. */
static const PetscReal ROUGH_WAVE = 1e-4, ROUGH_WAVE_IN_BOX = 5e-3;

/* The mesh chases the kinks if it has changed so often, once in so many steps at least, and the end
   is still so many steps away. */
enum { CHASING_REMESHES = 12, STEPS_PER_REMESH = 20, DISTANT_END = 2000 };
/* Steps crawl if the time so far is more than the first number of them, and the time that is left
   more than the second. */
enum { CRAWLING_STEPS = 40, HOPELESS_END = 1000000 };

/* The work grows with the square of the elements; the most take minutes. */
enum { FIRST_ELEMENTS = 96, MOST_ELEMENTS = 8000 };
/* Their number grows by a factor between these, and aims at this share of the allowed error. */
static const PetscReal LEAST_GROWTH = 1.5, GREATEST_GROWTH = 12, AIM = 0.8;
/* The orders of the error where the slope has a kink, and where the value has one. Dispersion
   lowers the second if the rate jumps. */
static const PetscReal KINKED_SLOPE_ORDER = 2, KINK_ORDER = 1, JUMP_ORDER = 0.85;
/* The steps must resolve the shortest waves of the mesh, or the companion would lose them too and
   miss the error. They do so with these multiples of the usual local tolerance, the second if a
   rate jumps. */
static const PetscReal LENIENCE = 12, LENIENCE_AT_JUMP = 2;
/* A rate jumps if its error is this share of its size, or if a finer mesh left the second share. */
static const PetscReal JUMP_ERROR = 0.1, NO_GAIN = 0.9;
/* If the values are then right to this share, the jump is all that is left of their error. */
static const PetscReal RESOLVED = 0.01;

static bool HasNarrowElements(MoraControl c)
{
  const MoraScope *scope = &c->model->scope;
  const PetscReal  share = scope->dim == 1 ? ROUGH_WAVE : ROUGH_WAVE_IN_BOX;
  PetscReal        side  = INFINITY;

  for (int d = 0; d < scope->dim; d++) side = fmin(side, scope->upper[d] - scope->lower[d]);
  return MoraControlWidths(c).lower < share * side;
}

static bool IsChasingKinks(MoraControl c)
{
  MoraRun        run      = *c->run;
  const PetscInt remeshes = c->state.remeshes;

  return run->step >= CHASING_REMESHES && remeshes >= CHASING_REMESHES &&
         remeshes * STEPS_PER_REMESH >= run->step &&
         c->settings.end - run->t > DISTANT_END * run->t / run->step;
}

/* So it is on a mesh that has narrowed down a kink of the start, and now resolves its ringing. */
static bool IsCrawling(MoraControl c)
{
  MoraRun run = *c->run;

  return c->time == MORA_MOVING && run->t > CRAWLING_STEPS * run->last_dt &&
         run->step > CRAWLING_STEPS && c->settings.end - run->t > HOPELESS_END * run->last_dt &&
         HasNarrowElements(c);
}

/* A nonlinear wave whose steps collapse may be blowing up or breaking instead. */
static bool SuitsUniformMesh(MoraControl c)
{
  MoraRun run = *c->run;

  if (c->space != MORA_MOVING || c->time != MORA_MOVING || run->space->dim > 1) return false;
  if (MoraModelSpaceOrder(c->model) > 2 || c->survey.along[MORA_X].npulses) return false;
  return run->form->linear || !MoraTrailDiagnose(&c->trail);
}

bool MoraRoughWaveRetry(MoraControl c, bool resolved)
{
  MoraControlState *state = &c->state;

  if (!c->model->scope.met_second_rate || c->space < MORA_SCALED) return false;
  const bool crawling = IsCrawling(c);

  if (resolved && !crawling) return false;
  if (!c->unknowns.relaxed) return HasNarrowElements(c) && MoraToleranceRelaxRates(&c->unknowns);
  if (!(crawling || IsChasingKinks(c)) || !SuitsUniformMesh(c)) return false;
  MoraRoughWaveUseUniform(c);
  state->elements[MORA_X] = FIRST_ELEMENTS;
  state->space_tolerance  = fmax(MORA_FIRST_SHARE * c->tolerance, MORA_TIGHTEST);
  state->time_tolerance   = LENIENCE * state->space_tolerance;
  state->attempts         = 0;
  state->previous         = INFINITY;
  return true;
}

bool MoraRoughWaveIsUniform(MoraControl c)
{
  return c->space == MORA_LAYERED && c->model->scope.dim == 1 && !c->given->mesh[0];
}

void MoraRoughWaveUseUniform(MoraControl c)
{
  c->space = MORA_LAYERED;
}

/* The largest errors over the allowed ones. */
typedef struct {
  PetscReal values, rates;
  PetscInt  rate; /* that has the second */
} Excess;

static Excess FindExcess(const MoraTolerance *tol)
{
  Excess excess = {0};

  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    const MoraAccount *a = &tol->account[k];

    if (a->error == 0 || (isfinite(a->error) && MoraToleranceIsVoid(tol, k))) continue;
    const PetscReal share = a->error / a->allowed;

    if (tol->lenience[k] == 1) excess.values = fmax(excess.values, share);
    else if (share > excess.rates) excess.rates = share, excess.rate = k;
  }
  return excess;
}

/* Does the worst rate jump, so that no mesh brings its largest error down? */
static bool Jumps(MoraControl c, Excess excess)
{
  const MoraAccount *rate = &c->unknowns.account[excess.rate];

  if (excess.rates <= 1 || !isfinite(rate->error)) return false;
  return rate->error > JUMP_ERROR * rate->peak || excess.rates > NO_GAIN * c->state.previous;
}

static PetscReal NeededGrowth(Excess excess, bool jumps)
{
  if (jumps) return pow(excess.values / AIM, 1 / JUMP_ORDER);
  return fmax(pow(excess.values / AIM, 1 / KINKED_SLOPE_ORDER),
              pow(excess.rates / AIM, 1 / KINK_ORDER));
}

/* The first mesh is sure to be at fault; after that, the steps may be. */
static void TightenSteps(MoraControlState *state, PetscReal excess, PetscReal loosest)
{
  const PetscReal cut =
      state->attempts > 1 ? PetscClipInterval(excess / AIM, 1, GREATEST_GROWTH) : 1;

  state->time_tolerance = fmax(fmin(state->time_tolerance / cut, loosest), MORA_TIGHTEST);
}

/* The tolerance that is offered is one that the last mesh has met. */
static void Refuse(MoraControl c, PetscReal excess)
{
  MoraRun         run   = *c->run;
  const PetscReal offer = pow(10, ceil(log10(excess * c->tolerance / AIM)));

  MoraRunFail(run,
              "the tolerance %g cannot be met: the wave is rough, with kinks that travel, and "
              "would take more than %d elements; give -elements and -steps without a tolerance",
              c->tolerance, MOST_ELEMENTS);
  if (offer < 1 && !c->given->absolute)
    MoraAppend(run->reason, MORA_MESSAGE_SIZE, ", or use -tol %g", offer);
}

void MoraRoughWaveJudge(MoraControl c)
{
  MoraControlState *state   = &c->state;
  const Excess      excess  = FindExcess(&c->unknowns);
  const bool        jumps   = Jumps(c, excess);
  const PetscReal   loosest = (jumps ? LENIENCE_AT_JUMP : LENIENCE) * state->space_tolerance;
  const PetscReal   needed  = NeededGrowth(excess, jumps);
  const PetscReal   growth  = PetscClipInterval(needed, LEAST_GROWTH, GREATEST_GROWTH);
  /* The first mesh may not even hold the smooth waves, whose errors fall far faster. */
  const bool telling = state->attempts > 1 || (jumps && excess.values * c->tolerance < RESOLVED);
  const PetscReal foreseen = telling ? fmax(needed, growth) : growth;

  if (jumps && excess.values <= 1 && state->time_tolerance <= loosest) {
    MoraAppend(c->shortfall, sizeof(c->shortfall),
               "%s jumps along the fronts of a rough wave, so no tolerance holds for it; beside "
               "them it is wrong by about %.2g",
               c->model->scope.unknown[excess.rate].text, c->unknowns.account[excess.rate].error);
    return;
  }
  if (!(foreseen * state->elements[MORA_X] <= MOST_ELEMENTS)) {
    Refuse(c, fmax(excess.values, jumps ? 0 : PetscSqr(excess.rates)));
    return;
  }
  TightenSteps(state, excess.values, loosest);
  state->elements[MORA_X] = (PetscInt)ceil(growth * state->elements[MORA_X]);
  state->previous         = excess.rates;
  state->again            = true;
  (*c->run)->status       = MORA_RUNNING;
}
