/* Starts the unknowns that follow from the others, and so need no entry under `initial`. */
#include "problem/model.h"

static bool IsOtherThan(MoraExpr e, const void *field)
{
  return e->op == MORA_FIELD && e != field && e->index == ((MoraExpr)field)->index;
}

static bool LacksStart(MoraExpr e, const void *context)
{
  const struct MoraModel_ *model = context;

  return e->op == MORA_FIELD && (e->order[MORA_T] || !model->initial_source[e->index]);
}

/* Takes the start from an equation that can be solved for the component, as w = u_xx can. */
static bool Derive(MoraModel model, int c)
{
  MoraExpr w = MoraScopeComponent(&model->scope, c);

  for (const MoraEquation *q = model->equation; q < model->equation + model->ncomponents; q++) {
    MoraExpr g = MoraExprExpand(q->residual);

    if (MoraExprDependence(g, MoraTestSame, w) != MORA_AFFINE || MoraExprFind(g, IsOtherThan, w))
      continue;
    MoraExpr rest  = MoraExprReplace(g, w, MoraConstant(w->pool, 0));
    MoraExpr value = MoraNeg(MoraDiv(rest, MoraExprPartial(g, w)));

    if (MoraExprFind(value, LacksStart, model) || (g->traits & MORA_HAS_INTEGRAL)) continue;
    model->initial[c]        = MoraExprInsert(value, model->initial);
    model->initial_source[c] = q->source;
    return true;
  }
  return false;
}

/* Does some equation or condition have a field of component c that passes the test? */
static bool Occurs(MoraModel model, MoraTest test, PetscInt c)
{
  for (PetscInt k = 0; k < model->ncomponents + model->nconditions; k++) {
    const MoraEquation *q =
        k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];

    if (MoraExprFind(MoraExprExpand(q->residual), test, &c)) return true;
  }
  return false;
}

static bool IsRateOf(MoraExpr e, const void *component)
{
  return MoraTestComponent(e, component) && e->order[MORA_T];
}

static bool IsPastOf(MoraExpr e, const void *component)
{
  return MoraTestComponent(e, component) && e->time;
}

/* One that no formula gives, as in w_xx = u, starts from the guess 0 and is solved for. A point
   mass has no derivatives to put into a formula. */
PetscErrorCode MoraModelStartFollowers(MoraModel model)
{
  const int parts = model->scope.complex_unknowns ? 2 : 1;

  PetscFunctionBegin;
  if (!model->initial_source) PetscFunctionReturn(PETSC_SUCCESS);
  for (bool derived = !model->scope.met_delta && !model->problem->manufacture; derived;) {
    derived = false;
    for (int c = 0; c < model->nfields; c++)
      if (!model->initial_source[c] && !Occurs(model, IsRateOf, c)) derived |= Derive(model, c);
  }
  for (PetscInt c = 0; c < model->nfields; c++) {
    if (model->initial_source[c]) continue;
    MoraRequireOf(!model->steady && !Occurs(model, IsRateOf, c) && !Occurs(model, IsPastOf, c),
                  &model->problem->initial.entry->name,
                  "'initial' takes one formula for each unknown that does not follow from the "
                  "others, as in {%s: ...}",
                  model->scope.unknown[c / parts].text);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
