/* The continuity of the solution at the jumps and kinks of the data.

   In -(k u_x)_x = f, the flux k u_x is continuous, so u is C0 where k jumps, and C1 where f does.
   Where these have a kink instead, it has one derivative more. An equation of lower order gives one
   less at a jump of f. One of higher order gets the least continuity that its weak form takes. */
#include "mesh/kinks.h"
#include "form/form.h"
#include "formula/interpolant.h"
#include "mesh/echoes.h"
#include "problem/masses.h"

/* By dimension, along one axis. Each costs two elements and a repeated knot, so more are left to
   the refinement of smooth splines, which spends nothing on those that are slight. */
static const PetscInt MOST_KINKS[] = {0, 300, 32, 8};

/* Places that differ by this share of the coordinates are one, as in the survey. */
static const PetscReal SAME_PLACE = 1e-13;

/* A known function that may jump or kink along the axes of a mask. */
static bool IsPiecewise(MoraExpr e, const void *mask)
{
  if (e->op == MORA_IF) e = e->arg[0];
  else if (e->op != MORA_MIN && e->op != MORA_MAX && !(e->op == MORA_CALL && e->index == MORA_ABS))
    return false;
  return !e->traits && (e->variables & *(const uint64_t *)mask);
}

static bool IsDifferentiated(MoraExpr e, const void *times)
{
  return e->op == MORA_FIELD && MoraFieldOrder(e) >= *(const int *)times;
}

static bool IsFlux(const MoraTerm *term, int axis)
{
  return term->side == MORA_INTERIOR && term->test[axis];
}

/* Has every row a flux along the axis that holds a gradient? */
static bool AllDiffuse(MoraForm form, int axis)
{
  PetscInt count = 0, last = -1;

  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    if (term->row == last || !IsFlux(term, axis)) continue;
    if (MoraExprFind(term->f, IsDifferentiated, &(int){1})) count++, last = term->row;
  }
  return count == form->model->ncomponents;
}

/* Second derivatives in strong form need C1 splines, whatever the solution is, and higher ones may
   need more. So do those of the monitors. */
static PetscErrorCode FindLeastContinuity(MoraForm form, PetscInt *continuity)
{
  MoraModel model    = form->model;
  MoraForm  monitors = NULL;

  PetscFunctionBegin;
  PetscErrorCode code = MoraFormBegin(model, &monitors);

  for (PetscInt k = 0; !code && k < model->nmonitors; k++)
    code = MoraFormExtractNonlocal(monitors, &model->monitor[k].source,
                                   &(MoraExpr){model->monitor[k].value});
  if (!code) code = MoraFormFinish(monitors);
  if (!code) *continuity = PetscMax(form->least_continuity, monitors->least_continuity);
  PetscCall(MoraFormDestroy(&monitors));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges the jumps of another survey into `data`, with at most this continuity. */
static PetscErrorCode Merge(MoraArena *arena, const MoraAxisSurvey *other, PetscInt continuity,
                            MoraAxisSurvey *data)
{
  const PetscReal      close = SAME_PLACE * MoraIntervalMagnitude(data->whole);
  const MoraAxisSurvey old   = *data;
  PetscInt             n     = 0;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, old.njumps + other->njumps, &data->jump));
  PetscCall(MoraArenaNew(arena, old.njumps + other->njumps, &data->continuity));
  for (PetscInt i = 0, j = 0; i < old.njumps || j < other->njumps; n++) {
    const PetscReal x = i < old.njumps ? old.jump[i] : INFINITY,
                    y = j < other->njumps ? other->jump[j] : INFINITY;

    data->jump[n]       = x <= y + close ? x : y;
    data->continuity[n] = x <= y + close ? old.continuity[i++] : continuity;
    if (y <= x + close) data->continuity[n] = PetscMin(data->continuity[n], continuity), j++;
  }
  data->njumps = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Limits the continuity at the jumps of the fluxes or of the other terms; or, with `slopes`, at
   those of their derivatives. */
static PetscErrorCode Limit(MoraSurvey *survey, MoraForm form, int axis, bool fluxes, bool slopes,
                            PetscInt continuity)
{
  MoraSurvey  part     = {0};
  MoraExprSet formulas = {0};

  PetscFunctionBegin;
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    if (term->side != MORA_INTERIOR || IsFlux(term, axis) != fluxes) continue;
    if (slopes && !MoraExprFind(term->f, IsPiecewise, &(uint64_t){MORA_BIT(axis)})) continue;
    PetscCall(MoraExprSetAdd(&form->arena, &formulas,
                             slopes ? MoraExprDerivative(term->f, axis) : term->f, NULL));
  }
  PetscErrorCode code = MoraSurveyFormulas(&part, form->model, survey->along[MORA_T].whole.upper,
                                           formulas.n, formulas.item);
  const bool     room = survey->along[axis].njumps + slopes * part.along[axis].njumps <=
                    MOST_KINKS[form->model->scope.dim];

  if (!code && room)
    code = Merge(&survey->arena, &part.along[axis], continuity, &survey->along[axis]);
  PetscCall(MoraSurveyDestroy(&part));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges the places of the point sources into `data`. The ends of a periodic axis get the
   continuity of any inner place, so the middle stands in for them. */
static PetscErrorCode MergeSources(MoraArena *arena, MoraModel model, int axis, PetscInt least,
                                   MoraAxisSurvey *data)
{
  const PetscReal lower = model->scope.lower[axis], upper = model->scope.upper[axis];

  PetscFunctionBegin;
  for (const struct MoraSource_ *s = model->source; s < model->source + model->nsources; s++) {
    PetscReal x = s->at[axis];

    if (model->periodic[axis] && (x == lower || x == upper)) x = lower + (upper - lower) / 2;
    if (!(lower < x && x < upper)) continue;
    PetscCall(Merge(arena, &(MoraAxisSurvey){.njumps = 1, .jump = &x},
                    PetscMax(least, s->continuity[axis]), data));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindAlong(MoraSurvey *survey, MoraForm form, int axis)
{
  MoraAxisSurvey *data    = &survey->along[axis];
  PetscInt        at_flux = 0;

  PetscFunctionBegin;
  PetscCall(FindLeastContinuity(form, &at_flux));
  const PetscInt at_source = PetscMax(at_flux, AllDiffuse(form, axis));

  if (data->njumps > MOST_KINKS[form->model->scope.dim]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&survey->arena, data->njumps, &data->continuity));
  for (PetscInt j = 0; j < data->njumps; j++) data->continuity[j] = at_source;
  if (data->njumps && at_flux < at_source) PetscCall(Limit(survey, form, axis, true, false, 0));
  PetscCall(Limit(survey, form, axis, true, true, PetscMax(at_flux, 1)));
  PetscCall(Limit(survey, form, axis, false, true, at_source + 1));
  PetscCall(MergeSources(&survey->arena, form->model, axis, at_flux, data));
  PetscCall(MoraSurveyAddEchoes(survey, form, axis, MOST_KINKS[form->model->scope.dim]));
  if (!data->njumps) data->continuity = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSurveyFindContinuity(MoraSurvey *survey, MoraModel model)
{
  MoraForm form = NULL;
  bool     some = model->nsources;

  PetscFunctionBegin;
  for (const struct MoraSource_ *s = model->source; s < model->source + model->nsources; s++)
    MoraRequireOf(!s->moves, s->source,
                  "no mesh that Mora chooses follows the kink at a point mass that moves; give "
                  "-elements without -tol, or take a coordinate that moves with it");
  for (int d = 0; d < model->scope.dim; d++) some = some || survey->along[d].njumps;
  for (PetscInt c = 0; c < model->ncomponents; c++)
    some = some || MoraExprFind(model->equation[c].residual, IsPiecewise, &(uint64_t){MORA_SPACE});
  if (!some) PetscFunctionReturn(PETSC_SUCCESS);
  PetscErrorCode code = MoraFormCreate(model, MORA_GALERKIN_LATE, &form);
  for (int d = 0; !code && d < model->scope.dim; d++) code = FindAlong(survey, form, d);
  PetscCall(MoraFormDestroy(&form));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No rule integrates across a jump well, and its error there is too erratic to be estimated. So the
   nearest inner knot moves onto it, unless that lies on a jump already. */
static void MoveKnotsToJumps(const MoraAxisSurvey *data, MoraMesh *mesh)
{
  PetscReal *x = mesh->breaks;

  for (PetscInt j = 0, taken = 0; j < data->njumps; j++) {
    const PetscReal jump           = data->jump[j];
    PetscInt        k              = MoraFindNode(mesh->nelements, x, jump);
    const bool      next_is_nearer = k + 1 < mesh->nelements && x[k + 1] - jump < jump - x[k];

    if (k == taken || next_is_nearer) k++;
    if (k >= mesh->nelements) continue;
    x[k]  = jump;
    taken = k;
  }
}

/* Appends the breaks after the last one up to `end`: those of the old mesh that keep half an
   element's distance from both, or else the middle. `k` is the next old break to consider. */
static void FillSpan(const MoraMesh *old, PetscReal end, PetscInt *k, MoraMesh *mesh)
{
  const PetscReal *x = old->breaks, start = mesh->breaks[mesh->nelements];
  const PetscInt   first = mesh->nelements;

  for (; x[*k] < end; ++*k)
    if (2 * (x[*k] - start) > x[*k] - x[*k - 1] && 2 * (end - x[*k]) > x[*k + 1] - x[*k])
      mesh->breaks[++mesh->nelements] = x[*k];
  if (mesh->nelements == first) mesh->breaks[++mesh->nelements] = start + (end - start) / 2;
  mesh->breaks[++mesh->nelements] = end;
}

/* Data that jump inside a periodic axis mostly do so at its ends too, which the survey cannot see.
 */
static PetscErrorCode SetContinuity(const MoraAxisSurvey *data, bool periodic, MoraMesh *mesh)
{
  PetscFunctionBegin;
  for (PetscInt j = 0, k = 0; j < data->njumps; j++) {
    while (mesh->breaks[k] < data->jump[j]) k++;
    PetscCall(MoraMeshLimitContinuity(mesh, k, data->continuity[j]));
    for (int end = 0; periodic && end < 2; end++)
      PetscCall(MoraMeshLimitContinuity(mesh, end * mesh->nelements, data->continuity[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshFitJumps(const MoraAxisSurvey *data, bool periodic, MoraMesh *mesh)
{
  MoraMesh old = *mesh;

  PetscFunctionBegin;
  if (!data->continuity) {
    MoveKnotsToJumps(data, mesh);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *mesh = (MoraMesh){0};
  PetscCall(PetscMalloc1(old.nelements + 2 * data->njumps + 2, &mesh->breaks));
  mesh->breaks[0] = old.breaks[0];
  for (PetscInt j = 0, k = 1; j <= data->njumps; j++)
    FillSpan(&old, j < data->njumps ? data->jump[j] : old.breaks[old.nelements], &k, mesh);
  PetscCall(MoraMeshDestroy(&old));
  PetscCall(SetContinuity(data, periodic, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitSources(MoraForm form, int axis, MoraMesh *mesh)
{
  MoraModel      model = form->model;
  MoraAxisSurvey data  = {.whole = {model->scope.lower[axis], model->scope.upper[axis]}};
  PetscInt       least = 0;

  PetscFunctionBegin;
  PetscCall(FindLeastContinuity(form, &least));
  PetscCall(MergeSources(&form->arena, model, axis, least, &data));
  MoveKnotsToJumps(&data, mesh);
  PetscCall(SetContinuity(&data, model->periodic[axis], mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitShifts(MoraForm form, int axis, const MoraMeshRequest *request,
                                MoraMesh *mesh)
{
  MoraSurvey survey = {0};

  PetscFunctionBegin;
  PetscErrorCode code = MoraSurveyModel(&survey, form->model, request->end);
  if (!code) code = FindAlong(&survey, form, axis);
  if (!code) code = MoraMeshAlignWithKinks(&survey.along[axis], request->degree, mesh);
  PetscCall(MoraSurveyDestroy(&survey));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshFitKinks(MoraModel model, int axis, const MoraMeshRequest *request,
                                MoraMesh *mesh)
{
  MoraForm form = NULL;

  PetscFunctionBegin;
  if (!model->nsources && !model->reaches) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraFormCreate(model, MORA_GALERKIN_LATE, &form));
  const PetscErrorCode code =
      model->reaches ? FitShifts(form, axis, request, mesh) : FitSources(form, axis, mesh);
  PetscCall(MoraFormDestroy(&form));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpaceFitJumps(MPI_Comm comm, const MoraSurvey *survey, MoraMeshNotes *notes,
                                 MoraSpace *space)
{
  MoraSpaceShape shape = MoraSpaceGetShape(*space);
  bool           some  = false;

  PetscFunctionBegin;
  for (int d = 0; d < shape.dim; d++) some = some || survey->along[d].continuity;
  if (!some) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < shape.dim; d++) {
    const MoraMesh borrowed = shape.mesh[d];

    PetscCall(MoraMeshDuplicate(&borrowed, &shape.mesh[d]));
    PetscCall(MoraMeshFitJumps(&survey->along[d], shape.periodic[d], &shape.mesh[d]));
  }
  MoraAppend(notes->description, sizeof(notes->description), ", with knots where the data break");
  PetscCall(MoraSpaceDestroy(space));
  const PetscErrorCode code = MoraSpaceCreate(comm, &shape, space);
  for (int d = 0; d < shape.dim; d++) PetscCall(MoraMeshDestroy(&shape.mesh[d]));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
