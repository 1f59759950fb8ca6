/* The checks of well-posedness that need no sampling, and the order of all checks. */
#include "form/wellposedness.h"

static bool IsValueOf(MoraExpr e, const void *component)
{
  return e->op == MORA_FIELD && e->index == *(const int *)component && !MoraFieldOrder(e);
}

static bool OccursUndifferentiated(PetscInt n, const MoraEquation equations[], int component)
{
  for (PetscInt k = 0; k < n; k++)
    if (MoraExprFind(MoraExprExpand(equations[k].residual), IsValueOf, &component)) return true;
  return false;
}

/* A constant may be added to an unknown that occurs under derivatives alone. Subtler cases, such
   as resonance, show when the matrix is factored. */
static PetscErrorCode RequireNoConstantNullSpace(MoraModel model)
{
  PetscFunctionBegin;
  /* A problem with no condition at all is left to MoraClosureFind, which asks for one. */
  if (!model->nconditions && !model->periodic[0]) PetscFunctionReturn(PETSC_SUCCESS);
  for (int c = 0; c < model->ncomponents; c++)
    MoraRequireOf(OccursUndifferentiated(model->ncomponents, model->equation, c) ||
                      OccursUndifferentiated(model->nconditions, model->condition, c),
                  model->nconditions ? model->condition->source : model->equation[c].source,
                  "the steady problem is singular: %s occurs under derivatives alone, so any "
                  "constant may be added to it; fix a value, as with %s = 0 on one side",
                  model->names[c], model->names[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireAllOccur(MoraModel model)
{
  const int parts = model->scope.complex_unknowns ? 2 : 1;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < model->ncomponents; c++)
    MoraRequireOf(MoraModelContains(model, c, -1), &model->scope.unknown[c / parts],
                  "no equation holds %s; give it one, or remove it", model->names[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireStartAndEnd(MoraModel model)
{
  const MoraScope *scope   = &model->scope;
  MoraProblem      problem = model->problem;

  PetscFunctionBegin;
  if (!problem->time.n)
    MoraRefuseAt(&scope->first_time, scope->first_time_token.from, scope->first_time_token.to,
                 "this speaks of time, but there is no end time; add a line like 'time: 1'");
  MoraRequireOf(problem->initial.n || problem->exact.n, &problem->time.name,
                "a problem in time needs a start; add a line like 'initial: sin(x)'");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelRequireWellPosed(MoraModel model)
{
  PetscFunctionBegin;
  PetscCall(RequireAllOccur(model));
  PetscCall(model->steady ? RequireNoConstantNullSpace(model) : RequireStartAndEnd(model));
  PetscCall(MoraModelRequireDefined(model));
  if (!model->steady) PetscCall(MoraModelCheckPrincipalPart(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
