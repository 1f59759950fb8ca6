/* What `mora sweep` computes for a case. */
#include "study/convergence.h"
#include "base/json.h"
#include "study/double_mesh.h"
#include "study/monitors.h"

const struct MoraNorm MoraNorms[MORA_NUM_NORMS] = {{"max", "error_max"},
                                                   {"knots", "error_knots"},
                                                   {"l2", "error_l2"},
                                                   {"final_max", "final_error_max"},
                                                   {"final_knots", "final_error_knots"},
                                                   {"final_l2", "final_error_l2"}};

/* The elements and steps from which -refine starts if the user gave neither. */
enum { COARSEST = 8 };

/* A step that divides the time but for rounding does not call for one more. */
static const PetscReal STEP_ROUNDING = 1e-12;

typedef struct {
  MoraCase       *one;
  MoraSolver      solver;
  bool            by_double_mesh;
  MoraErrorRecord exact;
  MoraDoubleMesh  double_mesh;
  MoraMonitors    monitors;
  PetscReal      *first, *last; /* the monitors' values */
} Trial;

static PetscErrorCode Double(PetscInt level, const char *what, PetscInt most, PetscInt *count)
{
  PetscFunctionBegin;
  MoraRequire(ldexp(*count, (int)level) <= most,
              "-refine leads to %.3g %s, and the limit is %.3g; use fewer rows",
              ldexp(*count, (int)level), what, (double)most);
  *count <<= level;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The counts are doubled, not the mesh bisected: a layer mesh depends on its number of elements. */
static PetscErrorCode Refine(const MoraCase *one, MoraModel model, MoraSettings *s)
{
  PetscFunctionBegin;
  if (one->cases->nlevels > 1 && !s->elements[0] && !s->steps && !s->dt) {
    MoraRequire(!s->tolerance, "with -tol alone, -refine has nothing to double; give -elements or "
                               "-steps, or list tolerances, as in tol=1e-3,1e-6");
    for (int d = 0; d < model->scope.dim; d++)
      s->elements[d] = COARSEST / (model->scope.dim == 3 ? 2 : 1);
    if (!model->steady && !s->adaptive) s->steps = COARSEST;
  }
  for (int d = 0; d < model->scope.dim; d++)
    PetscCall(Double(one->level, "elements", MORA_MOST_ELEMENTS, &s->elements[d]));
  PetscCall(Double(one->level, "steps", MORA_MOST_STEPS / 2, &s->steps));
  s->dt = ldexp(s->dt, -(int)one->level);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(Trial *trial)
{
  PetscBool forced = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MoraSolverCreate(trial->one->comm, trial->one->problem, &trial->solver));
  PetscCall(MoraSolverSetFromOptions(trial->solver));
  PetscCall(Refine(trial->one, trial->solver->model, &trial->solver->settings));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-double_mesh", &forced, NULL));
  trial->by_double_mesh = forced || !trial->solver->model->exact;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes on `code`. */
static PetscErrorCode Close(Trial *trial, PetscErrorCode code)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(trial->first, trial->last));
  PetscCall(MoraMonitorsDestroy(&trial->monitors));
  PetscCall(MoraDoubleMeshDestroy(&trial->double_mesh));
  PetscCall(MoraErrorSamplerDestroy(&trial->exact.sampler));
  PetscCall(MoraSolverDestroy(&trial->solver));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cost only orders the cases, so rough figures do. The elements that the solver would choose
   are guessed from the tolerance, as if its order were GUESSED_ORDER. */
static const PetscReal GUESSED_ORDER = 6, FEWEST_ELEMENTS = 4, STEPS_PER_ELEMENT = 10;
/* A steady solve costs about this many steps; a step has a fixed cost of this many coefficients. */
static const PetscReal STEADY_STEPS = 10, STEP_OVERHEAD = 100;

static PetscReal Cost(const Trial *trial)
{
  const MoraSettings *s     = &trial->solver->settings;
  MoraModel           model = trial->solver->model;
  const PetscReal     guess =
      FEWEST_ELEMENTS *
      pow(s->tolerance > 0 ? s->tolerance : MORA_DEFAULT_TOLERANCE, -1 / GUESSED_ORDER);
  const PetscReal degree = s->degree ? s->degree : 3;
  const PetscReal stride = s->continuity < 0 ? 1 : degree - s->continuity;
  PetscReal       cost   = model->ncomponents * (degree + 1) / 2;

  for (int d = 0; d < model->scope.dim; d++)
    cost *= (s->elements[d] ? s->elements[d] : guess) * (stride + degree) / 2 *
            (1 + trial->by_double_mesh);
  if (model->steady) return STEADY_STEPS * cost;
  return (cost + STEP_OVERHEAD) * (1 + trial->by_double_mesh) *
         (s->steps ? s->steps
          : s->dt  ? s->end / s->dt
                   : STEPS_PER_ELEMENT * guess);
}

static PetscErrorCode Estimate(MoraCase *one, void *context, PetscReal *cost)
{
  Trial trial = {.one = one};

  (void)context;
  const PetscErrorCode code = Open(&trial);
  if (!code) *cost = Cost(&trial);
  return Close(&trial, code);
}

static PetscErrorCode Check(MoraCase *one, void *context)
{
  Trial trial = {.one = one};

  (void)context;
  const PetscErrorCode code = Open(&trial);
  return Close(&trial, code ? code : MoraSolverSetUp(trial.solver));
}

/* Monitors are wanted at the two ends only. */
static PetscErrorCode Watch(MoraSolver solver, PetscInt step, PetscReal t, void *context)
{
  Trial     *trial = context;
  const bool ended = solver->run->status == MORA_DONE;

  PetscFunctionBegin;
  if (step) MoraCaseProgress(trial->one, (t - solver->model->scope.start) / solver->settings.end);
  if (!trial->monitors || (step && !ended)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraMonitorsEvaluate(trial->monitors, solver->run, trial->last));
  if (!step) PetscCall(PetscArraycpy(trial->first, trial->last, solver->model->nmonitors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddObservers(Trial *trial)
{
  MoraSolver     solver = trial->solver;
  const PetscInt n      = solver->model->nmonitors;

  PetscFunctionBegin;
  if (n) PetscCall(PetscCalloc2(n, &trial->first, n, &trial->last));
  if (n) PetscCall(MoraMonitorsCreate(solver->model, &trial->monitors));
  PetscCall(MoraSolverAddObserver(solver, Watch, trial));
  PetscCall(trial->by_double_mesh
                ? MoraSolverAddObserver(solver, MoraDoubleMeshObserve, &trial->double_mesh)
                : MoraSolverAddObserver(solver, MoraErrorRecordObserve, &trial->exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before the run, what the user fixed; after one that got through, what it had. */
static void RecordSizes(const Trial *trial, MoraRun run)
{
  const MoraSettings *s      = run ? &run->settings : &trial->solver->settings;
  json_t             *record = trial->one->record, *elements = json_array();
  const PetscReal     steps = run     ? run->step
                              : s->dt ? ceil(s->end / s->dt * (1 - STEP_ROUNDING))
                                      : s->steps;

  for (int d = 0; d < trial->solver->model->scope.dim; d++)
    json_array_append_new(elements,
                          json_integer(run ? run->space->axis[d].nelements : s->elements[d]));
  if (s->elements[0]) json_object_set(record, "elements", elements);
  json_decref(elements);
  if (steps > 0 && steps <= MORA_MOST_STEPS)
    json_object_set_new(record, "steps", json_integer((json_int_t)steps));
  if (s->dt && !s->adaptive) json_object_set_new(record, "dt", json_real(s->dt));
}

static void RecordErrors(json_t *record, MoraErrors worst, MoraErrors last)
{
  const PetscReal values[MORA_NUM_NORMS] = {worst.max, worst.knots, worst.l2,
                                            last.max,  last.knots,  last.l2};

  for (int k = 0; k < MORA_NUM_NORMS; k++)
    json_object_set_new(record, MoraNorms[k].key, MoraJsonNumber(values[k]));
}

static void RecordMonitors(const Trial *trial, const char *key, const PetscReal values[])
{
  MoraModel model  = trial->solver->model;
  json_t   *object = json_object();

  for (PetscInt k = 0; k < model->nmonitors; k++)
    json_object_set_new(object, model->monitor[k].name, MoraJsonNumber(values[k]));
  json_object_set_new(trial->one->record, key, object);
}

static void RecordWarning(const Trial *trial)
{
  MoraSolver  solver = trial->solver;
  MoraRun     run    = solver->run;
  const char *text =
      run->ts && run->settings.scheme->warning ? run->settings.scheme->warning(run->ts) : NULL;

  for (int k = 0; k < MORA_NUM_WARNINGS; k++) /* a record has room for the gravest, the last */
    if (solver->notes.warning[k][0] && solver->settings.elements[0])
      text = solver->notes.warning[k];
  if (text) json_object_set_new(trial->one->record, "warning", MoraJsonText(text));
}

static void RecordOutcome(const Trial *trial)
{
  MoraCase        *one   = trial->one;
  MoraRun          run   = trial->solver->run;
  const MoraErrors worst = trial->by_double_mesh ? trial->double_mesh.worst : trial->exact.worst;

  RecordWarning(trial);
  if (run->status == MORA_FAILED) MoraAppend(one->failure, sizeof(one->failure), "%s", run->reason);
  else if (trial->by_double_mesh && trial->double_mesh.companion.run->status == MORA_FAILED)
    MoraAppend(one->failure, sizeof(one->failure), "on the bisected mesh, %s",
               trial->double_mesh.companion.run->reason);
  else if (!isfinite(worst.max + worst.l2))
    MoraAppend(one->failure, sizeof(one->failure), "the error is not finite%s",
               trial->by_double_mesh ? "" : "; 'mora check' shows whether 'exact' is");
  if (one->failure[0]) return;
  RecordSizes(trial, run);
  RecordErrors(one->record, worst,
               trial->by_double_mesh ? trial->double_mesh.last : trial->exact.last);
  if (!trial->monitors) return;
  RecordMonitors(trial, "monitor_first", trial->first);
  RecordMonitors(trial, "monitor_last", trial->last);
}

static void RecordPlan(const Trial *trial)
{
  const MoraSettings *s      = &trial->solver->settings;
  json_t             *record = trial->one->record;
  const bool steps    = !trial->solver->model->steady && (s->adaptive || !(s->steps || s->dt));
  const bool elements = trial->solver->model->scope.dim && !s->elements[0];

  RecordSizes(trial, NULL);
  if (steps || elements)
    json_object_set_new(record, "chosen",
                        json_pack("{s:b, s:b}", "elements", elements, "steps", steps));
  json_object_set_new(record, "against",
                      json_string(trial->by_double_mesh ? "double_mesh" : "exact"));
}

static PetscErrorCode Solve(Trial *trial)
{
  PetscFunctionBegin;
  PetscCall(Open(trial));
  RecordPlan(trial);
  PetscCall(AddObservers(trial));
  PetscCall(MoraSolverSolve(trial->solver));
  RecordOutcome(trial);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(MoraCase *one, void *context)
{
  Trial trial = {.one = one};

  (void)context;
  return Close(&trial, Solve(&trial));
}

const MoraJob MoraConvergenceJob = {
    .name = "sweep", .estimate = Estimate, .check = Check, .compute = Compute};
