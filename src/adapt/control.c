/* Error control: what the user left open, and the start of each attempt. */
#include "adapt/control.h"
#include "form/orders.h"
#include "mesh/kinks.h"
#include "mesh/layers/meshes.h"
#include "mesh/waves.h"
#include "time/breaking_points.h"

/* In a box, a convection layer thinner than this share of its axis gets a layer mesh. */
static const PetscReal THIN_LAYER = 1e-3;

/* A mismatch in the data below this share of the tolerance sends no jump along a characteristic. */
static const PetscReal NEGLIGIBLE_MISMATCH = 0.1;

/* A wave in the data below this share of the tolerance, times their size, may go unseen. */
static const PetscReal NEGLIGIBLE_WAVE = 0.01;

/* A first attempt is cheap, since it may serve only to show what is needed. */
enum {
  FIRST_LAYERED = 64,  /* elements along an axis of a layer mesh, halved for each dimension */
  FIRST_STEPS   = 100, /* if they are equal */
  TRIAL_STEPS   = 1000 /* an adaptive scheme first tries the step that would take so many */
};

enum { MOST_STEPS_FOR_PULSES = 1000000 }; /* more would run for hours before any verdict */

static MoraFreedom FreedomInTime(MoraModel model, const MoraSettings *given)
{
  if (model->steady || given->steps || given->dt || given->adaptive) return MORA_GIVEN;
  return !given->scheme || given->scheme->adaptive ? MORA_MOVING : MORA_SCALED;
}

static MoraFreedom FreedomInSpace(MoraModel model, const MoraSettings *given)
{
  if (given->elements[0] || !model->scope.dim) return MORA_GIVEN;
  if (given->mesh[0]) return strcasecmp(given->mesh, "uniform") != 0 ? MORA_LAYERED : MORA_SCALED;
  return model->scope.dim > 1 || model->steady || !given->scheme || given->scheme->remeshes
             ? MORA_MOVING
             : MORA_SCALED;
}

static bool HasThinConvectionLayer(MoraLayers *layers, PetscReal length)
{
  if (layers->regime != MORA_CONVECTION_DOMINATED && layers->regime != MORA_TURNING) return false;
  for (int end = 0; end < 2; end++) {
    const MoraScales *scales = MoraLayersAtEnd(layers, end);

    if (scales->n && !scales->weak && scales->width[0] < THIN_LAYER * length) return true;
  }
  return false;
}

/* A convection layer that is not resolved spoils the solution everywhere, so a box that is fitted
   to its roughness would be refined all over. It gets a layer mesh from the start, if the first
   such mesh has enough elements for its layers. */
static PetscErrorCode PreferLayerMesh(MoraControl c)
{
  const MoraScope *scope = &c->model->scope;
  MoraLayers       layers;
  bool             thin = false;

  PetscFunctionBegin;
  for (int d = 0; d < scope->dim; d++) {
    PetscCall(MoraLayersFind(c->model, d, c->settings.end, &layers));
    if (MoraLayersShares(&layers) > FIRST_LAYERED >> scope->dim) PetscFunctionReturn(PETSC_SUCCESS);
    if (HasThinConvectionLayer(&layers, scope->upper[d] - scope->lower[d])) thin = true;
  }
  if (!thin) PetscFunctionReturn(PETSC_SUCCESS);
  c->space = MORA_LAYERED;
  PetscCall(
      PetscStrncpy(c->settings.mesh, MoraMeshKindNames[MORA_BAKHVALOV], sizeof(c->settings.mesh)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the runs where the data jump, and what transport makes of that. */
static PetscErrorCode PrepareForJumps(MoraControl c)
{
  PetscFunctionBegin;
  c->settings.switches  = c->survey.along[MORA_T].jump;
  c->settings.nswitches = c->survey.along[MORA_T].njumps;
  if (c->space != MORA_MOVING || c->time != MORA_MOVING) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraRaysTrace(c->model, &c->survey, NEGLIGIBLE_MISMATCH * c->tolerance, &c->rays));
  PetscFunctionReturn(PETSC_SUCCESS);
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
                MoraModelClock(c->model, time->pulse[k].centre));
  }
  c->state.steps = (PetscInt)rint(c->settings.end / longest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Twice the fewest; but a box that adapts starts with the fewest, as does any in three dimensions.
 */
static PetscInt FirstElements(MoraControl c, int axis)
{
  const int dim = c->model->scope.dim;

  if (c->space == MORA_LAYERED) return FIRST_LAYERED >> dim;
  return MoraControlFewestElements(c, axis, c->settings.degree) *
         (dim == 1 || (dim == 2 && c->space != MORA_MOVING) ? 2 : 1);
}

/* Shifts may repeat a layer more often than the first layer mesh has elements for. */
static PetscErrorCode MakeRoomForLayers(MoraControl c)
{
  MoraLayers layers;

  PetscFunctionBegin;
  for (int d = 0; d < c->model->scope.dim; d++) {
    PetscCall(MoraLayersFind(c->model, d, c->settings.end, &layers));
    while (c->state.elements[d] < MoraLayersShares(&layers)) c->state.elements[d] *= 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurveyBox(MoraControl c)
{
  MoraModel model = c->model;

  PetscFunctionBegin;
  PetscCall(MoraSurveyFindWaves(&c->survey, model, NEGLIGIBLE_WAVE * c->tolerance));
  PetscCall(MoraSingularitiesSetUp(model, &c->survey, &c->singularities));
  if (!model->steady && MoraInitialJumps(model))
    PetscCall(MoraSurveyFormulas(&c->start, model, 0, model->ncomponents, model->initial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is sought from a steady problem of high order is often a derivative at a point, such as the
   shear at a wall. Splines of degree 7 that miss u by (h/2π)^8 miss derivative j by about
   (h/2π)^(8 - j), and by more at an end. On an interval it costs little to make up for that. */
static PetscReal ShareForMonitors(MoraControl c)
{
  static const PetscReal ORDER = 8, LOSS_AT_END = 3, TIGHTEST = 1e-11;
  const int              j = MoraModelMonitorOrder(c->model);

  if (!j || !c->model->steady || c->model->scope.dim != 1 || c->given->degree) return 1;
  if (PetscMax(j, MoraModelSpaceOrder(c->model)) <= 2) return 1;
  const PetscReal share = pow(c->tolerance, j / (ORDER - j)) / pow(LOSS_AT_END, j);

  return fmin(fmax(share, TIGHTEST / c->tolerance), 1);
}

static PetscErrorCode ChooseFirstAttempt(MoraControl c)
{
  MoraModel         model = c->model;
  MoraControlState *state = &c->state;

  PetscFunctionBegin;
  state->space_tolerance = state->time_tolerance =
      fmax(MORA_FIRST_SHARE * c->tolerance, MORA_TIGHTEST);
  if (!c->estimating) PetscFunctionReturn(PETSC_SUCCESS);
  if (c->space == MORA_MOVING) state->space_tolerance *= ShareForMonitors(c);
  MoraControlChooseOrders(c);
  PetscCall(MoraSurveyModel(&c->survey, model, model->steady ? 0 : c->settings.end));
  if (c->space == MORA_MOVING) PetscCall(MoraSurveyFindContinuity(&c->survey, model));
  if (MoraControlAdaptsBox(c)) PetscCall(SurveyBox(c));
  for (int d = 0; c->space && d < model->scope.dim; d++) state->elements[d] = FirstElements(c, d);
  if (c->space == MORA_LAYERED && model->reaches) PetscCall(MakeRoomForLayers(c));
  if (model->steady) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChooseFirstSteps(c));
  PetscCall(PrepareForJumps(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlCreate(MPI_Comm comm, MoraModel model, const MoraSettings *given,
                                 MoraRun *run, MoraMeshNotes *notes, MoraControl *control)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(control));
  MoraControl c = *control;

  *c = (struct MoraControl_){
      .comm = comm, .model = model, .given = given, .run = run, .notes = notes, .settings = *given};
  c->space      = FreedomInSpace(model, given);
  c->time       = FreedomInTime(model, given);
  c->tolerance  = given->tolerance > 0 ? given->tolerance : MORA_DEFAULT_TOLERANCE;
  c->estimating = c->space || c->time || MoraSettingsHaveTolerance(given);
  PetscCall(MoraToleranceCreate(model, c->tolerance, given->absolute,
                                model->steady ? 0 : given->end, &c->unknowns));
  PetscCall(MoraArenaNew(&c->arena, c->unknowns.nunknowns, &c->difference));
  if (MoraControlAdaptsBox(c)) PetscCall(PreferLayerMesh(c));
  PetscCall(ChooseFirstAttempt(c));
  PetscCall(MoraControlBegin(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlDestroy(MoraControl *control)
{
  MoraControl c = *control;

  PetscFunctionBegin;
  if (!c) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraCompanionDestroy(&c->companion));
  PetscCall(MoraToleranceDestroy(&c->unknowns));
  PetscCall(MoraKnotVelocityDestroy(&(*control)->velocity));
  PetscCall(MoraRoughnessDestroy(&c->roughness));
  PetscCall(MoraSurveyDestroy(&c->start));
  PetscCall(MoraRaysDestroy(&c->rays));
  PetscCall(MoraSurveyDestroy(&c->survey));
  PetscCall(MoraArenaDestroy(&c->arena));
  PetscCall(PetscFree(*control));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equal steps that divide the delays end at their breaking points. */
static PetscReal ScaledStep(MoraControl c)
{
  const PetscReal dt = c->settings.end / c->state.steps;

  if (!*c->run) return dt;
  MoraForm        form = (*c->run)->form;
  const PetscReal dividing =
      MoraStepDividing(form->ndelays, form->argument + form->narguments - form->ndelays, dt);
  return dividing > 0 ? dividing : dt;
}

/* Clears what belongs to one attempt. */
static void Reset(MoraControl c)
{
  const MoraControlState old = c->state;

  c->state = (MoraControlState){.space_tolerance = old.space_tolerance,
                                .time_tolerance  = old.time_tolerance,
                                .elements     = {old.elements[0], old.elements[1], old.elements[2]},
                                .steps        = old.steps,
                                .attempts     = old.attempts,
                                .previous     = old.previous,
                                .last_horizon = old.last_horizon,
                                .slope        = MORA_STEEPEST,
                                .space_cut    = 1,
                                .time_cut     = 1};
}

static PetscErrorCode ReplaceRun(MoraControl c, MoraSettings *settings)
{
  MoraSpace space = NULL;

  PetscFunctionBegin;
  PetscCall(MoraRunDestroy(c->run));
  PetscCall(MoraSettingsComplete(c->model, settings));
  PetscCall(MoraSpaceChoose(c->comm, c->model, MoraSettingsGetMesh(settings), c->notes, &space));
  PetscCall(MoraSpaceFitJumps(c->comm, &c->survey, c->notes, &space));
  const PetscErrorCode code = MoraRunCreate(c->model, settings, space, c->run);
  PetscCall(MoraSpaceDestroy(&space));
  if (code) PetscCall(MoraRunDestroy(c->run));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraControlBegin(MoraControl c)
{
  PetscFunctionBegin;
  MoraControlChooseOrders(c);
  MoraSettings settings = c->settings;

  settings.streamline =
      MoraBandsStreamlineTime(&c->rays, c->state.space_tolerance, settings.degree);
  for (int d = 0; MoraControlAdaptsBox(c) && d < c->model->scope.dim; d++)
    c->state.elements[d] = FirstElements(c, d); /* for the degree of this attempt */
  if (c->space) PetscCall(PetscArraycpy(settings.elements, c->state.elements, 3));
  if (c->time == MORA_SCALED) settings.dt = ScaledStep(c);
  if (c->time == MORA_MOVING) {
    settings.dt       = settings.end / TRIAL_STEPS;
    settings.adaptive = true;
  }
  Reset(c);
  MoraToleranceRestart(&c->unknowns);
  PetscCall(PetscArrayzero(c->singularities.n, 3));
  PetscCall(MoraCompanionDestroy(&c->companion));
  PetscCall(ReplaceRun(c, &settings));
  /* A warning about the first mesh is void if that is going to change. */
  if (c->space == MORA_MOVING && !c->notes->hopeless) c->notes->warning[MORA_OF_LAYERS][0] = 0;
  if (c->estimating && !c->model->steady && !c->breaking)
    PetscCall(MoraControlFindBreakingPoints(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DescribeAdaptedMesh(MoraControl c)
{
  const MoraInterval widths = MoraControlWidths(c);

  (void)snprintf(c->notes->description, sizeof(c->notes->description),
                 "adapted %" PetscInt_FMT " time%s; the last has widths from %.2g to %.2g",
                 c->state.remeshes, c->state.remeshes > 1 ? "s" : "", widths.lower, widths.upper);
}

PetscErrorCode MoraControlStep(MoraControl c, bool *advanced)
{
  const PetscInt before = (*c->run)->step;

  PetscFunctionBegin;
  if (c->estimating && !c->model->steady) PetscCall(MoraControlAdvance(c, advanced));
  else {
    PetscCall(c->model->steady ? MoraControlSolveSteady(c) : MoraRunStep(*c->run));
    *advanced = (*c->run)->step != before;
  }
  if (c->state.remeshes && (*c->run)->status) DescribeAdaptedMesh(c);
  PetscFunctionReturn(PETSC_SUCCESS);
}
