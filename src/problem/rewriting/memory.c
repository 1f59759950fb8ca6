/* Gives a model's integrals over the past the form of formula/hereditary.h. */
#include "formula/hereditary.h"
#include "problem/model.h"

MoraExpr MoraModelRemember(MoraModel model, MoraExpr e, const char **fault)
{
  MoraExpr corner[3] = {NULL};

  for (int d = 0; d < model->scope.dim; d++) corner[d] = MoraSidePosition(&model->scope, 2 * d);
  return MoraExprRemember(e, corner, fault);
}

static PetscErrorCode Remember(MoraModel model, const MoraSnippet *source, MoraExpr *e)
{
  const char *fault = NULL;

  PetscFunctionBegin;
  *e = MoraModelRemember(model, *e, &fault);
  MoraRequireOf(!fault, source, "%s", fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelFindMemory(MoraModel model)
{
  PetscFunctionBegin;
  if (!model->scope.met_memory) PetscFunctionReturn(PETSC_SUCCESS);
  for (MoraEquation *q = model->equation; q < model->equation + model->ncomponents; q++)
    PetscCall(Remember(model, q->source, &q->residual));
  for (MoraEquation *q = model->condition; q < model->condition + model->nconditions; q++)
    PetscCall(Remember(model, q->source, &q->residual));
  for (MoraQuantity *m = model->monitor; m < model->monitor + model->nmonitors; m++)
    PetscCall(Remember(model, &m->source, &m->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
