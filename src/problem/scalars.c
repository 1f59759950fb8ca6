/* Gives each scalar an equation: one that holds no place, or else a boundary condition. */
#include "problem/model.h"

static bool HoldsPlace(MoraExpr e)
{
  return e->variables & MORA_SPACE;
}

/* Gives the number of components that have an equation. The parts of a complex one stay together.
 */
static PetscErrorCode SortEquations(MoraModel model, PetscInt *count)
{
  const int     parts = model->scope.complex_unknowns ? 2 : 1;
  MoraEquation *given = model->equation;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&model->scope.arena, model->ncomponents, &model->equation));
  *count = 0;
  for (int placed = 1; placed >= 0; placed--) {
    for (const MoraEquation *q = given; q < given + model->ncomponents && q->source; q += parts)
      if ((HoldsPlace(q->residual) || HoldsPlace(q[parts - 1].residual)) == placed)
        for (int part = 0; part < parts; part++) model->equation[(*count)++] = q[part];
    MoraRequireOf(!placed || *count == model->nfields, &model->problem->equation.name,
                  "%" PetscInt_FMT " of the equations depend on the place, but %" PetscInt_FMT
                  " of the unknowns; that of a scalar is one number at each time, as with "
                  "integral(u) or u(0)",
                  *count / parts, model->nfields / parts);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a list for all sides, a condition that names none stands on each. */
static bool AreCopies(const MoraEquation *a, const MoraEquation *b)
{
  return a->source == b->source && a->residual == b->residual && !HoldsPlace(a->residual);
}

/* How well a condition can be spared by its side; 0 for not at all. Best is one that belongs to no
   side. Then come those of the side that has most, and there one on values, since a condition on a
   derivative is more accurate as a flux. */
static PetscInt Spareness(MoraModel model, const MoraEquation *q)
{
  PetscInt neighbours = 0;

  if (model->scope.dim > 1 && HoldsPlace(q->residual)) return 0;
  for (const MoraEquation *c = model->condition; c < model->condition + model->nconditions; c++) {
    if (c->side != q->side && AreCopies(c, q)) return PETSC_MAX_INT;
    neighbours += c->side == q->side;
  }
  return 2 * neighbours + !MoraExprFind(MoraExprExpand(q->residual), MoraTestDerivative, NULL);
}

static PetscErrorCode TakeCondition(MoraModel model, PetscInt component)
{
  MoraEquation best = {0};
  PetscInt     most = 0, kept = 0;

  PetscFunctionBegin;
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++) {
    const bool other_part = q->source == model->equation[component - 1].source && component % 2 &&
                            model->scope.complex_unknowns;
    const PetscInt spareness = other_part ? PETSC_MAX_INT : Spareness(model, q);

    if (spareness > most) best = *q, most = spareness;
  }
  MoraRequireOf(most, &model->problem->equation.name,
                "each scalar takes one more equation or condition, and that of %s is missing; add "
                "one like integral(u) = 1",
                model->names[component]);
  for (const MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++) {
    const bool same =
        q->source == best.source && q->residual == best.residual && q->side == best.side;

    if (!same && !AreCopies(q, &best)) model->condition[kept++] = *q;
  }
  model->nconditions         = kept;
  model->equation[component] = (MoraEquation){
      MoraExprAt(best.residual, best.side / 2, MoraSidePosition(&model->scope, best.side)),
      MORA_INTERIOR, best.source};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelSortScalars(MoraModel model)
{
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(SortEquations(model, &count));
  for (; count < model->ncomponents; count++) PetscCall(TakeCondition(model, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
