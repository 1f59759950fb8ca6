/* A stability analysis from the options, and its record. */
#include "study/analysis.h"
#include "base/json.h"
#include "problem/options/options.h"

static PetscErrorCode ReadCritical(MoraAnalysis *a)
{
  MoraModel          model = a->stability->model;
  const MoraEntries *let   = &model->problem->let;
  MoraSnippet       *parts;
  const char        *text;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(MoraOptionText("-critical", &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraSnippet whole = MoraOptionSnippet(model, "-critical", text);

  PetscCall(MoraSnippetSplit(&whole, ':', &model->scope.arena, &n, &parts));
  MoraRequireOf(n == 3, &whole, "write a name and two ends, as in -critical tau:0.1:2");
  MoraGuess guess = {.word = a->name = parts[0].text};

  for (PetscInt k = 0; k < let->n; k++) MoraGuessOffer(&guess, let->entry[k].name.text);
  MoraRequireOf(MoraEntriesFind(let, a->name), &parts[0], "'%s' is not under 'let'%s", a->name,
                MoraGuessPhrase(&guess, "; add it there"));
  PetscCall(MoraScopeNumber(&model->scope, &parts[1], &a->from));
  PetscCall(MoraScopeNumber(&model->scope, &parts[2], &a->to));
  MoraRequireOf(a->from != a->to, &whole, "the range is empty; give two different ends");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRoots(MPI_Comm comm, MoraProblem problem, MoraAnalysis *a)
{
  MoraSettings settings;

  PetscFunctionBegin;
  PetscCall(MoraStabilityCreate(comm, problem, &a->stability));
  PetscCall(MoraStabilitySetFromOptions(a->stability));
  PetscCall(MoraStabilityCompleteSettings(a->stability, &settings));
  PetscCall(ReadCritical(a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Amplify(MPI_Comm comm, MoraProblem problem, MoraAnalysis *a)
{
  PetscFunctionBegin;
  PetscCall(MoraSolverCreate(comm, problem, &a->solver));
  PetscCall(MoraSolverSetFromOptions(a->solver));
  PetscCall(MoraSolverSetUp(a->solver));
  MoraRequire(a->solver->run->ts, "a steady problem has no time steps; leave out -ts_type lsq");
  PetscCall(MoraAmplificationCompute(a->solver->run, &a->factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsLeastSquares(bool *lsq)
{
  const char *scheme;

  PetscFunctionBegin;
  PetscCall(MoraOptionText("-ts_type", &scheme));
  *lsq = scheme && !strcasecmp(scheme, MoraSchemeLSQ.name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAnalysisCreate(MPI_Comm comm, MoraProblem problem, MoraAnalysis *a)
{
  const char *roots, *critical;
  bool        lsq;

  PetscFunctionBegin;
  *a = (MoraAnalysis){0};
  PetscCall(IsLeastSquares(&lsq));
  PetscCall(MoraOptionText("-roots", &roots));
  PetscCall(MoraOptionText("-critical", &critical));
  if (lsq) PetscCall(Amplify(comm, problem, a));
  if (!lsq || roots || critical) PetscCall(CreateRoots(comm, problem, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAnalysisDestroy(MoraAnalysis *a)
{
  PetscFunctionBegin;
  PetscCall(MoraStabilityDestroy(&a->stability));
  PetscCall(MoraAmplificationDestroy(&a->factor));
  PetscCall(MoraSolverDestroy(&a->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAnalysisRun(MoraAnalysis *a)
{
  PetscFunctionBegin;
  if (a->stability) PetscCall(MoraStabilitySolve(a->stability));
  if (a->name) PetscCall(MoraCriticalFind(a->stability, a->name, a->from, a->to, &a->critical));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *MoraAnalysisFailure(const MoraAnalysis *a)
{
  return a->stability ? a->stability->spectrum->pencil->failure : "";
}

static void SetNumber(json_t *record, const char *key, PetscReal value)
{
  json_object_set_new(record, key, MoraJsonNumber(value));
}

static PetscErrorCode RecordRoots(MoraStability stability, json_t *record)
{
  MoraSpectrum s     = stability->spectrum;
  json_t      *roots = json_array();
  PetscReal    least, greatest;

  PetscFunctionBegin;
  json_object_set_new(record, "roots", roots);
  for (PetscInt k = 0; k < PetscMin(stability->count, s->roots.n); k++) {
    const MoraRoot *root = &s->roots.root[k];

    json_array_append_new(roots, json_pack("{s:o, s:o, s:o}", "re", MoraJsonNumber(creal(root->s)),
                                           "im", MoraJsonNumber(cimag(root->s)), "residual",
                                           MoraJsonNumber(root->residual)));
  }
  SetNumber(record, "roots_complete_above",
            fmax(s->roots.complete, MoraRootsLevel(&s->roots, stability->count)));
  PetscCall(MoraStabilityGetEigenvalueRange(stability, &least, &greatest));
  SetNumber(record, "lambda_min", least);
  SetNumber(record, "lambda_max", greatest);
  if (isnan(least) || s->laplacian->nlowest < 2) PetscFunctionReturn(PETSC_SUCCESS);
  json_t *lowest = json_array();

  for (PetscInt k = 0; k < s->laplacian->nlowest; k++)
    json_array_append_new(lowest, MoraJsonNumber(s->laplacian->lowest[k].value));
  json_object_set_new(record, "lambdas", lowest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RecordCritical(const MoraAnalysis *a, json_t *record)
{
  static const char *const kinds[] = {"none",       "always unstable",   "root",
                                      "high modes", "steady state lost", "undecided"};

  SetNumber(record, "critical", a->name ? a->critical.value : NAN);
  if (!a->name) return;
  json_object_set_new(record, "critical_name", MoraJsonText(a->name));
  json_object_set_new(record, "critical_kind", json_string(kinds[a->critical.loss]));
  SetNumber(record, "critical_frequency", a->critical.frequency);
  SetNumber(record, "critical_error", a->critical.error);
}

static PetscErrorCode RecordSpectrum(const MoraAnalysis *a, json_t *record)
{
  const MoraJudgement *j      = &a->stability->judgement;
  const MoraRadius    *radius = &a->stability->radius;
  MoraSpectrum         s      = a->stability->spectrum;

  PetscFunctionBegin;
  json_object_set_new(record, "verdict", json_string(MoraVerdicts[j->verdict]));
  json_object_set_new(record, "reason", MoraJsonText(j->reason));
  json_object_set_new(record, "delay_independent",
                      j->delay_independent ? json_boolean(j->delay_independent == MORA_YES)
                                           : json_null());
  SetNumber(record, "growth_rate", j->growth);
  SetNumber(record, "growth_rate_error", j->error);
  SetNumber(record, "high_mode_limit", s->symbol && s->limit.attained ? s->limit.value : NAN);
  json_object_set_new(
      record, "mesh_verdict",
      json_string(MoraVerdicts[MoraSpectrumFailed(s) ? MORA_UNDECIDED : MoraSpectrumVerdict(s)]));
  PetscCall(RecordRoots(a->stability, record));
  SetNumber(record, "spectral_radius", radius->value);
  SetNumber(record, "spectral_radius_error", radius->error);
  if (radius->dt > 0) json_object_set_new(record, "ts_type", json_string(s->settings.scheme->name));
  if (radius->dt > 0) SetNumber(record, "dt", radius->dt);
  RecordCritical(a, record);
  if (s->notes.warning[MORA_OF_LAYERS][0])
    json_object_set_new(record, "warning", MoraJsonText(s->notes.warning[MORA_OF_LAYERS]));
  else if (radius->obstacle)
    json_object_set_new(record, "warning",
                        json_sprintf("no spectral radius: %s", radius->obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RecordFactor(const MoraAmplification *factor, json_t *record)
{
  SetNumber(record, "spectral_radius", factor->radius);
  json_object_set_new(record, "ts_type", json_string(MoraSchemeLSQ.name));
  SetNumber(record, "dt", factor->dt);
  json_object_set_new(
      record, "amplification",
      json_pack("{s:b, s:o, s:o, s:b, s:[o, o], s:o, s:o, s:I}", "stable", isnan(factor->onset),
                "theta", MoraJsonNumber(factor->theta), "onset", MoraJsonNumber(factor->onset),
                "singular", factor->singular, "speeds", MoraJsonNumber(factor->speed[0]),
                MoraJsonNumber(factor->speed[1]), "h", MoraJsonNumber(factor->h), "dt",
                MoraJsonNumber(factor->dt), "weight_degree", (json_int_t)factor->weight_degree));
}

PetscErrorCode MoraAnalysisRecord(const MoraAnalysis *a, json_t *record)
{
  PetscFunctionBegin;
  if (a->stability) PetscCall(RecordSpectrum(a, record));
  else
    json_object_set_new(
        record, "verdict",
        json_string(MoraVerdicts[a->factor.neutral ? MORA_MARGINAL : MORA_UNDECIDED]));
  if (a->solver) RecordFactor(&a->factor, record);
  if (a->obstacle[0]) {
    json_object_set_new(record, "amplification", json_null());
    json_object_set_new(record, "warning", json_sprintf("no spectral radius: %s", a->obstacle));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraVerdict MoraAnalysisSchemeVerdict(const json_t *record)
{
  static const double ROUNDING = 1e-11;
  const json_t       *factor   = json_object_get(record, "amplification"),
               *radius         = json_object_get(record, "spectral_radius");

  /* lsq keeps constants, so its radius is never below 1. */
  if (json_is_object(factor))
    return json_is_true(json_object_get(factor, "stable")) ? MORA_MARGINAL : MORA_UNSTABLE;
  if (!json_is_number(radius)) return MORA_UNDECIDED;
  const double excess = json_number_value(radius) - 1,
               error =
                   json_number_value(json_object_get(record, "spectral_radius_error")) + ROUNDING;

  return excess > error ? MORA_UNSTABLE : excess < -error ? MORA_STABLE : MORA_MARGINAL;
}

/* A chart has columns for the roots and for the scheme. Under lsq, either is left empty where it
   does not apply, and the case is refused only if neither does. */
static PetscErrorCode CreateForChart(MoraCase *one, MoraAnalysis *a)
{
  bool lsq;

  PetscFunctionBegin;
  PetscCall(IsLeastSquares(&lsq));
  PetscErrorCode code = MoraAnalysisCreate(one->comm, one->problem, a);

  if (!lsq || a->stability || (code && code != MORA_ERR_INPUT)) PetscFunctionReturn(code);
  if (code) {
    MoraAppend(a->obstacle, sizeof(a->obstacle), "%s", MoraErrorMessage());
    PetscCall(MoraAnalysisDestroy(a));
    PetscCall(CreateRoots(one->comm, one->problem, a));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  code = CreateRoots(one->comm, one->problem, a);
  PetscCall(code == MORA_ERR_INPUT ? MoraStabilityDestroy(&a->stability) : code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(MoraCase *one, void *context)
{
  MoraAnalysis a;

  PetscFunctionBegin;
  (void)context;
  const PetscErrorCode code = CreateForChart(one, &a);
  PetscCall(MoraAnalysisDestroy(&a));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(MoraCase *one, void *context)
{
  MoraAnalysis a;

  PetscFunctionBegin;
  (void)context;
  PetscErrorCode code = CreateForChart(one, &a);
  if (!code && a.stability) {
    a.stability->count = 1; /* a chart shows the rightmost root, unless -roots asks for more */
    code               = MoraStabilitySetFromOptions(a.stability);
  }
  if (!code) code = MoraAnalysisRun(&a);
  if (!code) code = MoraAnalysisRecord(&a, one->record);
  if (!code) MoraAppend(one->failure, sizeof(one->failure), "%s", MoraAnalysisFailure(&a));
  PetscCall(MoraAnalysisDestroy(&a));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first charts under lsq were stored without the amplification factor. */
static PetscErrorCode Lacks(const json_t *record, bool *lacking)
{
  const bool refused = !strcmp(json_string_value(json_object_get(record, "status")), "refused");
  bool       lsq;

  PetscFunctionBegin;
  PetscCall(IsLeastSquares(&lsq));
  *lacking = lsq && !refused && !json_object_get(record, "amplification");
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MoraJob MoraStabilityJob = {
    .name = "stability", .check = Check, .compute = Compute, .lacks = Lacks};
