/* Puts `exact` into the problem, and samples what is left. */
#include "study/mismatch.h"
#include "form/known.h"
#include "formula/kernels.h"
#include "formula/program.h"

/* The last NEAR_SIDES points crowd towards the sides, where thin layers are. Terms may be huge
   there, so a mismatch counts only if it is beyond their rounding error. */
enum { SPREAD = 4000, NEAR_SIDES = 400, POINTS = SPREAD + NEAR_SIDES };
static const PetscReal RELATIVE_ROUNDING = 1e-10;
/* A wave on the whole line meets its conditions up to a tail; this much of its height may be left.
 */
static const PetscReal TAIL = 1e-9;

typedef struct {
  MoraModel     model;
  PetscInt      n;
  MoraMismatch *found;
  PetscReal    *variable[4], *size, *scale;
  int           side; /* and the times, at which the points were placed */
  MoraInterval  times;
  PetscReal     tail; /* the mismatch that is let pass beside rounding */
} Survey;

/* What `e` would be if no terms cancelled. */
static MoraExpr MagnitudeRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  switch (e->op) {
  case MORA_ADD:
  case MORA_SUB: return MoraAdd(MoraWalkVisit(walk, e->arg[0]), MoraWalkVisit(walk, e->arg[1]));
  case MORA_MUL: return MoraWalkDescend(walk, e);
  case MORA_NEG: return MoraWalkVisit(walk, e->arg[0]);
  case MORA_DIV: return MoraDiv(MoraWalkVisit(walk, e->arg[0]), MoraCall(MORA_ABS, e->arg[1]));
  default: return MoraCall(MORA_ABS, e);
  }
}

static void PlacePoints(Survey *survey, int side, PetscReal from, PetscReal to)
{
  const MoraScope *scope = &survey->model->scope;

  survey->side  = side;
  survey->times = (MoraInterval){from, to};
  for (int i = 0; i < POINTS; i++) {
    survey->variable[MORA_T][i] = from + (to - from) * MoraLowDiscrepancy(i + 1, MORA_T);
    for (int d = 0; d < scope->dim; d++) {
      const PetscReal length   = scope->upper[d] - scope->lower[d],
                      fraction = MoraLowDiscrepancy(i + 1, d);
      PetscReal *x             = &survey->variable[d][i];

      *x = scope->lower[d] + length * fraction;
      if (i >= SPREAD && i / 2 % scope->dim == d)
        *x = i % 2 ? scope->upper[d] - length * pow(1e-12, fraction)
                   : scope->lower[d] + length * pow(1e-12, fraction);
      if (side >= 0 && side / 2 == d) *x = side % 2 ? scope->upper[d] : scope->lower[d];
    }
  }
}

static void Note(const Survey *survey, int i, MoraMismatch *mismatch)
{
  PetscReal at[4];

  for (int v = 0; v <= MORA_T; v++) at[v] = survey->variable[v][i];
  mismatch->size  = survey->size[i];
  mismatch->where = MoraNamePlace(survey->model, UINT64_MAX, at);
}

/* Adds the mismatch on each narrow pulse of a residual, which the points would pass over. The
   rounding of a place counts there as much as the pulse is narrow. */
static PetscErrorCode SamplePulses(Survey *survey, const MoraFeatures *features, MoraExpr size,
                                   MoraExpr scale, PetscReal typical, MoraMismatch *mismatch)
{
  const PetscReal *const *variables = (const PetscReal *const *)survey->variable;

  PetscFunctionBegin;
  for (PetscInt first = 0; first < features->npulses; first += POINTS) {
    const MoraPulse *pulse = features->pulse + first;
    const int        n     = (int)PetscMin(POINTS, features->npulses - first);

    for (int i = 0; i < n; i++)
      for (int v = 0; v <= MORA_T; v++) survey->variable[v][i] = pulse[i].at[v];
    PetscCall(MoraExprEvaluate(size, n, variables, survey->size));
    PetscCall(MoraExprEvaluate(scale, n, variables, survey->scale));
    for (int i = 0; i < n; i++) {
      PetscReal rounding = RELATIVE_ROUNDING;

      for (int v = 0; v <= MORA_T; v++)
        rounding += 100 * PETSC_MACHINE_EPSILON * fabs(pulse[i].at[v]) / pulse[i].width[v];
      if (!isfinite(survey->size[i]) ||
          survey->size[i] <= rounding * (survey->scale[i] + typical) + survey->tail)
        continue;
      mismatch->holds = false;
      if (survey->size[i] > mismatch->size) Note(survey, i, mismatch);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Samples a residual in the unknowns at the points that were placed. A complex one has two parts.
 */
static PetscErrorCode Sample(Survey *survey, const char *what, PetscInt n, const MoraExpr parts[])
{
  MoraModel model = survey->model;
  MoraExpr  zero = MoraConstant(model->scope.pool, 0), size = zero, scale = zero, solution = zero;
  PetscReal typical = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    MoraExpr e = MoraExprInsert(parts[k], model->exact);

    size  = MoraApply(MORA_HYPOT, size, e, NULL);
    scale = MoraAdd(scale, MoraExprRewrite(e, MagnitudeRule, NULL));
  }
  for (PetscInt c = 0; c < model->ncomponents; c++)
    solution = MoraAdd(solution, MoraCall(MORA_ABS, model->exact[c]));
  for (int d = 0; d < model->scope.dim; d++) /* a term may be 0 but for the rounding of x */
    for (PetscInt c = 0; c < model->ncomponents; c++)
      solution =
          MoraAdd(solution, MoraScale(1e-4 * (model->scope.upper[d] - model->scope.lower[d]),
                                      MoraCall(MORA_ABS, MoraExprDerivative(model->exact[c], d))));
  const PetscReal *const *variables = (const PetscReal *const *)survey->variable;

  PetscCall(MoraExprEvaluate(solution, POINTS, variables, survey->scale));
  for (int i = 0; i < SPREAD; i++)
    typical += isfinite(survey->scale[i]) ? survey->scale[i] / SPREAD : 0;
  PetscCall(MoraExprEvaluate(size, POINTS, variables, survey->size));
  PetscCall(MoraExprEvaluate(scale, POINTS, variables, survey->scale));
  PetscCall(MoraArenaGrow(&model->scope.arena, survey->n, &survey->found));
  MoraMismatch *mismatch = &survey->found[survey->n++];

  *mismatch = (MoraMismatch){.size = -1, .holds = true};
  MoraAppend(mismatch->what, sizeof(mismatch->what), "%s", what);
  for (int i = 0; i < POINTS && !isnan(mismatch->size); i++) {
    const bool holds =
        isfinite(survey->size[i]) &&
        survey->size[i] <= RELATIVE_ROUNDING * (survey->scale[i] + typical) + survey->tail;

    if (i >= SPREAD && (holds || !isfinite(survey->size[i]))) continue;
    mismatch->holds = mismatch->holds && holds;
    if (!(survey->size[i] <= mismatch->size)) Note(survey, i, mismatch);
  }
  MoraFeatures   features = {0};
  PetscErrorCode code     = PETSC_SUCCESS;

  for (PetscInt k = 0; !code && k < n; k++)
    code = MoraKnownFindFeatures(model, MoraExprInsert(parts[k], model->exact), survey->side,
                                 survey->times, &features);
  if (!code) code = SamplePulses(survey, &features, size, scale, typical, mismatch);
  PetscCall(MoraFeaturesDestroy(&features));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the least of the unknowns, at the start or the end. */
static PetscErrorCode MeasureTail(Survey *survey)
{
  MoraModel model = survey->model;
  const int parts = model->scope.complex_unknowns ? 2 : 1;

  PetscFunctionBegin;
  survey->tail = INFINITY;
  for (int k = 0; k < 2 * model->scope.nunknowns; k++) {
    const MoraExpr *u      = &model->exact[k / 2 * parts];
    PetscReal       height = 0;

    PlacePoints(survey, MORA_INTERIOR, k % 2 * model->end, k % 2 * model->end);
    PetscCall(MoraExprEvaluate(parts > 1 ? MoraApply(MORA_HYPOT, u[0], u[1], NULL) : *u, SPREAD,
                               (const PetscReal *const *)survey->variable, survey->size));
    for (int i = 0; i < SPREAD; i++)
      if (isfinite(survey->size[i])) height = fmax(height, fabs(survey->size[i]));
    survey->tail = fmin(survey->tail, TAIL * height);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleEquations(Survey *survey, PetscInt n, const MoraEquation equations[])
{
  MoraModel model = survey->model;

  PetscFunctionBegin;
  for (PetscInt k = 0, number = 1; k < n; number++) {
    const MoraEquation *first = &equations[k];
    MoraExpr            parts[2];
    PetscInt            nparts   = 0;
    char                what[64] = "";

    for (; k < n && equations[k].source == first->source && equations[k].side == first->side; k++)
      parts[nparts++] = equations[k].residual;
    MoraAppend(what, sizeof(what), "%s", first->side < 0 ? "equation" : MoraSideNames[first->side]);
    if (first->side < 0 && model->scope.nunknowns > 1)
      MoraAppend(what, sizeof(what), " %" PetscInt_FMT, number);
    PlacePoints(survey, first->side, 0, model->end);
    PetscCall(Sample(survey, what, nparts, parts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SamplePeriodicity(Survey *survey, int d, MoraExpr parts[])
{
  MoraModel model = survey->model;
  MoraPool  pool  = model->scope.pool;

  PetscFunctionBegin;
  for (int k = 0; k < 2 * model->ncomponents; k++) {
    MoraExpr u = MoraFieldDerive(MoraField(pool, model->scope.dim, k / 2), d, k % 2);

    parts[k] = MoraSub(u, MoraExprAt(u, d, MoraConstant(pool, model->scope.upper[d])));
  }
  PlacePoints(survey, 2 * d, 0, model->end);
  PetscCall(Sample(survey, "periodic", 2 * model->ncomponents, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleHistory(Survey *survey, MoraExpr parts[])
{
  MoraModel       model = survey->model;
  const PetscReal delay = MoraModelLongestDelay(model);

  PetscFunctionBegin;
  for (int c = 0; c < model->ncomponents; c++)
    parts[c] = MoraSub(MoraField(model->scope.pool, model->scope.dim, c), model->initial[c]);
  PlacePoints(survey, MORA_INTERIOR, -delay, 0);
  PetscCall(Sample(survey, delay > 0 ? "history" : "initial", model->ncomponents, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMismatchesFind(MoraModel model, PetscInt *n, MoraMismatch **mismatches)
{
  MoraArena *arena  = &model->scope.arena;
  Survey     survey = {.model = model};
  MoraExpr  *parts;

  PetscFunctionBegin;
  for (int v = 0; v <= MORA_T; v++) PetscCall(MoraArenaNew(arena, POINTS, &survey.variable[v]));
  PetscCall(MoraArenaNew(arena, POINTS, &survey.size));
  PetscCall(MoraArenaNew(arena, POINTS, &survey.scale));
  PetscCall(MoraArenaNew(arena, 2 * model->ncomponents, &parts));
  PetscCall(SampleEquations(&survey, model->ncomponents, model->equation));
  PetscCall(MeasureTail(&survey));
  PetscCall(SampleEquations(&survey, model->nconditions, model->condition));
  for (int d = 0; d < model->scope.dim; d++)
    if (model->periodic[d]) PetscCall(SamplePeriodicity(&survey, d, parts));
  survey.tail = 0;
  if (!model->steady && model->problem->initial.n) PetscCall(SampleHistory(&survey, parts));
  *n          = survey.n;
  *mismatches = survey.found;
  PetscFunctionReturn(PETSC_SUCCESS);
}
