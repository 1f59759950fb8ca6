/* The derivatives of the rows by a nonlocal value, and of its integrand by the solution. */
#include "discrete/integrals/coupling.h"

static MoraExpr InputOf(MoraForm form, PetscInt j)
{
  return MoraInput(form->model->scope.pool, (int)j, form->nonlocal[j].varying);
}

unsigned MoraNonlocalKinds(MoraForm form, PetscInt j)
{
  unsigned kinds = 0;

  for (PetscInt k = 0; k < form->nterms; k++)
    if (MoraExprContains(form->term[k].f, InputOf(form, j))) kinds |= form->term[k].kind;
  return kinds;
}

PetscErrorCode MoraCouplingSetTest(MoraCoupling *c, const MoraAssembly *a, PetscInt j)
{
  PetscFunctionBegin;
  for (const MoraTerm *term = a->form->term; term < a->form->term + a->form->nterms; term++)
    PetscCall(
        MoraBlockSetAdd(&c->test, a, term, MoraExprPartial(term->f, InputOf(a->form, j)), NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCouplingAddTrial(MoraCoupling *c, MoraForm form, MoraExpr field,
                                    MoraExpr derivative)
{
  MoraPiece piece = {.f = MoraWeighDerivative(form, field, derivative), .row = field->index};

  PetscFunctionBegin;
  memcpy(piece.test, field->order, sizeof(piece.test));
  PetscCall(MoraBlockAdd(&c->trial, piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCouplingSetTrial(MoraCoupling *c, MoraForm form, MoraExpr h)
{
  MoraExprSet fields = {0};

  PetscFunctionBegin;
  PetscCall(MoraExprCollect(&c->trial.arena, h, MoraTestField, NULL, &fields));
  for (PetscInt k = 0; k < fields.n; k++)
    PetscCall(MoraCouplingAddTrial(c, form, fields.item[k], MoraExprPartial(h, fields.item[k])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCouplingCompile(MoraCoupling *c, MoraForm form)
{
  PetscFunctionBegin;
  PetscCall(MoraBlockCompile(&c->trial, form));
  PetscCall(MoraBlockSetCompile(&c->test, form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCouplingDestroy(MoraCoupling *c)
{
  PetscFunctionBegin;
  PetscCall(MoraBlockDestroy(&c->trial));
  PetscCall(MoraBlockSetDestroy(&c->test));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An integrand holds no nonlocal values, so its inputs are weights. */
bool MoraCouplingIsWeighted(const MoraCoupling *c, const MoraOpenState *state)
{
  if (!c->trial.n) return false;
  const MoraExprSet *leaves = MoraProgramLeaves(c->trial.sampler->program);

  for (PetscInt k = 0; k < leaves->n; k++)
    if (leaves->item[k]->op == MORA_INPUT && *state->values.input[leaves->item[k]->index] != 0)
      return true;
  return false;
}
