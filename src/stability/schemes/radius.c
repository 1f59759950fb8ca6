/* The spectral radius of a time scheme: mode by mode, or from its step map. */
#include "stability/schemes/radius.h"
#include "stability/modes/multiplier.h"
#include "stability/schemes/stepmap.h"

static const PetscReal MOST_HISTORY = 1e7; /* numbers in the history that a step reads */
/* With more stages, the basis that decouples them is too ill-conditioned for a radius near 1. */
enum { MOST_DECOUPLED = 5 };

typedef struct {
  MoraSpectrum   spectrum;
  MoraRun        run; /* for its TS, which has made the scheme's tableau */
  MoraRecurrence recurrence;
  MoraPencil     lagged; /* of Rothe's form */
  MoraStepMap    map;
  PetscReal      largest; /* log |g| */
} Work;

static void Describe(const char *name, const MoraTableau *tableau, MoraRadius *radius)
{
  const size_t size = sizeof(radius->scheme);

  MoraAppend(radius->scheme, size, "%s", name);
  if (tableau->nblocks)
    MoraAppend(radius->scheme, size, " (%d stage%s)", (int)tableau->stages,
               tableau->stages > 1 ? "s" : "");
  if (tableau->theta > 0.5 && tableau->theta < 1)
    MoraAppend(radius->scheme, size, " (%g)", tableau->theta);
}

static PetscErrorCode ReadScheme(Work *w, MoraRadius *radius)
{
  const MoraSettings *settings = &w->spectrum->settings;
  const MoraScheme   *scheme   = settings->scheme;
  MoraPencil          pencil   = w->spectrum->pencil;

  PetscFunctionBegin;
  PetscCall(MoraSpectrumCreateRun(w->spectrum, &w->run));
  MoraSystem system = scheme->style == MORA_GALERKIN ? pencil->system : w->run->system;

  w->recurrence              = (MoraRecurrence){.system = system, .dt = settings->dt};
  const MoraTableau *tableau = &MoraTSGetStepper(w->run->ts)->tableau;
  const bool         decouple =
      tableau->nblocks && MoraTableauEndsAtStage(tableau) && tableau->stages <= MOST_DECOUPLED;

  MoraRequire(tableau->nblocks || tableau->theta >= 0.5,
              "-ts_theta_theta is below 0.5, which 'mora solve' refuses; use 0.5 to 1");
  Describe(scheme->name, tableau, radius);
  PetscCall(MoraRecurrenceSet(&w->recurrence, tableau, decouple && !w->spectrum->modal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rothe's scheme takes the undifferentiated part of the value from the start of the step. */
static PetscReal Score(void *context, PetscReal lambda)
{
  const Work      *w      = context;
  const MoraModes *modes  = &w->spectrum->modes;
  MoraSystem       system = w->recurrence.system;
  const bool       lags   = system->narguments > MORA_FIRST_PAST &&
                    system->argument[MORA_FIRST_PAST].when == MORA_STEP_START;
  PetscReal coefficient[4];

  for (PetscInt argument = 0; argument < 3; argument++)
    coefficient[argument] = MoraModeCoefficient(modes, argument, lambda);
  coefficient[3] = coefficient[MORA_FIRST_PAST];
  if (lags)
    coefficient[MORA_NOW]        = modes->a[MORA_NOW] * lambda,
    coefficient[MORA_FIRST_PAST] = modes->b[MORA_NOW];
  return MoraModeMultiplier(&w->recurrence, coefficient,
                            MoraModeRoot(modes, (MoraEigenvalue){.value = lambda}, 0).s);
}

static PetscErrorCode Take(void *context, MoraEigenvalue lambda, PetscReal *bar)
{
  Work           *w     = context;
  const PetscReal score = Score(w, lambda.value);

  PetscFunctionBegin;
  if (isnan(score))
    MoraPencilFail(w->spectrum->pencil,
                   "the multipliers of a mode were not found; try another -ts_dt");
  w->largest = fmax(w->largest, score);
  *bar       = w->largest + 1e-13;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromModes(Work *w, MoraRadius *radius)
{
  PetscReal rest;

  PetscFunctionBegin;
  PetscCall(MoraModesSearch(w->spectrum->laplacian, &(MoraModeSearch){Score, Take, w, 4}, &rest));
  radius->value = exp(w->largest);
  radius->error = radius->value * fmax(1e-12, rest - w->largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigensolver works on a power of the step map, which spreads out the multipliers near 1. The
   power spans the delay, by a factor that is no simple fraction lest multipliers coincide, and a
   good part of the time in which the longest waves change. The budgets count unknowns times steps.
 */
static const double OVER_DELAY = 1.37, OF_SLOW_TIME = 0.3, POWER_BUDGET = 2e5, RESTART_BUDGET = 5e5;
enum { LEAST_POWER = 10, LEAST_RESTARTS = 3, MOST_RESTARTS = 30 };

static PetscErrorCode FromMap(Work *w, MoraRadius *radius)
{
  MoraSpectrum s      = w->spectrum;
  MoraPencil   pencil = s->pencil;
  const double block  = (double)w->recurrence.n * (double)pencil->system->layout.total;
  const double depth = w->recurrence.depth, slow = OF_SLOW_TIME / (s->symbol->rate * radius->dt);
  const double power =
      OVER_DELAY * depth +
      PetscClipInterval(slow, LEAST_POWER, fmax(LEAST_POWER, POWER_BUDGET / block));
  const PetscInt patience =
      (PetscInt)PetscClipInterval(RESTART_BUDGET / (power * block), LEAST_RESTARTS, MOST_RESTARTS);
  double complex z;

  PetscFunctionBegin;
  if (depth * block > MOST_HISTORY) {
    radius->obstacle =
        "the history over the delay is too large; use fewer -elements, or a longer step";
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (w->recurrence.system != pencil->system)
    PetscCall(MoraPencilCreate(w->recurrence.system, pencil->state, &w->lagged));
  PetscCall(MoraStepMapCreate(w->lagged ? w->lagged : pencil, &w->recurrence, &w->map));
  PetscCall(MoraStepMapSolve(
      w->map, &(MoraStepMapQuery){"radius_", 2, (PetscInt)power, 1e-9, 1e-20, patience}));
  if (w->map->pencil->failure[0]) {
    if (w->lagged) MoraPencilFail(pencil, w->lagged->failure);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraStepMapGet(w->map, 0, &z, &radius->error, NULL));
  radius->value = exp(creal(z));
  radius->error = radius->value * fmax(1e-10, radius->error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRadiusCompute(MoraSpectrum spectrum, MoraRadius *radius)
{
  Work w = {.spectrum = spectrum, .largest = -INFINITY};

  PetscFunctionBegin;
  *radius             = (MoraRadius){.value = NAN, .error = NAN, .dt = spectrum->settings.dt};
  PetscErrorCode code = ReadScheme(&w, radius);
  if (!code) code = spectrum->modal ? FromModes(&w, radius) : FromMap(&w, radius);
  PetscCall(MoraStepMapDestroy(&w.map));
  PetscCall(MoraPencilDestroy(&w.lagged));
  PetscCall(MoraArenaDestroy(&w.recurrence.arena));
  PetscCall(MoraRunDestroy(&w.run));
  PetscCall(code);
  if (MoraSpectrumFailed(spectrum)) radius->value = radius->error = NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
