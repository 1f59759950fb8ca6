/* Data that drive one unknown alone, and data that cancel. */
#include "adapt/own_data.h"
#include "form/sample_points.h"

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

/* The formula without cancellation. Its rounding error is in proportion to this. */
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

static PetscErrorCode Examine(Examination *x, MoraExpr datum, int side, PetscReal end)
{
  MoraSamplePoints points;
  PetscReal        values[MORA_SAMPLE_POINTS], terms[MORA_SAMPLE_POINTS];

  PetscFunctionBegin;
  MoraSamplePointsPlace(x->model, side, 0, end, MORA_SAMPLE_MARGIN, &points);
  PetscCall(MoraSamplePointsEvaluate(&points, datum, values));
  PetscCall(MoraSamplePointsEvaluate(&points, MoraExprRewrite(datum, MagnitudeRule, NULL), terms));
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
