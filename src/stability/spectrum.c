/* Discretises a problem for the analysis of its roots. The other files see only what is made here.
 */
#include "stability/spectrum.h"
#include "adapt/companion.h"
#include "discrete/steady_state.h"
#include "form/nonlocal/delays.h"
#include "stability/search.h"

/* The most unknowns of a finer mesh, by dimension, whose roots are still found in seconds. */
static const double AFFORDABLE[] = {INFINITY, 4500, 5000, 2500};

enum {
  LEAST_FINE_DEGREE    = 3,    /* roots converge with twice the degree, so a cubic gains much */
  MOST_COARSE_ELEMENTS = 2048, /* along an axis, so that a coarser mesh is affordable itself */
  COARSE_MULTIPLE      = 4     /* of its elements, as a layer mesh needs */
};

static PetscErrorCode FindState(MoraSpectrum s, Vec guess)
{
  PetscFunctionBegin;
  if (guess) PetscCall(VecCopy(guess, s->state));
  if (s->system->is.linear) PetscFunctionReturn(PETSC_SUCCESS);
  if (!guess) PetscCall(MoraSystemFitInitial(s->system, s->settings.fit, s->state));
  PetscCall(MoraSystemFindSteadyState(s->system, s->state, s->pencil->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A component is constant if it varies by less than this share of its size, or of the guess's. */
static const PetscReal CONSTANT = 1e-10;

static PetscErrorCode FreezeAtState(MoraSpectrum s, MoraForm form, Vec guess,
                                    char failure[MORA_MESSAGE_SIZE])
{
  const PetscInt n = form->model->ncomponents;
  PetscReal     *level, *guessed;

  PetscFunctionBegin;
  PetscCall(MoraSpaceChoose(s->comm, form->model, MoraSettingsGetMesh(&s->settings), &s->notes,
                            &s->space));
  PetscCall(MoraSystemCreate(form, s->space, s->settings.quadrature, NULL, &s->system));
  PetscCall(MoraLayoutCreateVector(&s->system->layout, &s->state));
  PetscCall(guess ? VecCopy(guess, s->state)
                  : MoraSystemFitInitial(s->system, s->settings.fit, s->state));
  PetscCall(MoraArenaNew(&s->roots.arena, n, &level));
  PetscCall(MoraArenaNew(&s->roots.arena, n, &guessed));
  for (PetscInt c = 0; c < n; c++) PetscCall(VecStrideMax(s->state, c, NULL, &guessed[c]));
  if (form->lookups.n) PetscCall(MoraSystemFindSteadyState(s->system, s->state, failure));
  for (PetscInt c = 0; c < n; c++) {
    PetscReal low, high;

    PetscCall(VecStrideMin(s->state, c, NULL, &low));
    PetscCall(VecStrideMax(s->state, c, NULL, &high));
    level[c] = high - low <= CONSTANT * fmax(fabs(high), fabs(guessed[c])) ? (low + high) / 2 : NAN;
  }
  PetscCall(MoraModelFreezeDelays(form->model, failure[0] ? guessed : level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpectrumFreezeDelays(MPI_Comm comm, MoraForm form, const MoraSettings *settings,
                                        Vec guess, char failure[MORA_MESSAGE_SIZE])
{
  MoraSpectrum s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *s                        = (struct MoraSpectrum_){.comm = comm, .settings = *settings};
  const PetscErrorCode code = FreezeAtState(s, form, guess, failure);
  PetscCall(MoraSpectrumDestroy(&s));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpectrumCreate(MPI_Comm comm, MoraForm form, const MoraSettings *settings,
                                  Vec guess, MoraSpectrum *spectrum)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(spectrum));
  MoraSpectrum s = *spectrum;

  *s = (struct MoraSpectrum_){.comm     = comm,
                              .settings = *settings,
                              .roots    = {.complete   = INFINITY,
                                           .nfalse     = form->model->npoles,
                                           .false_root = form->model->pole}};
  PetscCall(
      MoraSpaceChoose(comm, form->model, MoraSettingsGetMesh(settings), &s->notes, &s->space));
  PetscCall(MoraSystemCreate(form, s->space, settings->quadrature, NULL, &s->system));
  PetscCall(MoraLayoutCreateVector(&s->system->layout, &s->state));
  PetscCall(MoraPencilCreate(s->system, s->state, &s->pencil));
  PetscCall(FindState(s, guess));
  if (MoraSpectrumFailed(s)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraLinearisedCreate(s->system, s->state, &s->equation));
  PetscCall(MoraSymbolCreate(s->equation, &s->symbol));
  if (s->equation->dim && form->nnonlocal && !s->equation->shifts_lead) {
    PetscCall(MoraLinearisedCreate(s->system, s->state, &s->with_shifts));
    PetscCall(MoraLinearisedAddShifts(s->with_shifts));
    if (s->with_shifts->shifted) PetscCall(MoraSymbolCreate(s->with_shifts, &s->shifted_symbol));
  }
  if (s->equation->dim) PetscCall(MoraLaplacianCreate(s->pencil, s->equation, &s->laplacian));
  PetscCall(MoraSymbolFindLimit(s->symbol, &s->limit));
  s->modal = MoraModesFind(s->equation, &s->modes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpectrumCreateLike(MoraSpectrum s, const MoraSettings *settings,
                                      MoraSpectrum *other)
{
  return MoraSpectrumCreate(s->comm, s->system->form, settings, NULL, other);
}

PetscErrorCode MoraSpectrumCreateRun(MoraSpectrum s, MoraRun *run)
{
  PetscFunctionBegin;
  PetscCall(MoraRunCreate(s->system->form->model, &s->settings, s->space, run));
  MoraRequire(!(*run)->form->neutral,
              "with a neutral term the steps end at its breaking points, and "
              "so have no one multiplier; leave out -ts_dt and -steps");
  MoraRequire(!(*run)->form->reduced, "the steps solve the time derivative of a scalar's equation, "
                                      "and so have the multiplier 1; leave out -ts_dt and -steps");
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraSpectrumHasMoreElements(MoraSpectrum s, MoraSpectrum other)
{
  return s->space->axis->nelements > other->space->axis->nelements;
}

PetscErrorCode MoraSpectrumDestroy(MoraSpectrum *spectrum)
{
  MoraSpectrum s = *spectrum;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaDestroy(&s->roots.arena));
  PetscCall(MoraLaplacianDestroy(&s->laplacian));
  PetscCall(MoraSymbolDestroy(&s->symbol));
  PetscCall(MoraLinearisedDestroy(&s->equation));
  PetscCall(MoraSymbolDestroy(&s->shifted_symbol));
  PetscCall(MoraLinearisedDestroy(&s->with_shifts));
  PetscCall(MoraPencilDestroy(&s->pencil));
  PetscCall(VecDestroy(&s->state));
  PetscCall(MoraSystemDestroy(&s->system));
  PetscCall(MoraSpaceDestroy(&s->space));
  PetscCall(PetscFree(*spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpectrumFindRoots(MoraSpectrum s, PetscInt count, const MoraRoots *hint)
{
  static PetscLogEvent event;

  PetscFunctionBegin;
  if (MoraSpectrumFailed(s)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraEventBegin("MoraRoots", &event));
  PetscCall(s->modal ? MoraModesFindRoots(&s->modes, s->laplacian, count, &s->roots)
                     : MoraSearchRoots(s->pencil, s->symbol, s->shifted_symbol, s->limit, count,
                                       hint, &s->roots));
  PetscCall(MoraEventEnd(event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In three dimensions a bisection costs too much, so the first refinement raises the degree alone.
   Continuous splines of a higher degree were chosen to allow kinks, and so they stay. */
static MoraRefinement ChooseRefinement(const MoraSettings *s, int dim, int number)
{
  const bool     degree_first = dim == 3, kinked = s->continuity == 0 && s->degree > 1;
  const PetscInt least = degree_first && s->degree < MORA_MAX_DEGREE ? 1 : 0;
  const PetscInt raise = PetscMax(LEAST_FINE_DEGREE - s->degree, least);

  return (MoraRefinement){.degree     = raise,
                          .continuity = kinked ? 0 : raise,
                          .bisections = degree_first ? number - 1 : number};
}

/* About half the elements; false if there can be no such mesh. */
static bool Coarsen(MoraSettings *s, int dim)
{
  if (MoraMeshKindOf(s->mesh) == MORA_KNOT_FILE) return false;
  for (int d = 0; d < dim; d++) {
    const PetscInt half = PetscMin(s->elements[d] / 2, MOST_COARSE_ELEMENTS);

    if (half < COARSE_MULTIPLE) return false;
    s->elements[d] = half - half % COARSE_MULTIPLE;
  }
  return true;
}

bool MoraSpectrumCompanion(MoraSpectrum s, int number, MoraSettings *settings)
{
  MoraModel    model  = s->system->form->model;
  const int    dim    = model->scope.dim;
  MoraSettings coarse = s->settings;

  *settings = MoraSettingsRefine(s->settings, ChooseRefinement(&s->settings, dim, number));
  const MoraMeshRequest request = MoraSettingsGetMesh(settings);

  if (MoraMeshCountUnknowns(model, &request) <= AFFORDABLE[dim]) return true;
  if (number > 1) return false;
  if (Coarsen(&coarse, dim)) *settings = coarse;
  return true;
}
