/* Puts `exact` into each equation and condition, and samples the residual. */
#include "study/mismatch.h"
#include "form/known.h"
#include "form/nonlocal/delays.h"
#include "formula/magnitude.h"
#include "formula/program.h"
#include "problem/masses.h"

/* The last NEAR_SIDES points crowd towards the sides, where thin layers are. Terms may be huge
   there, so a mismatch counts only if it is beyond their rounding error. */
enum { INSIDE = 4000, NEAR_SIDES = 400, POINTS = INSIDE + NEAR_SIDES };
/* The nearest of those lies this share of the domain from its side, well above the rounding of x.
 */
static const PetscReal NEAREST = 1e-12;
/* Of the sum of the sizes of a residual's terms. It leaves six digits for long formulas to lose. */
static const PetscReal RELATIVE_ROUNDING = 1e-10;
/* Times RELATIVE_ROUNDING, this is the rounding error of a place, as a share of the domain. */
static const PetscReal PLACE_WEIGHT = 1e-4;
/* The same rounding error on a narrow pulse, relative to its place. */
static const PetscReal PLACE_ROUNDING = 100 * PETSC_MACHINE_EPSILON;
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
} Sampling;

static void PlacePoints(Sampling *sampling, int side, PetscReal from, PetscReal to)
{
  const MoraScope *scope = &sampling->model->scope;

  sampling->side  = side;
  sampling->times = (MoraInterval){from, to};
  for (int i = 0; i < POINTS; i++) {
    sampling->variable[MORA_T][i] = from + (to - from) * MoraLowDiscrepancy(i + 1, MORA_T);
    for (int d = 0; d < scope->dim; d++) {
      const PetscReal length   = scope->upper[d] - scope->lower[d],
                      fraction = MoraLowDiscrepancy(i + 1, d);
      PetscReal *x             = &sampling->variable[d][i];

      *x = scope->lower[d] + length * fraction;
      if (i >= INSIDE && i / 2 % scope->dim == d)
        *x = i % 2 ? scope->upper[d] - length * pow(NEAREST, fraction)
                   : scope->lower[d] + length * pow(NEAREST, fraction);
      if (side >= 0 && side / 2 == d) *x = side % 2 ? scope->upper[d] : scope->lower[d];
    }
  }
}

static void RecordWorst(const Sampling *sampling, int i, MoraMismatch *mismatch)
{
  PetscReal at[4];

  for (int v = 0; v <= MORA_T; v++) at[v] = sampling->variable[v][i];
  mismatch->size  = sampling->size[i];
  mismatch->where = MoraNamePlace(sampling->model, UINT64_MAX, at);
}

/* Adds the mismatch on each narrow pulse of a residual, which the points would pass over. The
   rounding of a place counts there as much as the pulse is narrow. */
static PetscErrorCode SamplePulses(Sampling *sampling, const MoraFeatures *features, MoraExpr size,
                                   MoraExpr scale, PetscReal typical, MoraMismatch *mismatch)
{
  const PetscReal *const *variables = (const PetscReal *const *)sampling->variable;

  PetscFunctionBegin;
  for (PetscInt first = 0; first < features->npulses; first += POINTS) {
    const MoraPulse *pulse = features->pulse + first;
    const int        n     = (int)PetscMin(POINTS, features->npulses - first);

    for (int i = 0; i < n; i++)
      for (int v = 0; v <= MORA_T; v++) sampling->variable[v][i] = pulse[i].at[v];
    PetscCall(MoraExprEvaluate(size, n, variables, sampling->size));
    PetscCall(MoraExprEvaluate(scale, n, variables, sampling->scale));
    for (int i = 0; i < n; i++) {
      PetscReal rounding = RELATIVE_ROUNDING;

      for (int v = 0; v <= MORA_T; v++)
        rounding += PLACE_ROUNDING * fabs(pulse[i].at[v]) / pulse[i].width[v];
      if (!isfinite(sampling->size[i]) ||
          sampling->size[i] <= rounding * (sampling->scale[i] + typical) + sampling->tail)
        continue;
      mismatch->holds = false;
      if (sampling->size[i] > mismatch->size) RecordWorst(sampling, i, mismatch);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Samples a residual in the unknowns at the points that were placed. A complex one has two parts.
 */
static PetscErrorCode Sample(Sampling *sampling, const char *what, PetscInt n,
                             const MoraExpr parts[])
{
  MoraModel model = sampling->model;
  MoraExpr  zero = MoraConstant(model->scope.pool, 0), size = zero, scale = zero, solution = zero;
  PetscReal typical = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    MoraExpr e = MoraExprInsert(parts[k], model->exact);

    size  = MoraApply(MORA_HYPOT, size, e, NULL);
    scale = MoraAdd(scale, MoraExprMagnitude(e, false));
  }
  for (PetscInt c = 0; c < model->ncomponents; c++)
    solution = MoraAdd(solution, MoraCall(MORA_ABS, model->exact[c]));
  for (int d = 0; d < model->scope.dim; d++) /* a term may be 0 but for the rounding of x */
    for (PetscInt c = 0; c < model->ncomponents; c++)
      solution = MoraAdd(solution,
                         MoraScale(PLACE_WEIGHT * (model->scope.upper[d] - model->scope.lower[d]),
                                   MoraCall(MORA_ABS, MoraExprDerivative(model->exact[c], d))));
  const PetscReal *const *variables = (const PetscReal *const *)sampling->variable;

  PetscCall(MoraExprEvaluate(solution, POINTS, variables, sampling->scale));
  for (int i = 0; i < INSIDE; i++)
    typical += isfinite(sampling->scale[i]) ? sampling->scale[i] / INSIDE : 0;
  PetscCall(MoraExprEvaluate(size, POINTS, variables, sampling->size));
  PetscCall(MoraExprEvaluate(scale, POINTS, variables, sampling->scale));
  PetscCall(MoraArenaGrow(&model->scope.arena, sampling->n, &sampling->found));
  MoraMismatch *mismatch = &sampling->found[sampling->n++];

  *mismatch = (MoraMismatch){.size = -1, .holds = true};
  MoraAppend(mismatch->what, sizeof(mismatch->what), "%s", what);
  for (int i = 0; i < POINTS && !isnan(mismatch->size); i++) {
    const bool holds =
        isfinite(sampling->size[i]) &&
        sampling->size[i] <= RELATIVE_ROUNDING * (sampling->scale[i] + typical) + sampling->tail;

    if (i >= INSIDE && (holds || !isfinite(sampling->size[i]))) continue;
    mismatch->holds = mismatch->holds && holds;
    if (!(sampling->size[i] <= mismatch->size)) RecordWorst(sampling, i, mismatch);
  }
  MoraFeatures   features = {0};
  PetscErrorCode code     = PETSC_SUCCESS;

  for (PetscInt k = 0; !code && k < n; k++)
    code = MoraKnownFindFeatures(model, MoraExprInsert(parts[k], model->exact), sampling->side,
                                 sampling->times, &features);
  if (!code) code = SamplePulses(sampling, &features, size, scale, typical, mismatch);
  PetscCall(MoraFeaturesDestroy(&features));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the least of the unknowns, at the start or the end. */
static PetscErrorCode MeasureTail(Sampling *sampling)
{
  MoraModel model = sampling->model;
  const int parts = model->scope.complex_unknowns ? 2 : 1;

  PetscFunctionBegin;
  sampling->tail = INFINITY;
  for (int k = 0; k < 2 * model->scope.nunknowns; k++) {
    const MoraExpr *u      = &model->exact[k / 2 * parts];
    PetscReal       height = 0;

    if (k % 2 == 0 && model->starts_as_mass) continue;
    PlacePoints(sampling, MORA_INTERIOR, k % 2 * model->end, k % 2 * model->end);
    PetscCall(MoraExprEvaluate(parts > 1 ? MoraApply(MORA_HYPOT, u[0], u[1], NULL) : *u, INSIDE,
                               (const PetscReal *const *)sampling->variable, sampling->size));
    for (int i = 0; i < INSIDE; i++)
      if (isfinite(sampling->size[i])) height = fmax(height, fabs(sampling->size[i]));
    sampling->tail = fmin(sampling->tail, TAIL * height);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleEquations(Sampling *sampling, PetscInt n,
                                      const MoraEquation equations[])
{
  MoraModel model = sampling->model;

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
    PlacePoints(sampling, first->side, 0, model->end);
    PetscCall(Sample(sampling, what, nparts, parts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kinks of `exact` must balance the point masses. */
static PetscErrorCode SampleMasses(Sampling *sampling)
{
  MoraModel   model   = sampling->model;
  MoraExprSet defects = {0};

  PetscFunctionBegin;
  for (PetscInt c = 0; c < model->ncomponents; c++)
    PetscCall(MoraMassesFindDefects(model, &model->equation[c], &defects));
  PlacePoints(sampling, MORA_INTERIOR, 0, model->end);
  if (defects.n) PetscCall(Sample(sampling, "point mass", defects.n, defects.item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SamplePeriodicity(Sampling *sampling, int d, MoraExpr parts[])
{
  MoraModel model = sampling->model;
  MoraPool  pool  = model->scope.pool;

  PetscFunctionBegin;
  for (int k = 0; k < 2 * model->ncomponents; k++) {
    MoraExpr u = MoraFieldDerive(MoraField(pool, model->scope.dim, k / 2), d, k % 2);

    parts[k] = MoraSub(u, MoraExprAt(u, d, MoraConstant(pool, model->scope.upper[d])));
  }
  PlacePoints(sampling, 2 * d, 0, model->end);
  PetscCall(Sample(sampling, "periodic", 2 * model->ncomponents, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleHistory(Sampling *sampling, MoraExpr parts[])
{
  MoraModel      model = sampling->model;
  MoraDelayRange delays;

  PetscFunctionBegin;
  PetscCall(MoraModelFindDelays(model, model->end, model->exact, &delays));
  for (int c = 0; c < model->ncomponents; c++)
    parts[c] = MoraSub(MoraField(model->scope.pool, model->scope.dim, c), model->initial[c]);
  PlacePoints(sampling, MORA_INTERIOR, delays.earliest, 0);
  PetscCall(
      Sample(sampling, delays.earliest < 0 ? "history" : "initial", model->ncomponents, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMismatchesFind(MoraModel model, PetscInt *n, MoraMismatch **mismatches)
{
  MoraArena *arena    = &model->scope.arena;
  Sampling   sampling = {.model = model};
  MoraExpr  *parts;

  PetscFunctionBegin;
  for (int v = 0; v <= MORA_T; v++) PetscCall(MoraArenaNew(arena, POINTS, &sampling.variable[v]));
  PetscCall(MoraArenaNew(arena, POINTS, &sampling.size));
  PetscCall(MoraArenaNew(arena, POINTS, &sampling.scale));
  PetscCall(MoraArenaNew(arena, 2 * model->ncomponents, &parts));
  PetscCall(SampleEquations(&sampling, model->ncomponents, model->equation));
  if (model->nsources) PetscCall(SampleMasses(&sampling));
  PetscCall(MeasureTail(&sampling));
  PetscCall(SampleEquations(&sampling, model->nconditions, model->condition));
  for (int d = 0; d < model->scope.dim; d++)
    if (model->periodic[d]) PetscCall(SamplePeriodicity(&sampling, d, parts));
  sampling.tail = 0;
  if (!model->steady && model->problem->initial.n && !model->starts_as_mass)
    PetscCall(SampleHistory(&sampling, parts));
  *n          = sampling.n;
  *mismatches = sampling.found;
  PetscFunctionReturn(PETSC_SUCCESS);
}
