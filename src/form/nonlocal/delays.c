/* Samples the times at which a model reads its solution. */
#include "form/nonlocal/delays.h"
#include "form/checks/sample_points.h"
#include "formula/hereditary.h"
#include "formula/program.h"

#include <float.h>

/* The time is cut into slices, each with a set of sample points. A delay may peak between those,
   so its bound is this multiple of the longest that was seen. */
enum { SLICES = 32 };
static const PetscReal MARGIN = 2;

typedef struct {
  MoraModel       model;
  PetscReal       end;
  const MoraExpr *solution;
  MoraArena       arena;
} Scan;

static PetscErrorCode SampleSlice(const Scan *s, const MoraEquation *q, MoraExpr time, int slice,
                                  MoraDelayRange *range)
{
  const PetscReal  rounding = 64 * PETSC_MACHINE_EPSILON * (fabs(s->model->scope.start) + s->end);
  MoraSamplePoints points;
  PetscReal        read[MORA_SAMPLE_POINTS];

  PetscFunctionBegin;
  MoraSamplePointsPlace(s->model, q->side, s->end * slice / SLICES, s->end * (slice + 1) / SLICES,
                        MORA_SAMPLE_MARGIN, &points);
  PetscCall(MoraSamplePointsEvaluate(&points, time, read));
  for (int i = 0; i < MORA_SAMPLE_POINTS; i++) {
    const PetscReal t = points.at[MORA_T][i];

    MoraRequireOf(
        isfinite(read[i]), q->source, "the time of an unknown here is not a number at %s; check it",
        MoraSamplePointsName(s->model, time->variables | MORA_BIT(MORA_T), &points, i).text);
    MoraRequireOf(
        read[i] <= t + rounding || s->solution, q->source,
        "at %s this reads the solution at the future time %.6g; a delay cannot be negative",
        MoraSamplePointsName(s->model, time->variables | MORA_BIT(MORA_T), &points, i).text,
        MoraModelClock(s->model, read[i]));
    range->earliest = fmin(range->earliest, read[i]);
    range->longest  = fmax(range->longest, MARGIN * (t - read[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScanFormula(Scan *s, const MoraEquation *q, MoraExpr e, MoraDelayRange *range)
{
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  range->earliest = fmin(range->earliest, -MoraExprFirstLag(e));
  PetscCall(MoraExprCollect(&s->arena, e, MoraTestDelayed, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++) {
    const PetscReal delay = MoraFieldDelay(fields.item[k]);
    MoraExpr        time  = fields.item[k]->time;

    if (!isnan(delay)) {
      *range = (MoraDelayRange){fmin(range->earliest, -delay), fmax(range->longest, delay)};
      continue;
    }
    PetscCall(ScanFormula(s, q, time, range));
    if (s->solution) time = MoraExprInsert(time, s->solution);
    if (MoraHasField(time) || time->variables >> MORA_FIRST_BOUND) range->longest = INFINITY;
    else
      for (int slice = 0; slice < SLICES; slice++) PetscCall(SampleSlice(s, q, time, slice, range));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScanAll(Scan *s, MoraDelayRange *range)
{
  MoraModel model = s->model;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++) {
    const MoraEquation *q =
        k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];

    PetscCall(ScanFormula(s, q, q->residual, range));
  }
  const PetscReal earliest = range->earliest;

  for (const MoraQuantity *m = model->monitor; m < model->monitor + model->nmonitors; m++)
    PetscCall(
        ScanFormula(s, &(MoraEquation){m->value, MORA_INTERIOR, &m->source}, m->value, range));
  range->earliest = earliest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelFindDelays(MoraModel model, PetscReal end, const MoraExpr solution[],
                                   MoraDelayRange *range)
{
  Scan scan = {model, end, solution, NULL};

  PetscFunctionBegin;
  *range                    = (MoraDelayRange){0};
  const PetscErrorCode code = ScanAll(&scan, range);
  PetscCall(MoraArenaDestroy(&scan.arena));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsVarying(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsDelayedField(e) && isnan(MoraFieldDelay(e));
}

static MoraExpr RetimeRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const MoraExpr *times = context; /* the old and the new */

  if (e->op != MORA_FIELD) return MoraWalkDescend(walk, e);
  return MoraIsDelayedField(e) && e->time == times[0] ? MoraFieldAtTime(e, times[1]) : e;
}

static PetscErrorCode Freeze(MoraEquation *q, const MoraExpr level[])
{
  const uint64_t only_time = MORA_BIT(MORA_T);

  PetscFunctionBegin;
  for (MoraExpr field; (field = MoraExprFind(q->residual, IsVarying, NULL));) {
    MoraExpr  time = MoraExprInsert(field->time, level), t = MoraVariable(time->pool, MORA_T);
    PetscReal first = NAN;

    if (!(time->variables & ~only_time))
      PetscCall(
          MoraExprEvaluate(time, 1, (const PetscReal *[]){[MORA_T] = &(PetscReal){0}}, &first));
    MoraRequireOf(!isnan(first), q->source,
                  "the stability is not decided for a delay that depends on the place, or on a "
                  "steady state that does; watch 'mora solve'");
    MoraRequireOf(MoraIsNumber(MoraExprDerivative(time, MORA_T), 1) &&
                      !MoraExprFind(time, MoraTestJump, &only_time),
                  q->source,
                  "a delay depends on t, so solutions are not sums of exp(s t) and there are no "
                  "characteristic roots; freeze the delay, or watch 'mora solve'");
    MoraRequireOf(first <= 0, q->source,
                  "at the steady state a delay is %g, which reads the future; start from another "
                  "state under 'initial'",
                  -first);
    q->residual =
        MoraExprRewrite(q->residual, RetimeRule,
                        (MoraExpr[]){field->time, MoraSub(t, MoraConstant(t->pool, -first))});
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelFreezeDelays(MoraModel model, const PetscReal level[])
{
  MoraExpr *constant;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&model->scope.arena, model->ncomponents, &constant));
  for (PetscInt c = 0; c < model->ncomponents; c++)
    constant[c] = MoraConstant(model->scope.pool, level[c]);
  for (PetscInt c = 0; c < model->ncomponents; c++)
    PetscCall(Freeze(&model->equation[c], constant));
  for (PetscInt k = 0; k < model->nconditions; k++)
    PetscCall(Freeze(&model->condition[k], constant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsNeutralIn(MoraExpr e, const void *component)
{
  return MoraTestNeutral(e, NULL) && MoraTestComponent(e, component);
}

/* A jump is more than this share of the history's size. */
static const PetscReal LEAST_JUMP = 1e-10;

/* u_t(t - 1) would pass over the jump, and (u - u(t - 1))_t would repeat it; both are one term. */
PetscErrorCode MoraModelRequireJoinedHistory(MoraModel model)
{
  MoraSamplePoints points;
  PetscReal        before[MORA_SAMPLE_POINTS], at[MORA_SAMPLE_POINTS];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < model->ncomponents; c++) {
    if (!MoraExprFind(model->initial[c], MoraTestJump, &(uint64_t){MORA_BIT(MORA_T)})) continue;
    MoraSamplePointsPlace(model, MORA_INTERIOR, -DBL_MIN, -DBL_MIN, MORA_SAMPLE_MARGIN, &points);
    PetscCall(MoraSamplePointsEvaluate(&points, model->initial[c], before));
    MoraSamplePointsPlace(model, MORA_INTERIOR, 0, 0, MORA_SAMPLE_MARGIN, &points);
    PetscCall(MoraSamplePointsEvaluate(&points, model->initial[c], at));
    for (int i = 0; i < MORA_SAMPLE_POINTS; i++) before[i] -= at[i];
    if (MoraLargest(MORA_SAMPLE_POINTS, before) <= LEAST_JUMP * MoraLargest(MORA_SAMPLE_POINTS, at))
      continue;
    for (const MoraEquation *q = model->equation; q < model->equation + model->ncomponents; q++)
      MoraRequireOf(!MoraExprFind(MoraExprExpand(q->residual), IsNeutralIn, &c), q->source,
                    "this reads the past rate of %s, which is infinite where 'initial' jumps at "
                    "the start; make that continuous, or write a system with an unknown for "
                    "u - c*u(t - tau)",
                    model->names[c]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
