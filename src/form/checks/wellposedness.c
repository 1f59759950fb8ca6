/* The checks of well-posedness that need no sampling, and the order of all checks. */
#include "form/checks/wellposedness.h"
#include "form/nonlocal/delays.h"
#include "form/nonlocal/shifts.h"

static bool IsValue(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && !MoraFieldOrder(e);
}

/* The first component of which no field passes the test, in the equations and in so many of the
   conditions; or the number of components, if there is none. */
static PetscErrorCode FindAbsent(MoraModel model, PetscInt nconditions, MoraTest test,
                                 PetscInt *absent)
{
  const PetscInt n     = model->ncomponents;
  MoraArena      arena = NULL;
  bool          *occurs;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&arena, n + 1, &occurs));
  for (PetscInt k = 0; k < n + nconditions; k++) {
    const MoraEquation *q      = k < n ? &model->equation[k] : &model->condition[k - n];
    MoraExprSet         fields = {0};

    PetscCall(MoraExprCollect(&arena, MoraExprExpand(q->residual), test, NULL, &fields));
    for (PetscInt j = 0; j < fields.n; j++) occurs[fields.item[j]->index] = true;
  }
  for (*absent = 0; occurs[*absent]; ++*absent) continue;
  PetscCall(MoraArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A constant may be added to an unknown that occurs under derivatives alone. Subtler cases, such
   as resonance, show when the matrix is factored. */
static PetscErrorCode RequireNoConstantNullSpace(MoraModel model)
{
  PetscInt c;

  PetscFunctionBegin;
  /* A problem with no condition at all is left to MoraClosureFind, which asks for one. */
  if (!model->nconditions && !model->periodic[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindAbsent(model, model->nconditions, IsValue, &c));
  MoraRequireOf(c == model->ncomponents,
                model->nconditions ? model->condition->source : model->equation[c].source,
                "the steady problem is singular: %s occurs under derivatives alone, so any "
                "constant may be added to it; fix a value, as with %s = 0 on one side",
                model->names[c], model->names[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireAllOccur(MoraModel model)
{
  const int parts = model->scope.complex_unknowns ? 2 : 1;
  PetscInt  c;

  PetscFunctionBegin;
  PetscCall(FindAbsent(model, 0, MoraTestField, &c));
  if (c >= model->nfields) /* a scalar may occur in conditions alone */
    PetscCall(FindAbsent(model, model->nconditions, MoraTestField, &c));
  MoraRequireOf(c == model->ncomponents, &model->scope.unknown[c / parts],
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
  PetscCall(MoraModelRequireJoinedHistory(model));
  if (!model->steady) PetscCall(MoraModelCheckPrincipalPart(model));
  PetscCall(MoraModelCheckShifts(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
