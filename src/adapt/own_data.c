/* Data that drive one unknown alone, and data that cancel. */
#include "adapt/own_data.h"
#include "form/checks/sample_points.h"
#include "formula/magnitude.h"

typedef struct {
  MoraModel model;
  PetscInt  first, parts; /* the components of the unknown */
  PetscReal rounding, cancelled;
  bool      driven;
} Examination;

static bool IsOwn(MoraExpr e, const void *context)
{
  const Examination *x = context;

  return e->op == MORA_FIELD && e->index >= x->first && e->index < x->first + x->parts;
}

static bool IsForeign(MoraExpr e, const void *context)
{
  return e->op == MORA_FIELD && !IsOwn(e, context);
}

static PetscErrorCode Examine(Examination *x, MoraExpr datum, int side, PetscReal end)
{
  MoraSamplePoints points;
  PetscReal        values[MORA_SAMPLE_POINTS], terms[MORA_SAMPLE_POINTS];

  PetscFunctionBegin;
  MoraSamplePointsPlace(x->model, side, 0, end, MORA_SAMPLE_MARGIN, &points);
  PetscCall(MoraSamplePointsEvaluate(&points, datum, values));
  PetscCall(MoraSamplePointsEvaluate(&points, MoraExprMagnitude(datum, false), terms));
  const PetscReal value = MoraLargest(MORA_SAMPLE_POINTS, values),
                  term  = MoraLargest(MORA_SAMPLE_POINTS, terms);

  if (value > x->rounding * term) x->driven = true;
  else if (isfinite(term)) x->cancelled = fmax(x->cancelled, term);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MoraExpr SourceRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD ? MoraConstant(e->pool, 0) : MoraWalkDescend(walk, e);
}

static PetscErrorCode ExamineSources(Examination *x, PetscInt n, const MoraEquation equations[],
                                     PetscReal end)
{
  PetscFunctionBegin;
  for (const MoraEquation *q = equations; q < equations + n; q++) {
    if (!MoraExprFind(q->residual, IsOwn, x) || MoraExprFind(q->residual, IsForeign, x)) continue;
    PetscCall(
        Examine(x, MoraExprRewrite(MoraExprExpand(q->residual), SourceRule, NULL), q->side, end));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraExamineOwnData(MoraModel model, PetscInt unknown, PetscReal end,
                                  PetscReal rounding, bool *driven, PetscReal *cancelled)
{
  const PetscInt parts = model->ncomponents / model->scope.nunknowns;
  Examination x = {.model = model, .first = unknown * parts, .parts = parts, .rounding = rounding};

  PetscFunctionBegin;
  for (PetscInt c = x.first; c < x.first + parts && !model->steady; c++)
    PetscCall(Examine(&x, model->initial[c], MORA_INTERIOR, 0));
  PetscCall(ExamineSources(&x, model->ncomponents, model->equation, end));
  PetscCall(ExamineSources(&x, model->nconditions, model->condition, end));
  *driven    = x.driven;
  *cancelled = x.cancelled;
  PetscFunctionReturn(PETSC_SUCCESS);
}
