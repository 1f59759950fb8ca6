/* The numerical choices of a solver: options and defaults. */
#include "time/settings.h"
#include "form/orders.h"
#include "problem/options/options.h"
#include "time/breaking_points.h"

/* The defaults where no error control chooses: cubic splines, on a mesh that is quick to solve. */
enum { DEFAULT_DEGREE = 3, DEFAULT_STEPS = 1000 };
static const PetscInt DEFAULT_ELEMENTS[] = {64, 16, 8}; /* along each axis, by dimension */

/* A step that divides the time but for this relative error leaves no sliver of a last step. */
static const PetscReal STEP_ROUNDING = 1e-12;

MoraSettings MoraSettingsOpen(MoraModel model)
{
  return (MoraSettings){.continuity = -1, .end = model->end, .refinement = 1};
}

/* One count for all directions, or counts like 32x16. */
static PetscErrorCode ReadElements(MoraModel model, PetscInt elements[3])
{
  MoraSnippet *counts;
  PetscInt     n = 1;
  const char  *text;

  PetscFunctionBegin;
  PetscCall(MoraOptionText("-elements", &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  MoraSnippet whole = MoraOptionSnippet(model, "-elements", text);

  counts = &whole;
  if (!text[strspn(text, "0123456789x ")])
    PetscCall(MoraSnippetSplit(&whole, 'x', &model->scope.arena, &n, &counts));
  MoraRequireOf(n == 1 || n == model->scope.dim, &whole,
                "the domain has %d direction%s; give one count for all, or one for each",
                model->scope.dim, model->scope.dim > 1 ? "s" : "");
  for (int d = 0; d < model->scope.dim; d++)
    PetscCall(MoraReadInteger(model, &counts[d % n], 1, MORA_MOST_ELEMENTS, &elements[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAdaptivity(MoraSettings *settings)
{
  static const char *const options[] = {"-ts_rtol", "-ts_atol", "-ts_adapt_type"};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(options); k++) {
    const char *text;

    PetscCall(MoraOptionText(options[k], &text));
    if (text) settings->adaptive = strcmp(text, TSADAPTNONE) != 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of the step has two names. */
static PetscErrorCode ReadStepSize(MoraModel model, PetscReal *dt)
{
  PetscReal former = 0, current = 0;

  PetscFunctionBegin;
  PetscCall(MoraOptionPositive(model, "-ts_dt", &former));
  PetscCall(MoraOptionPositive(model, "-ts_time_step", &current));
  MoraRequire(!former || !current || former == current,
              "-ts_dt and -ts_time_step are two names for the step, and differ; keep one");
  if (former || current) *dt = fmax(former, current);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSettingsSetEnd(MoraModel model, PetscReal end, MoraSettings *settings)
{
  PetscFunctionBegin;
  MoraRequire(end > model->scope.start && isfinite(end),
              "the end time must be finite and after the start, %g, not %g", model->scope.start,
              end);
  settings->end       = end - model->scope.start;
  settings->end_given = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEnd(MoraModel model, MoraSettings *settings)
{
  const char *text;
  PetscReal   end;

  PetscFunctionBegin;
  PetscCall(MoraOptionText("-ts_max_time", &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraSnippet formula = MoraOptionSnippet(model, "-ts_max_time", text);

  PetscCall(model->scope.start < 0 ? MoraScopeNumber(&model->scope, &formula, &end)
                                   : MoraOptionPositive(model, "-ts_max_time", &end));
  PetscCall(MoraSettingsSetEnd(model, end, settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTimeOptions(MoraModel model, MoraSettings *settings)
{
  const char *scheme;

  PetscFunctionBegin;
  PetscCall(MoraOptionInteger(model, "-steps", 1, MORA_MOST_STEPS, &settings->steps));
  PetscCall(ReadStepSize(model, &settings->dt));
  PetscCall(MoraOptionPositive(model, "-step_grading", &settings->grading));
  PetscCall(ReadEnd(model, settings));
  PetscCall(MoraOptionText("-ts_type", &scheme));
  if (scheme) PetscCall(MoraSchemeFind(scheme, &settings->scheme));
  PetscCall(ReadAdaptivity(settings));
  PetscCall(
      MoraOptionList(model, "-at_t", &model->scope.arena, &settings->noutputs, &settings->outputs));
  for (PetscInt k = 0; k < settings->noutputs; k++) settings->outputs[k] -= model->scope.start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSpaceOptions(MoraModel model, MoraSettings *settings)
{
  const char *mesh, *fit;

  PetscFunctionBegin;
  PetscCall(ReadElements(model, settings->elements));
  PetscCall(MoraOptionInteger(model, "-degree", 1, MORA_MAX_DEGREE, &settings->degree));
  PetscCall(MoraOptionInteger(model, "-continuity", 0, MORA_MAX_DEGREE - 1, &settings->continuity));
  PetscCall(MoraOptionInteger(model, "-quadrature", 1, MORA_MAX_POINTS, &settings->quadrature));
  PetscCall(MoraOptionPositive(model, "-atol", &settings->absolute));
  PetscCall(MoraOptionText("-mesh", &mesh));
  if (mesh) PetscCall(PetscStrncpy(settings->mesh, mesh, sizeof(settings->mesh)));
  PetscCall(MoraOptionText("-initial_fit", &fit));
  MoraRequire(!fit || !strcmp(fit, "project") || !strcmp(fit, "interpolate"),
              "-initial_fit %s is unknown; write project or interpolate", fit);
  if (fit) settings->fit = fit[0] == 'p' ? MORA_PROJECT : MORA_INTERPOLATE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSettingsFromOptions(MoraModel model, MoraSettings *settings)
{
  PetscFunctionBegin;
  if (model->scope.dim) PetscCall(ReadSpaceOptions(model, settings));
  PetscCall(MoraOptionPositive(model, "-tol", &settings->tolerance));
  if (!model->steady) PetscCall(ReadTimeOptions(model, settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsStiffDelay(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsLocalField(e) && MoraIsDelayedField(e) && MoraFieldOrder(e) >= 2;
}

/* Gauss steps do not damp stiff modes. Read between its stages, a delayed second derivative feeds
   them, and they grow. */
static PetscErrorCode AlignGaussSteps(MoraModel model, MoraSettings *settings)
{
  MoraExprSet   fields = {0};
  MoraArgument *delays;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < model->ncomponents; c++)
    PetscCall(MoraExprCollect(&model->scope.arena, MoraExprExpand(model->equation[c].residual),
                              IsStiffDelay, NULL, &fields));
  PetscCall(MoraArenaNew(&model->scope.arena, fields.n, &delays));
  for (PetscInt k = 0; k < fields.n; k++) delays[k] = MoraFieldArgument(fields.item[k]);
  const PetscReal dt = MoraStepDividing(fields.n, delays, settings->dt);

  MoraRequire(dt > 0 && !(fields.n && settings->adaptive),
              "with a delay under a second derivative, gauss is stable only for a fixed step that "
              "divides the delay; choose such a step, or -ts_type radau");
  if (dt != settings->dt) settings->asked_dt = settings->dt;
  settings->dt = dt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGrading(const MoraSettings *s)
{
  static const PetscReal LEAST_FIRST_STEP = 1e-200; /* of the time */

  PetscFunctionBegin;
  if (s->grading == 0) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequire(s->steps && !s->adaptive,
              "-step_grading grades a given number of steps; add -steps, and leave out -ts_dt and "
              "the tolerances of the TS");
  MoraRequire(s->grading >= 1 &&
                  pow((PetscReal)s->steps * s->refinement, -s->grading) > LEAST_FIRST_STEP,
              "-step_grading must be at least 1, and leave the first step above %g of the time",
              LEAST_FIRST_STEP);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSettingsComplete(MoraModel model, MoraSettings *settings)
{
  PetscFunctionBegin;
  if (!settings->degree) {
    const PetscInt least = MoraModelLeastUsualDegree(model);

    settings->degree = PetscMax(PetscMax(DEFAULT_DEGREE, least), settings->continuity + 1);
  }
  if (settings->continuity < 0) settings->continuity = settings->degree - 1;
  MoraRequire(settings->continuity < settings->degree,
              "-continuity must be less than the degree, %" PetscInt_FMT, settings->degree);
  MoraRequire(!settings->quadrature || settings->quadrature > settings->degree,
              "-quadrature must exceed the degree, %" PetscInt_FMT ", or the mass matrix is wrong",
              settings->degree);
  for (int d = 0; d < model->scope.dim; d++)
    if (!settings->elements[d]) settings->elements[d] = DEFAULT_ELEMENTS[model->scope.dim - 1];
  if (model->steady) PetscFunctionReturn(PETSC_SUCCESS);
  if (!settings->scheme) settings->scheme = &MoraSchemeRadau;
  MoraRequire(!settings->steps || !settings->dt,
              "both -steps and -ts_dt (or -ts_time_step) are given; keep one");
  PetscCall(CheckGrading(settings));
  if (!settings->dt)
    settings->dt = settings->end / (settings->steps ? settings->steps : DEFAULT_STEPS);
  if (settings->scheme == &MoraSchemeGauss) PetscCall(AlignGaussSteps(model, settings));
  const PetscReal steps = ceil(settings->end / settings->dt * (1 - STEP_ROUNDING));
  MoraRequire(steps * settings->refinement <= MORA_MOST_STEPS,
              "a step of %g would take %.3g steps; use a larger one", settings->dt, steps);
  settings->steps = (PetscInt)steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}
