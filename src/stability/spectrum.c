/* A problem on one mesh. */
#include "stability/spectrum.h"
#include "stability/search.h"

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

/* Finer meshes are at least cubic. In three dimensions, the first has a higher degree instead. */
bool MoraSpectrumCompanion(MoraSpectrum s, int number, MoraSettings *settings)
{
  static const double affordable[] = {4500, 5000, 2500};
  MoraModel           model        = s->pencil->form->model;
  const int           dim          = model->scope.dim;
  const PetscInt      raise =
      PetscMax(3 - s->settings.degree, dim == 3 && s->settings.degree < MORA_MAX_DEGREE);

  *settings = s->settings;
  settings->degree += raise, settings->continuity += raise, settings->quadrature = 0;
  if (s->settings.continuity == 0 && s->settings.degree > 1) settings->continuity = 0;
  settings->refinement <<= number - (dim == 3);
  const MoraMeshRequest request = MoraSettingsGetMesh(settings);

  if (MoraMeshCountUnknowns(model, &request) <= affordable[dim - 1]) return true;
  if (number > 1) return false;
  MoraSettings coarse = s->settings;

  for (int d = 0; d < dim; d++) {
    const PetscInt half = PetscMin(coarse.elements[d] / 2, 2048);

    if (half < 4 || MoraMeshKindOf(settings->mesh) == MORA_KNOT_FILE) return true;
    coarse.elements[d] = half - half % 4; /* as a layer mesh needs */
  }
  *settings = coarse;
  return true;
}
