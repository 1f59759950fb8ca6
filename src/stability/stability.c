/* The public stability analysis: its life, its work and its results. */
#include "stability/stability.h"
#include "base/handle.h"
#include "form/checks/autonomy.h"
#include "form/checks/wellposedness.h"
#include "form/conditions/boundary.h"
#include "solve/solver.h"
#include "stability/memory/unfold.h"

enum { USUAL_ROOTS = 6 };

static PetscErrorCode CreateForm(MoraModel model, MoraForm *form)
{
  PetscFunctionBegin;
  PetscCall(MoraModelUnfoldMemory(model));
  PetscCall(MoraFormCreate(model, MORA_GALERKIN_LATE, form));
  MoraRequireOf(
      !model->scope.moving || !(*form)->lookups.n, model->equation->source,
      "beside a moving end, the stability is not decided for a delayed value at a fixed place, or "
      "for a delay that depends on the place or the solution; watch 'mora solve'");
  if (!MoraFormHasVaryingDelay(*form)) PetscCall(MoraFormRequireAutonomous(*form));
  PetscCall(MoraModelRequireDefined(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the model over in the place of its own, and forgets all results. A model that is refused is
   destroyed, and nothing changes. */
static PetscErrorCode SetModel(MoraStability s, MoraModel model)
{
  MoraForm form = NULL;

  PetscFunctionBegin;
  const PetscErrorCode code = CreateForm(model, &form);
  if (code) {
    PetscCall(MoraFormDestroy(&form));
    PetscCall(MoraModelDestroy(&model));
  }
  PetscCall(code);
  PetscCall(MoraSettingsFollow(model, &s->settings));
  PetscCall(MoraSpectrumDestroy(&s->spectrum));
  PetscCall(MoraFormDestroy(&s->form));
  PetscCall(MoraModelDestroy(&s->model));
  s->model     = model;
  s->form      = form;
  s->solved    = false;
  s->judgement = (MoraJudgement){0};
  s->radius    = (MoraRadius){.value = NAN, .error = NAN};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityCreateOfModel(MPI_Comm comm, MoraModel model, MoraStability *stability)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(stability));
  PetscCall(MoraHandleRegister(*stability, "MoraStability"));
  **stability = (struct MoraStability_){
      .comm = comm, .count = USUAL_ROOTS, .settings = MoraSettingsOpen(model)};
  const PetscErrorCode code = SetModel(*stability, model);
  if (code) PetscCall(MoraStabilityDestroy(stability));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityCreate(MPI_Comm comm, MoraProblem problem, MoraStability *stability)
{
  MoraModel model;

  PetscFunctionBegin;
  MoraCheckPointer(stability);
  *stability = NULL;
  MoraCheckHandle(problem, MoraProblem);
  PetscCall(MoraModelCreate(problem, &model));
  PetscCall(MoraStabilityCreateOfModel(comm, model, stability));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilitySetParameter(MoraStability s, const char *name, PetscReal value)
{
  MoraModel model;

  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
  MoraCheckPointer(name);
  PetscCall(MoraModelCreateAt(s->model, name, value, &model));
  PetscCall(SetModel(s, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityDestroy(MoraStability *stability)
{
  PetscFunctionBegin;
  MoraCheckPointer(stability);
  if (!*stability) PetscFunctionReturn(PETSC_SUCCESS);
  MoraCheckHandle(*stability, MoraStability);
  MoraHandleForget(*stability);
  PetscCall(MoraSpectrumDestroy(&(*stability)->spectrum));
  PetscCall(MoraFormDestroy(&(*stability)->form));
  PetscCall(MoraModelDestroy(&(*stability)->model));
  PetscCall(MoraOwnOptionsDestroy(&(*stability)->options));
  PetscCall(PetscFree(*stability));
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
  MoraRequire(
      !HasFixedStep(s) || (!s->model->nspreads && !s->model->nmemories),
      "the spectral radius of a scheme is not found beside an integral over the past; leave "
      "out -ts_dt and -steps");
  if (settings->end == 0) settings->end = settings->dt > 0 ? settings->dt : 1;
  if (!HasFixedStep(s)) settings->scheme = NULL;
  PetscCall(MoraSettingsComplete(s->model, settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreezeDelays(MoraStability s, const MoraSettings *settings,
                                   char failure[MORA_MESSAGE_SIZE])
{
  MoraForm form = NULL;

  PetscFunctionBegin;
  MoraRequireOf(!s->model->scope.met_memory, s->model->equation->source,
                "the stability is not decided for a delay that varies beside an integral over the "
                "past; watch 'mora solve'");
  PetscCall(MoraSpectrumFreezeDelays(s->comm, s->form, settings, s->guess, failure));
  const PetscErrorCode code = CreateForm(s->model, &form);
  PetscCall(MoraFormDestroy(code ? &form : &s->form));
  PetscCall(code);
  s->form = form;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MoraStability s)
{
  MoraSettings settings;
  char         failure[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  PetscCall(MoraMeshCountElements(s->comm, s->model, s->settings.mesh, s->settings.elements));
  PetscCall(MoraStabilityCompleteSettings(s, &settings));
  if (MoraFormHasVaryingDelay(s->form)) PetscCall(FreezeDelays(s, &settings, failure));
  const PetscErrorCode code =
      MoraSpectrumCreate(s->comm, s->form, &settings, s->guess, &s->spectrum);
  if (code) PetscCall(MoraSpectrumDestroy(&s->spectrum));
  PetscCall(code);
  if (failure[0]) MoraPencilFail(s->spectrum->pencil, failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilitySetUp(MoraStability s)
{
  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
  if (!s->spectrum) MoraCallWithOptions(&s->options, SetUp(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of the plain Laplacian say nothing of an equation whose principal part is
   another one, or which is weighted for a pole, or has been mapped to a fixed domain. */
static PetscErrorCode FindEigenvalueRange(MoraSpectrum s)
{
  MoraForm    form = s->system->form;
  MoraClosure closure;

  PetscFunctionBegin;
  if (!s->laplacian || form->order > 2 || form->dense || s->equation->shifts_lead ||
      form->model->scope.moving)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraClosureFind(form->model, &form->arena, &closure));
  for (int side = 0; side < 2 * s->equation->dim; side++)
    for (PetscInt c = 0; c < form->model->nfields; c++)
      if (closure.pole[side][c].singular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraLaplacianFindEnds(s->laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MoraStability s)
{
  PetscFunctionBegin;
  PetscCall(MoraStabilitySetUp(s));
  PetscCall(FindEigenvalueRange(s->spectrum));
  PetscCall(MoraSpectrumFindRoots(s->spectrum, s->count, NULL));
  PetscCall(MoraJudge(s->spectrum, &s->judgement));
  if (HasFixedStep(s) && !MoraSpectrumFailed(s->spectrum))
    PetscCall(MoraRadiusCompute(s->spectrum, &s->radius));
  s->solved = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilitySolve(MoraStability s)
{
  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
  if (!s->solved) MoraCallWithOptions(&s->options, Solve(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetVerdict(MoraStability s, MoraVerdict *verdict, const char **reason)
{
  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
  PetscCall(MoraStabilitySolve(s));
  if (verdict) *verdict = s->judgement.verdict;
  if (reason) *reason = s->judgement.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetRootCount(MoraStability s, PetscInt *count)
{
  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
  MoraCheckPointer(count);
  PetscCall(MoraStabilitySolve(s));
  *count = PetscMin(s->count, s->spectrum->roots.n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetRoot(MoraStability s, PetscInt k, PetscReal *re, PetscReal *im,
                                    PetscReal *residual)
{
  PetscInt count;

  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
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
  MoraCheckHandle(s, MoraStability);
  PetscCall(MoraStabilitySolve(s));
  MoraLaplacian l = s->spectrum->laplacian;

  if (least) *least = l && l->highest ? l->lowest->value : NAN;
  if (greatest) *greatest = l && l->highest ? l->highest->value : NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetSpectralRadius(MoraStability s, PetscReal *radius)
{
  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
  MoraCheckPointer(radius);
  PetscCall(MoraStabilitySolve(s));
  *radius = s->radius.value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStabilityGetEPS(MoraStability s, EPS *eps)
{
  PetscFunctionBegin;
  MoraCheckHandle(s, MoraStability);
  MoraCheckPointer(eps);
  PetscCall(MoraStabilitySetUp(s));
  PetscCheck(s->model->scope.dim, s->comm, PETSC_ERR_SUP,
             "A problem without a domain has no stiffness matrix");
  PetscCheck(s->spectrum->laplacian, s->comm, PETSC_ERR_NOT_CONVERGED, "%s",
             s->spectrum->pencil->failure);
  *eps = s->spectrum->laplacian->eps;
  PetscFunctionReturn(PETSC_SUCCESS);
}
