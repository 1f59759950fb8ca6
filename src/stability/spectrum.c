/* A problem on one mesh. */
#include "stability/spectrum.h"
#include "adapt/companion.h"
#include "stability/search.h"

/* The most unknowns of a finer mesh, by dimension, whose roots are still found in seconds. */
static const double AFFORDABLE[] = {4500, 5000, 2500};

enum {
  LEAST_FINE_DEGREE    = 3,    /* roots converge with twice the degree, so a cubic gains much */
  MOST_COARSE_ELEMENTS = 2048, /* along an axis, so that a coarser mesh is affordable itself */
  COARSE_MULTIPLE      = 4     /* of its elements, as a layer mesh needs */
};

PetscErrorCode MoraSpectrumCreate(MPI_Comm comm, MoraForm form, const MoraSettings *settings,
                                  Vec guess, MoraSpectrum *spectrum)
{
  MoraSpace space = NULL;

  PetscFunctionBegin;
  PetscCall(PetscNew(spectrum));
  MoraSpectrum s = *spectrum;

  *s = (struct MoraSpectrum_){.comm = comm, .settings = *settings, .roots.complete = INFINITY};
  PetscCall(MoraSpaceChoose(comm, form->model, MoraSettingsGetMesh(settings), &s->notes, &space));
  const PetscErrorCode code = MoraPencilCreate(form, space, settings, guess, false, &s->pencil);
  PetscCall(MoraSpaceDestroy(&space));
  PetscCall(code);
  if (MoraSpectrumFailed(s)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSymbolCreate(s->pencil, &s->symbol));
  PetscCall(MoraLaplacianCreate(s->pencil, &s->laplacian));
  PetscCall(MoraSymbolFindLimit(s->symbol, &s->limit));
  s->modal = MoraModesFind(s->pencil, &s->modes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpectrumDestroy(MoraSpectrum *spectrum)
{
  MoraSpectrum s = *spectrum;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaDestroy(&s->roots.arena));
  PetscCall(MoraLaplacianDestroy(&s->laplacian));
  PetscCall(MoraSymbolDestroy(&s->symbol));
  PetscCall(MoraPencilDestroy(&s->pencil));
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
                     : MoraSearchRoots(s->symbol, s->limit, count, hint, &s->roots));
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
  MoraModel    model  = s->pencil->form->model;
  const int    dim    = model->scope.dim;
  MoraSettings coarse = s->settings;

  *settings = MoraSettingsRefine(s->settings, ChooseRefinement(&s->settings, dim, number));
  const MoraMeshRequest request = MoraSettingsGetMesh(settings);

  if (MoraMeshCountUnknowns(model, &request) <= AFFORDABLE[dim - 1]) return true;
  if (number > 1) return false;
  if (Coarsen(&coarse, dim)) *settings = coarse;
  return true;
}
