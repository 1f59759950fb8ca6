/* What a solver did, on the terminal and in the summary. */
#include "cli/outcome.h"
#include "adapt/control.h"

void ReportStart(const Invocation *invocation, MoraSolver solver)
{
  MoraRun     run = solver->run;
  const char *warning =
      run->ts && run->settings.scheme->warning ? run->settings.scheme->warning(run->ts) : NULL;

  ReportProblem(invocation, run->form);
  if (solver->notes.warning[0]) Warn(invocation, "%s", solver->notes.warning);
  if (warning) Warn(invocation, "%s", warning);
  if (run->settings.asked_dt > 0 && (solver->settings.dt > 0 || solver->settings.steps))
    Warn(invocation,
         "the step is %g, not %g: with a delay under a second derivative, gauss is stable only if "
         "the step divides the delay",
         run->settings.dt, run->settings.asked_dt);
}

static void ReportEstimate(const Invocation *invocation, MoraControl control)
{
  const MoraControlState *state     = &control->state;
  const PetscReal         allowed   = control->tolerance * (1 + state->size);
  const PetscInt          rough     = MoraControlRoughMoments(control);
  char                    since[96] = "";

  if (rough > state->rough)
    MoraAppend(since, sizeof(since),
               ", but for a time %g after each jump (%" PetscInt_FMT " in all)", control->settled,
               rough);
  else if (state->rough)
    MoraAppend(since, sizeof(since), " from t = %g on (the start is not smooth)", control->settled);
  Report(invocation, "estimate", "%.2e largest error%s; the tolerance %g allows %.2e",
         state->estimate, since, control->tolerance, allowed);
  json_object_set_new(invocation->summary, "tolerance", MoraJsonNumber(control->tolerance));
  json_object_set_new(invocation->summary, "error_estimate", MoraJsonNumber(state->estimate));
  json_object_set_new(invocation->summary, "error_estimate_from",
                      MoraJsonNumber(state->rough ? control->settled : 0));
  json_object_set_new(invocation->summary, "rough_moments", json_integer(rough));
  json_object_set_new(invocation->summary, "settling_time",
                      MoraJsonNumber(rough ? control->settled : 0));
  json_object_set_new(invocation->summary, "max_abs_u", MoraJsonNumber(state->size));
  json_object_set_new(invocation->summary, "attempts", json_integer(state->attempts));
  json_object_set_new(invocation->summary, "mesh_changes", json_integer(state->remeshes));
  if (control->shortfall[0]) Warn(invocation, "%s", control->shortfall);
}

/* Each key is an object by axis or by side, in any dimension. */
static void ReportMesh(const Invocation *invocation, int dim, const MoraMeshNotes *notes)
{
  json_t *regime = json_object(), *transition = json_object();

  for (int d = 0; d < dim; d++)
    json_object_set_new(regime, (char[]){(char)('x' + d), 0},
                        json_string(MoraRegimeName(notes->regime[d])));
  for (int side = 0; side < MORA_NUM_SIDES; side++)
    if (notes->transition[side] > 0)
      json_object_set_new(transition, MoraSideNames[side], MoraJsonNumber(notes->transition[side]));
  Report(invocation, "mesh", "%s", notes->description);
  json_object_set_new(invocation->summary, "mesh", MoraJsonText(notes->description));
  json_object_set_new(invocation->summary, "regime", regime);
  json_object_set_new(invocation->summary, "transition", transition);
}

void ReportSpace(const Invocation *invocation, MoraSpace space, const MoraMeshNotes *notes)
{
  const MoraSpaceShape shape   = MoraSpaceGetShape(space);
  json_t              *summary = invocation->summary, *elements = json_array();
  char                 counts[96] = "";

  for (int d = 0; d < shape.dim; d++) {
    MoraAppend(counts, sizeof(counts), "%s%" PetscInt_FMT, d ? "x" : "", shape.mesh[d].nelements);
    json_array_append_new(elements, json_integer(shape.mesh[d].nelements));
  }
  Report(invocation, "space",
         "%s elements of degree %" PetscInt_FMT " and continuity %" PetscInt_FMT
         "; %" PetscInt64_FMT " unknowns",
         counts, shape.degree, shape.continuity, MoraSpaceSize(space));
  json_object_set(summary, "elements", shape.dim == 1 ? json_array_get(elements, 0) : elements);
  json_decref(elements);
  json_object_set_new(summary, "degree", json_integer(shape.degree));
  json_object_set_new(summary, "continuity", json_integer(shape.continuity));
  json_object_set_new(summary, "unknowns", json_integer(MoraSpaceSize(space)));
  ReportMesh(invocation, shape.dim, notes);
}

static void ReportTime(const Invocation *invocation, MoraRun run)
{
  json_t *summary = invocation->summary;

  Report(invocation, "time", "%" PetscInt_FMT " steps of %s (order %" PetscInt_FMT ") to t = %g",
         PetscMax(run->step, 0), run->settings.scheme->name,
         MoraSchemeOrder(run->settings.scheme, run->ts), run->t);
  json_object_set_new(summary, "ts_type", json_string(run->settings.scheme->name));
  json_object_set_new(summary, "steps", json_integer(PetscMax(run->step, 0)));
  json_object_set_new(summary, "time", MoraJsonNumber(run->t));
}

void ReportDiscretisation(const Invocation *invocation, MoraSolver solver)
{
  MoraMeshNotes notes = solver->notes;

  if (solver->control && solver->control->space == MORA_MOVING && notes.regime[0])
    MoraAppend(notes.description, sizeof(notes.description), "; %s",
               MoraRegimeName(notes.regime[0]));
  ReportSpace(invocation, solver->run->space, &notes);
  if (solver->run->ts) ReportTime(invocation, solver->run);
  if (solver->control && solver->control->estimating && solver->run->step >= 0)
    ReportEstimate(invocation, solver->control);
}

static void ReportNorms(const Invocation *invocation, const char *label, const char *prefix,
                        MoraErrors errors)
{
  const char *const names[]  = {"max", "knots", "l2"};
  const PetscReal   values[] = {errors.max, errors.knots, errors.l2};

  if (label)
    Report(invocation, label, "%.4e max, %.4e at the knots, %.4e in L2", errors.max, errors.knots,
           errors.l2);
  for (int k = 0; k < 3; k++) {
    char key[32] = "";

    MoraAppend(key, sizeof(key), "%s%s", prefix, names[k]);
    json_object_set_new(invocation->summary, key, MoraJsonNumber(values[k]));
  }
}

void ReportErrors(const Invocation *invocation, MoraSolver solver, const MoraErrorRecord *errors)
{
  MoraRun run = solver->run;

  ReportNorms(invocation, "error", "error_", errors->worst);
  if (run->steady || run->t == run->settings.end)
    ReportNorms(invocation, run->steady ? NULL : "at the end", "final_error_", errors->last);
  if (isnan(errors->worst.max))
    Warn(invocation, "'exact' is NaN somewhere in the domain; 'mora check' shows where");
}

void ReportMonitors(const Invocation *invocation, MoraSolver solver, const MoraSeries *series)
{
  MoraModel        model = solver->model;
  json_t          *first = json_object(), *last = json_object();
  const PetscReal *from = MoraSeriesRow(series, 0) + 1,
                  *to   = MoraSeriesRow(series, series->nrows - 1) + 1;

  for (PetscInt k = 0; k < model->nmonitors; k++) {
    const char *name = model->monitor[k].name;

    if (model->steady) Report(invocation, k ? "" : "monitor", "%s = %.10g", name, to[k]);
    else Report(invocation, k ? "" : "monitor", "%s from %.10g to %.10g", name, from[k], to[k]);
    json_object_set_new(first, name, MoraJsonNumber(from[k]));
    json_object_set_new(last, name, MoraJsonNumber(to[k]));
  }
  json_object_set_new(invocation->summary, "monitor_first", first);
  json_object_set_new(invocation->summary, "monitor_last", last);
}
