/* Error control: what the user left open, and the start of each attempt. */
#include "adapt/control.h"
#include "mesh/layers/meshes.h"
#include "time/breaking_points.h"

static const PetscReal FIRST_SHARE = 0.3; /* of the tolerance, for each indicator */
enum { FIRST_LAYERED = 64 };              /* elements of a layer mesh, halved for each dimension */

enum { FIRST_STEPS = 100, MOST_STEPS_FOR_PULSES = 1000000 };

/* In a box, the B-splines of a high degree amplify rounding errors beyond a tight tolerance. */
static PetscInt UsualDegree(int dim, PetscReal tolerance)
{
  if (dim == 3) return tolerance > 3e-5 ? 3 : tolerance > 3e-9 ? 4 : 5;
  if (tolerance > 3e-8) return tolerance > 3e-4 ? 3 : 5;
  return dim == 1 ? 7 : tolerance > 3e-11 ? 6 : 5;
}

/* The orders that the user left open rise as the indicators get tighter. */
static void ChooseOrders(MoraControl c)
{
  const MoraSettings *given = &c->solver->settings;
  const int           dim   = c->solver->model->scope.dim;
  const PetscInt      degree =
      UsualDegree(dim, dim == 1 ? c->state.space_tolerance / FIRST_SHARE : c->tolerance);

  if (c->space && !given->degree) c->settings.degree = PetscMax(degree, given->continuity + 1);
  if (c->time && !given->scheme && dim < 3 && c->state.time_tolerance < 3e-8 * FIRST_SHARE)
    c->settings.stages = 5;
}

/* A convection layer that is not resolved spoils the solution everywhere, so a box that is fitted
   to its roughness would be refined all over. It gets a layer mesh from the start. */
static PetscErrorCode PreferLayerMesh(MoraControl c)
{
  MoraModel  model = c->solver->model;
  MoraLayers layers;
  bool       thin = false;

  PetscFunctionBegin;
  for (int d = 0; c->space == MORA_FITTED && d < model->scope.dim; d++) {
    const PetscReal length = model->scope.upper[d] - model->scope.lower[d];

    PetscCall(MoraLayersFind(model, d, c->settings.end, &layers));
    if (MoraLayersShares(&layers) > FIRST_LAYERED >> model->scope.dim)
      PetscFunctionReturn(PETSC_SUCCESS);
    if (layers.regime != MORA_CONVECTION_DOMINATED && layers.regime != MORA_TURNING) continue;
    for (int end = 0; end < 2; end++) {
      const MoraScales *scales = MoraLayersAtEnd(&layers, end);

      thin = thin || (scales->n && !scales->weak && scales->width[0] < 1e-3 * length);
    }
  }
  if (!thin) PetscFunctionReturn(PETSC_SUCCESS);
  c->space = MORA_LAYERED;
  PetscCall(PetscStrncpy(c->settings.mesh, "bakhvalov", sizeof(c->settings.mesh)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A moving mesh is graded towards an end where the flow enters under a condition on the slope. */
static PetscErrorCode FindInflow(MoraControl c)
{
  /* Of the length. On thinner elements, rounding errors in the slope do more harm than the wide. */
  static const PetscReal THINNEST = 2e-9;
  MoraModel              model    = c->solver->model;
  MoraLayers             layers;

  PetscFunctionBegin;
  if (c->space != MORA_MOVING || model->steady) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraLayersFind(model, MORA_X, c->settings.end, &layers));
  for (int end = 0; end < 2; end++)
    if (layers.inflow[end] > THINNEST * (model->scope.upper[MORA_X] - model->scope.lower[MORA_X]))
      c->inflow[end] = layers.inflow[end];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ChooseFreedom(MoraControl c)
{
  const MoraSettings *s     = &c->settings;
  MoraModel           model = c->solver->model;

  if (!model->steady && !s->steps && !s->dt && !s->adaptive)
    c->time = !s->scheme || s->scheme->adaptive ? MORA_MOVING : MORA_SCALED;
  if (s->elements[0]) return;
  if (s->mesh[0]) c->space = strcmp(s->mesh, "uniform") != 0 ? MORA_LAYERED : MORA_SCALED;
  else if (model->scope.dim > 1) c->space = MORA_FITTED;
  else c->space = model->steady || !s->scheme || s->scheme->remeshes ? MORA_MOVING : MORA_SCALED;
}

/* Refuses pulses in time that no reasonable number of steps would see. */
static PetscErrorCode ChooseFirstSteps(MoraControl c)
{
  const MoraAxisSurvey *time    = &c->survey.along[MORA_T];
  const PetscReal       needed  = MoraSurveyCountSteps(&c->survey);
  PetscReal             longest = c->settings.end / FIRST_STEPS;

  PetscFunctionBegin;
  MoraRequire(needed < MOST_STEPS_FOR_PULSES,
              "the data have a narrow pulse that moves or recurs so fast that it takes %.0e steps "
              "to follow; widen it, or shorten the time",
              needed);
  for (PetscInt k = 0; c->time == MORA_SCALED && k < time->npulses; k++) {
    longest = fmin(longest, time->pulse[k].width);
    MoraRequire(longest * MOST_STEPS_FOR_PULSES > c->settings.end,
                "the data have a pulse at t = %.6g that is too short for the equal steps of this "
                "-ts_type; use radau",
                time->pulse[k].centre);
  }
  c->state.steps = (PetscInt)rint(c->settings.end / longest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseFirstAttempt(MoraControl c)
{
  MoraModel         model = c->solver->model;
  MoraControlState *state = &c->state;
  const int         dim   = model->scope.dim;

  PetscFunctionBegin;
  state->space_tolerance = state->time_tolerance = fmax(FIRST_SHARE * c->tolerance, MORA_TIGHTEST);
  ChooseOrders(c);
  if (c->estimating)
    PetscCall(MoraSurveyModel(&c->survey, model, model->steady ? 0 : c->settings.end));
  for (int d = 0; c->space && d < dim; d++)
    state->elements[d] = c->space == MORA_LAYERED
                             ? FIRST_LAYERED >> dim
                             : MoraControlFewestElements(c, d) * (dim < 3 ? 2 : 1);
  if (!model->steady) PetscCall(ChooseFirstSteps(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlCreate(MoraSolver solver, MoraControl *control)
{
  MoraControl c;

  PetscFunctionBegin;
  PetscCall(PetscNew(&c));
  *control     = c;
  c->solver    = solver;
  c->settings  = solver->settings;
  c->tolerance = c->settings.tolerance > 0 ? c->settings.tolerance : MORA_DEFAULT_TOLERANCE;
  ChooseFreedom(c);
  PetscCall(PreferLayerMesh(c));
  PetscCall(FindInflow(c));
  c->estimating = c->space || c->time || c->settings.tolerance > 0;
  PetscCall(c->estimating || solver->model->steady ? ChooseFirstAttempt(c)
                                                   : MoraControlDestroy(control));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlDestroy(MoraControl *control)
{
  MoraControl c = *control;

  PetscFunctionBegin;
  if (!c) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraControlDismiss(c));
  PetscCall(MoraRoughnessDestroy(&c->roughness));
  PetscCall(MoraSpaceDestroy(&c->fitted));
  PetscCall(MoraSurveyDestroy(&c->survey));
  PetscCall(MoraArenaDestroy(&c->arena));
  PetscCall(PetscFree(*control));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equal steps that divide the delays meet their kinks. */
static PetscReal ScaledStep(MoraControl c)
{
  const PetscReal dt  = c->settings.end / c->state.steps;
  MoraRun         run = c->solver->run;

  if (!run) return dt;
  MoraForm        form = run->form;
  const PetscReal dividing =
      MoraStepDividing(form->ndelays, form->argument + form->narguments - form->ndelays, dt);
  return dividing > 0 ? dividing : dt;
}

static void Reset(MoraControl c)
{
  const MoraControlState old = c->state;

  c->state = (MoraControlState){.space_tolerance = old.space_tolerance,
                                .time_tolerance  = old.time_tolerance,
                                .elements     = {old.elements[0], old.elements[1], old.elements[2]},
                                .steps        = old.steps,
                                .attempts     = old.attempts,
                                .refits       = old.refits,
                                .previous     = old.previous,
                                .last_horizon = old.last_horizon,
                                .slope        = MORA_STEEPEST,
                                .remeshes     = c->space == MORA_FITTED ? old.remeshes : 0};
}

PetscErrorCode MoraControlBegin(MoraControl c)
{
  MoraSolver solver = c->solver;

  PetscFunctionBegin;
  ChooseOrders(c);
  MoraSettings settings = c->settings;

  PetscCall(MoraControlDismiss(c));
  if (c->space) PetscCall(PetscArraycpy(settings.elements, c->state.elements, 3));
  if (c->time) settings.dt = c->time == MORA_SCALED ? ScaledStep(c) : settings.end / 1000;
  settings.adaptive = settings.adaptive || c->time == MORA_MOVING;
  Reset(c);
  if (c->space == MORA_FITTED && solver->run && !c->fitted)
    c->fitted = MoraSpaceReference(solver->run->space);
  PetscCall(MoraSolverBegin(solver, settings, c->fitted));
  PetscCall(MoraSpaceDestroy(&c->fitted));
  /* A warning about the first mesh is void if that is going to change. */
  if (c->space >= MORA_FITTED && !solver->notes.hopeless) solver->notes.warning[0] = 0;
  if (solver->run->ts && !c->moments) PetscCall(MoraControlFindMoments(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlStep(MoraControl c, bool *advanced)
{
  MoraSolver solver = c->solver;
  PetscReal  widest;

  PetscFunctionBegin;
  if (solver->model->steady) {
    PetscCall(MoraControlSolveSteady(c));
    *advanced = solver->run->step == 0;
  } else PetscCall(MoraControlAdvance(c, advanced));
  if (!c->state.remeshes || !solver->run->status) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal thinnest = MoraControlThinnest(c, &widest);

  (void)snprintf(solver->notes.description, sizeof(solver->notes.description),
                 "adapted %" PetscInt_FMT " time%s; the last has widths from %.2g to %.2g",
                 c->state.remeshes, c->state.remeshes > 1 ? "s" : "", thinnest, widest);
  PetscFunctionReturn(PETSC_SUCCESS);
}
