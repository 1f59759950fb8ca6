/* What a solver did, in the report and in the summary. */
#include "command/outcome.h"
#include "adapt/control.h"
#include "problem/masses.h"

void MoraReportStart(MoraCommand command, MoraSolver solver)
{
  MoraRun     run = solver->run;
  const char *warning =
      run->ts && run->settings.scheme->warning ? run->settings.scheme->warning(run->ts) : NULL;

  MoraReportProblem(command, run->form);
  for (int k = 0; k < MORA_NUM_WARNINGS; k++)
    if (solver->notes.warning[k][0]) MoraWarn(command, "%s", solver->notes.warning[k]);
  if (warning) MoraWarn(command, "%s", warning);
  if (run->settings.asked_dt > 0 && (solver->settings.dt > 0 || solver->settings.steps))
    MoraWarn(
        command,
        "the step is %g, not %g: with a delay under a second derivative, gauss is stable only if "
        "the step divides the delay",
        run->settings.dt, run->settings.asked_dt);
}

enum { MOST_LISTED = 8 }; /* of more unknowns, the report has only the one nearest its tolerance */

static void ReportUnknowns(MoraCommand command, const MoraTolerance *tol)
{
  json_t  *all = json_object();
  PetscInt worst;

  json_object_set_new(command->summary, "tolerance_used",
                      MoraJsonNumber(MoraToleranceExcess(tol, &worst)));
  for (PetscInt k = 0; k < tol->nunknowns; k++) {
    const MoraAccount *a    = &tol->account[k];
    const char        *name = tol->model->scope.unknown[k].text;
    const bool         zero = MoraToleranceIsVoid(tol, k);

    json_object_set_new(all, name,
                        json_pack("{so so so sb}", "max_abs", MoraJsonNumber(a->peak),
                                  "error_estimate", MoraJsonNumber(a->error), "error_allowed",
                                  MoraJsonNumber(zero ? NAN : a->allowed), "zero", zero));
    if (tol->nunknowns == 1 && !zero) continue;
    if (tol->nunknowns > MOST_LISTED && k != worst) continue;
    if (zero) MoraReport(command, "", "%s: zero but for errors of %.2e", name, a->peak);
    else
      MoraReport(command, "", "%s: %.2e where %.2e is allowed; its size is %.3g", name, a->error,
                 a->allowed, a->peak);
  }
  json_object_set_new(command->summary, "by_unknown", all);
}

/* Where the middle of a band is at a time. */
static PetscReal Middle(MoraControl control, const MoraRay *ray, PetscReal t)
{
  return MoraIntervalMiddle(MoraRayBand(&control->rays, ray, t));
}

/* The bands around the jumps that transport carries, in which the estimate does not count. */
static void ReportBands(MoraCommand command, MoraControl control)
{
  const MoraRays *rays = &control->rays;
  const char     *x    = control->model->scope.coordinates.name[MORA_X];
  json_t         *all  = json_array();

  for (const MoraRay *ray = rays->ray; ray < rays->ray + rays->n; ray++) {
    const PetscReal end  = fmin(ray->end, control->settings.end);
    const PetscReal from = Middle(control, ray, ray->start), to = Middle(control, ray, end);
    const PetscReal first = MoraModelClock(control->model, ray->start),
                    last  = MoraModelClock(control->model, end);
    PetscReal reach       = 0;

    for (PetscInt k = 0; k < ray->n; k++) reach = fmax(reach, MoraIntervalWidth(ray->band[k]) / 2);
    json_array_append_new(
        all, json_pack("{s[ff] s[ff] sf}", "t", first, last, "x", from, to, "reach", reach));
    if (ray < rays->ray + MOST_LISTED)
      MoraReport(command, "",
                 "but not within %.2g of a jump or kink that goes from %s = %.3g at t = %.3g to "
                 "%s = %.3g at t = %.3g",
                 reach, x, from, first, x, to, last);
  }
  if (rays->n > MOST_LISTED)
    MoraReport(command, "", "nor near %" PetscInt_FMT " more", rays->n - MOST_LISTED);
  json_object_set_new(command->summary, "carried_jumps", all);
}

static void ReportEstimate(MoraCommand command, MoraControl control)
{
  const MoraControlState *state     = &control->state;
  const MoraTolerance    *tol       = &control->unknowns;
  const PetscInt          rough     = MoraControlCountJumps(control);
  char                    since[96] = "", allows[32] = "is for each unknown";

  if (rough > state->rough)
    MoraAppend(since, sizeof(since),
               ", but for a time %g after each jump (%" PetscInt_FMT " in all)", control->settled,
               rough);
  else if (state->rough)
    MoraAppend(since, sizeof(since), " from t = %g on (the start is not smooth)",
               MoraModelClock(control->model, control->settled));
  if (tol->nunknowns == 1 && !MoraToleranceIsVoid(tol, 0))
    (void)snprintf(allows, sizeof(allows), "allows %.2e", tol->account->allowed);
  MoraReport(command, "estimate", "%.2e largest error%s; the tolerance %g %s", state->estimate,
             since, control->tolerance, allows);
  ReportUnknowns(command, tol);
  ReportBands(command, control);
  if (MoraModelHasPointSource(control->model)) {
    MoraReport(command, "", "but not within %g %% of each axis from a point source",
               100 * MORA_SOURCE_REACH);
    json_object_set_new(command->summary, "point_source_reach", MoraJsonNumber(MORA_SOURCE_REACH));
  }
  json_object_set_new(command->summary, "tolerance", MoraJsonNumber(control->tolerance));
  if (tol->absolute > 0)
    json_object_set_new(command->summary, "absolute_tolerance", MoraJsonNumber(tol->absolute));
  json_object_set_new(command->summary, "error_estimate", MoraJsonNumber(state->estimate));
  if (!control->model->steady)
    json_object_set_new(command->summary, "error_estimate_at_steps",
                        MoraJsonNumber(state->at_steps));
  json_object_set_new(
      command->summary, "error_estimate_from",
      MoraJsonNumber(MoraModelClock(control->model, state->rough ? control->settled : 0)));
  json_object_set_new(command->summary, "rough_moments", json_integer(rough));
  json_object_set_new(command->summary, "settling_time",
                      MoraJsonNumber(rough ? control->settled : 0));
  json_object_set_new(command->summary, "max_abs_u", MoraJsonNumber(state->size));
  json_object_set_new(command->summary, "attempts", json_integer(state->attempts));
  json_object_set_new(command->summary, "mesh_changes", json_integer(state->remeshes));
  if (control->shortfall[0]) MoraWarn(command, "%s", control->shortfall);
}

/* Each key is an object by axis or by side, in any dimension. */
static void ReportMesh(MoraCommand command, int dim, const MoraMeshNotes *notes)
{
  json_t *regime = json_object(), *transition = json_object();

  for (int d = 0; d < dim; d++)
    json_object_set_new(regime, (char[]){(char)('x' + d), 0},
                        json_string(MoraRegimeName(notes->regime[d])));
  for (int side = 0; side < MORA_NUM_SIDES; side++)
    if (notes->transition[side] > 0)
      json_object_set_new(transition, MoraSideNames[side], MoraJsonNumber(notes->transition[side]));
  MoraReport(command, "mesh", "%s", notes->description);
  json_object_set_new(command->summary, "mesh", MoraJsonText(notes->description));
  json_object_set_new(command->summary, "regime", regime);
  json_object_set_new(command->summary, "transition", transition);
}

void MoraReportSpace(MoraCommand command, MoraSpace space, const MoraMeshNotes *notes)
{
  const MoraSpaceShape shape      = MoraSpaceGetShape(space);
  json_t              *summary    = command->summary, *elements;
  char                 counts[96] = "";

  if (!shape.dim) {
    json_object_set_new(summary, "unknowns", json_integer(MoraSpaceSize(space)));
    return;
  }
  elements = json_array();
  for (int d = 0; d < shape.dim; d++) {
    MoraAppend(counts, sizeof(counts), "%s%" PetscInt_FMT, d ? "x" : "", shape.mesh[d].nelements);
    json_array_append_new(elements, json_integer(shape.mesh[d].nelements));
  }
  MoraReport(command, "space",
             "%s elements of degree %" PetscInt_FMT " and continuity %" PetscInt_FMT
             "; %" PetscInt64_FMT " unknowns",
             counts, shape.degree, shape.continuity, MoraSpaceSize(space));
  json_object_set(summary, "elements", shape.dim == 1 ? json_array_get(elements, 0) : elements);
  json_decref(elements);
  json_object_set_new(summary, "degree", json_integer(shape.degree));
  json_object_set_new(summary, "continuity", json_integer(shape.continuity));
  json_object_set_new(summary, "unknowns", json_integer(MoraSpaceSize(space)));
  ReportMesh(command, shape.dim, notes);
}

static void ReportTime(MoraCommand command, MoraRun run)
{
  json_t *summary = command->summary;

  MoraReport(command, "time", "%" PetscInt_FMT " steps of %s (order %" PetscInt_FMT ") to t = %g",
             PetscMax(run->step, 0), run->settings.scheme->name,
             MoraSchemeOrder(run->settings.scheme, run->ts), MoraModelClock(run->model, run->t));
  json_object_set_new(summary, "ts_type", json_string(run->settings.scheme->name));
  json_object_set_new(summary, "steps", json_integer(PetscMax(run->step, 0)));
  json_object_set_new(summary, "time", MoraJsonNumber(MoraModelClock(run->model, run->t)));
}

void MoraReportDiscretisation(MoraCommand command, MoraSolver solver)
{
  MoraMeshNotes notes = solver->notes;

  if (solver->control && solver->control->space == MORA_MOVING && solver->model->scope.dim == 1 &&
      notes.regime[0])
    MoraAppend(notes.description, sizeof(notes.description), "; %s",
               MoraRegimeName(notes.regime[0]));
  MoraReportSpace(command, solver->run->space, &notes);
  if (solver->run->ts) ReportTime(command, solver->run);
  if (solver->control && solver->control->estimating && solver->run->step >= 0)
    ReportEstimate(command, solver->control);
}

static void ReportNorms(MoraCommand command, const char *label, const char *prefix,
                        MoraErrors errors)
{
  const char *const names[]  = {"max", "knots", "l2"};
  const PetscReal   values[] = {errors.max, errors.knots, errors.l2};

  if (label && !command->solver->model->scope.dim)
    MoraReport(command, label, "%.4e max", errors.max);
  else if (label)
    MoraReport(command, label, "%.4e max, %.4e at the knots, %.4e in L2", errors.max, errors.knots,
               errors.l2);
  for (int k = 0; k < 3; k++) {
    char key[32] = "";

    MoraAppend(key, sizeof(key), "%s%s", prefix, names[k]);
    json_object_set_new(command->summary, key, MoraJsonNumber(values[k]));
  }
}

void MoraReportErrors(MoraCommand command, MoraSolver solver, const MoraErrorRecord *errors)
{
  MoraRun run = solver->run;

  ReportNorms(command, "error", "error_", errors->worst);
  if (run->steady || run->t == run->settings.end)
    ReportNorms(command, run->steady ? NULL : "at the end", "final_error_", errors->last);
  if (isnan(errors->worst.max))
    MoraWarn(command, "'exact' is NaN somewhere in the domain; 'mora check' shows where");
}

void MoraReportMonitors(MoraCommand command, MoraSolver solver, const MoraSeries *series)
{
  MoraModel        model = solver->model;
  json_t          *first = json_object(), *last = json_object();
  const PetscReal *from = MoraSeriesRow(series, 0) + 1,
                  *to   = MoraSeriesRow(series, series->nrows - 1) + 1;

  for (PetscInt k = 0; k < model->nmonitors; k++) {
    const char *name = model->monitor[k].name;

    if (model->steady) MoraReport(command, k ? "" : "monitor", "%s = %.10g", name, to[k]);
    else MoraReport(command, k ? "" : "monitor", "%s from %.10g to %.10g", name, from[k], to[k]);
    json_object_set_new(first, name, MoraJsonNumber(from[k]));
    json_object_set_new(last, name, MoraJsonNumber(to[k]));
  }
  json_object_set_new(command->summary, "monitor_first", first);
  json_object_set_new(command->summary, "monitor_last", last);
}
