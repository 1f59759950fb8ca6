/* The public face of a stability analysis. */
#include "stability/stability.h"
#include "form/posed.h"
#include "problem/options.h"

enum { USUAL_ROOTS = 6, MOST_ROOTS = 1000 };

PetscErrorCode MoraStabilityCreate(MPI_Comm comm, MoraProblem problem, MoraStability *stability)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(stability));
  MoraStability s = *stability;

  *s = (struct MoraStability_){
      .comm = comm, .count = USUAL_ROOTS, .radius = {.value = NAN, .error = NAN}};
  PetscErrorCode code = MoraModelCreate(problem, &s->model);
  if (!code) code = MoraFormCreate(s->model, MORA_GALERKIN_LATE, &s->form);
  if (!code) code = MoraPencilCheckForm(s->form);
  if (!code) code = MoraModelRequireDefined(s->model);
  if (code) PetscCall(MoraStabilityDestroy(stability));
  PetscCall(code);
  s->settings = MoraSettingsOpen(s->model);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityDestroy(MoraStability *stability)
{
  PetscFunctionBegin;
  if (!*stability) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSpectrumDestroy(&(*stability)->spectrum));
  PetscCall(MoraFormDestroy(&(*stability)->form));
  PetscCall(MoraModelDestroy(&(*stability)->model));
  PetscCall(PetscFree(*stability));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilitySetFromOptions(MoraStability s)
{
  PetscFunctionBegin;
  PetscCheck(!s->spectrum, s->comm, PETSC_ERR_ARG_WRONGSTATE,
             "Read the options before MoraStabilitySetUp");
  PetscCall(MoraModelResolveOptions(s->model));
  PetscCall(MoraSettingsFromOptions(s->model, &s->settings));
  PetscCall(MoraMeshCountElements(s->comm, s->model, s->settings.mesh, s->settings.elements));
  PetscCall(MoraOptionInteger(s->model, "-roots", 1, MOST_ROOTS, &s->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasFixedStep(MoraStability s)
{
  return (s->settings.steps || s->settings.dt > 0) && !s->settings.adaptive &&
         s->settings.scheme != &MoraSchemeLSQ;
}

/* Roots need no end time, and no scheme. */
PetscErrorCode MoraStabilityCompleteSettings(MoraStability s, MoraSettings *settings)
{
  PetscFunctionBegin;
  *settings = s->settings;
  MoraRequire(settings->end > 0 || !settings->steps,
              "-steps needs an end time; add 'time' to the problem, or give -ts_dt");
  if (settings->end == 0) settings->end = settings->dt > 0 ? settings->dt : 1;
  if (!HasFixedStep(s)) settings->scheme = NULL;
  PetscCall(MoraSettingsComplete(s->model, settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilitySetUp(MoraStability s)
{
  MoraSettings settings;

  PetscFunctionBegin;
  if (s->spectrum) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraStabilityCompleteSettings(s, &settings));
  const PetscErrorCode code =
      MoraSpectrumCreate(s->comm, s->form, &settings, s->guess, &s->spectrum);
  if (code) PetscCall(MoraSpectrumDestroy(&s->spectrum));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilitySolve(MoraStability s)
{
  PetscFunctionBegin;
  if (s->solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraStabilitySetUp(s));
  if (!MoraSpectrumFailed(s->spectrum)) PetscCall(MoraLaplacianFindEnds(s->spectrum->laplacian));
  PetscCall(MoraSpectrumFindRoots(s->spectrum, s->count, NULL));
  PetscCall(MoraJudge(s->spectrum, &s->judgement));
  if (HasFixedStep(s) && !MoraSpectrumFailed(s->spectrum))
    PetscCall(MoraRadiusCompute(s->spectrum, &s->radius));
  s->solved = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetVerdict(MoraStability s, MoraVerdict *verdict, const char **reason)
{
  PetscFunctionBegin;
  PetscCall(MoraStabilitySolve(s));
  if (verdict) *verdict = s->judgement.verdict;
  if (reason) *reason = s->judgement.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetRootCount(MoraStability s, PetscInt *count)
{
  PetscFunctionBegin;
  PetscCall(MoraStabilitySolve(s));
  *count = PetscMin(s->count, s->spectrum->roots.n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetRoot(MoraStability s, PetscInt k, PetscReal *re, PetscReal *im,
                                    PetscReal *residual)
{
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(MoraStabilityGetRootCount(s, &count));
  PetscCheck(k >= 0 && k < count, s->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Root %" PetscInt_FMT " is not among the %" PetscInt_FMT " that were found", k, count);
  const MoraRoot *root = &s->spectrum->roots.root[k];

  if (re) *re = creal(root->s);
  if (im) *im = cimag(root->s);
  if (residual) *residual = root->residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetEigenvalueRange(MoraStability s, PetscReal *least,
                                               PetscReal *greatest)
{
  PetscFunctionBegin;
  PetscCall(MoraStabilitySolve(s));
  MoraLaplacian l = s->spectrum->laplacian;

  if (least) *least = l && l->lowest ? l->lowest->value : NAN;
  if (greatest) *greatest = l && l->highest ? l->highest->value : NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetSpectralRadius(MoraStability s, PetscReal *radius)
{
  PetscFunctionBegin;
  PetscCall(MoraStabilitySolve(s));
  *radius = s->radius.value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetEPS(MoraStability s, EPS *eps)
{
  PetscFunctionBegin;
  PetscCall(MoraStabilitySetUp(s));
  PetscCheck(s->spectrum->laplacian, s->comm, PETSC_ERR_NOT_CONVERGED, "%s",
             s->spectrum->pencil->failure);
  *eps = s->spectrum->laplacian->eps;
  PetscFunctionReturn(PETSC_SUCCESS);
}
