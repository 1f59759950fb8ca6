/* Error control in time: names the cause of a failure, and a remedy that works. */
#include "adapt/control.h"

/* Local tolerances below this are near enough to the precision for rounding errors to dominate. A
   tolerance so many times as large is safe from them. */
static const PetscReal NEAR_ROUNDING = 1e-13, ROUNDING_MARGIN = 100;
/* A tolerance is offered that is at least so many times the error that was reached. */
static const PetscReal OFFER_MARGIN = 3;
static const PetscReal HUGE_SIZE    = 1e100; /* few products of such numbers are finite */
/* An end time is offered with so many digits, and at least this share before the horizon. */
static const PetscReal END_MARGIN = 1e-3;
enum { END_DIGITS = 3 };
/* Where rounding errors are amplified, another run may have this many times the error. */
static const PetscReal CHANCE = 30;

static bool IsNearRounding(MoraControl c)
{
  return c->state.time_tolerance < NEAR_ROUNDING;
}

static PetscReal NextPowerOfTen(PetscReal x)
{
  return pow(10, ceil(log10(x)));
}

static PetscReal Now(MoraRun run)
{
  return MoraModelClock(run->model, run->t);
}

/* Adds to the run's reason how far its results hold, and how to end there, with a share of the time
   to spare. */
static void OfferEarlierEnd(MoraControl c, PetscReal spare)
{
  const PetscReal end = c->state.horizon * (1 - spare);

  if (!(end > 0)) return;
  const PetscReal unit = NextPowerOfTen(end) * pow(10, -END_DIGITS);

  MoraAppend((*c->run)->reason, MORA_MESSAGE_SIZE,
             ". The results meet the tolerance %g up to t = %.6g; to end before that, use "
             "-ts_max_time %.12g",
             c->tolerance, MoraModelClock(c->model, c->state.horizon),
             MoraModelClock(c->model, floor(end / unit) * unit));
}

static void ExplainWithoutCollapse(MoraControl c, const char *symptom, const MoraPeak *peak)
{
  MoraRun run = *c->run;

  if (c->tolerance < NEAR_ROUNDING) {
    MoraRunFail(run,
                "at t = %.10g, the tolerance %g cannot be met: %s, as rounding errors exceed it; "
                "use -tol %g",
                Now(run), c->tolerance, symptom, NEAR_ROUNDING * ROUNDING_MARGIN);
    return;
  }
  if (peak->size > HUGE_SIZE)
    MoraRunFail(run, "at t = %.10g, the solution outgrows double precision: |%s| has reached %.3g",
                Now(run), run->model->names[peak->component], peak->size);
  else
    MoraRunFail(run,
                "at t = %.10g, the tolerance %g cannot be met: %s. The solution is bounded, but "
                "not smooth enough, as at a shock or a moving kink",
                Now(run), c->tolerance, symptom);
  OfferEarlierEnd(c, END_MARGIN);
}

/* A linear wave forms no shock. */
static bool IsRoughWave(MoraControl c)
{
  return c->unknowns.relaxed && (*c->run)->form->linear && c->space == MORA_MOVING &&
         c->tolerance >= NEAR_ROUNDING;
}

PetscErrorCode MoraControlGiveUp(MoraControl c, const char *symptom)
{
  MoraRun      run   = *c->run;
  MoraCollapse cause = MoraTrailDiagnose(&c->trail);
  MoraPeak     peak;

  PetscFunctionBegin;
  PetscCall(MoraSpaceFindPeak(run->space, run->u, &peak));
  if (!cause && run->stuck && peak.size <= HUGE_SIZE) cause = MORA_SINGULAR;
  if (cause == MORA_SINGULAR && c->tolerance < NEAR_ROUNDING) cause = MORA_NO_COLLAPSE;
  if (cause != MORA_BLOW_UP && peak.size <= HUGE_SIZE && IsRoughWave(c)) {
    MoraRunFail(run,
                "at t = %.7g, %s, since the wave is rough, with kinks or jumps that travel; give "
                "-elements and -steps without a tolerance",
                Now(run), symptom);
    OfferEarlierEnd(c, END_MARGIN);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  switch (cause) {
  case MORA_NO_COLLAPSE:
    ExplainWithoutCollapse(c, symptom, &peak);
    PetscFunctionReturn(PETSC_SUCCESS);
  case MORA_BLOW_UP:
    MoraRunFail(run, "the solution blows up at t = %.7g: |%s| has reached %.3g%s%s", Now(run),
                run->model->names[peak.component], peak.size, run->space->dim ? " near " : "",
                run->space->dim ? peak.place : "");
    break;
  case MORA_SHOCK:
    MoraRunFail(run,
                "at t = %.7g, the solution steepens to a shock, or to a front or cusp too thin to "
                "follow, though it stays bounded: %s",
                Now(run), symptom);
    break;
  case MORA_SINGULAR:
    MoraRunFail(run, "at t = %.7g, %s, though the solution stays bounded: %s", Now(run), symptom,
                run->form->algebraic.count
                    ? "the constraints are nearly singular there, switch with the solution, or "
                      "have an index above 2"
                    : "the equation is nearly singular there, or its rate jumps back and forth");
    break;
  }
  OfferEarlierEnd(c, END_MARGIN);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The errors have grown exponentially from rounding to the tolerance. The end that is offered
   leaves room for chance. */
void MoraControlEndAtHorizon(MoraControl c)
{
  MoraRun         run    = *c->run;
  const PetscReal growth = fmax(c->tolerance / NEAR_ROUNDING, CHANCE * CHANCE);

  MoraRunFail(run,
              "at t = %.6g, the run stops: errors grow so fast that double precision does not "
              "reach the end, since the solution is %s",
              Now(run), run->form->linear ? "unstable" : "chaotic or unstable");
  OfferEarlierEnd(c, log(CHANCE) / log(growth));
}

static const char *FindCauseOfStall(MoraControl c)
{
  if (IsNearRounding(c)) return "rounding errors dominate it";
  if (c->rays.n) return "a jump that transport carries spoils the solution beyond its band";
  return "the solution is not smooth enough, or the problem is nearly singular";
}

void MoraControlExplainStall(MoraControl c)
{
  PetscInt           worst;
  const PetscReal    excess  = fmax(MoraToleranceExcess(&c->unknowns, &worst), 1);
  const MoraAccount *account = &c->unknowns.account[worst];
  MoraRun            run     = *c->run;

  MoraRunFail(run,
              "the tolerance %g cannot be met: the estimated error of %s is %.2g where %.2g is "
              "allowed, and refining no longer helps, since %s",
              c->tolerance, c->model->scope.unknown[worst].text, account->error, account->allowed,
              FindCauseOfStall(c));
  if (OFFER_MARGIN * excess * c->tolerance < 1 && !c->given->absolute)
    MoraAppend(run->reason, MORA_MESSAGE_SIZE, "; use -tol %g",
               NextPowerOfTen(OFFER_MARGIN * excess * fmax(c->tolerance, MORA_TIGHTEST)));
  else OfferEarlierEnd(c, END_MARGIN);
}
