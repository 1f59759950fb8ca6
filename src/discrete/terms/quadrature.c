/* The term operator for any formula: it is sampled at the Gauss points and integrated at each call.
   Nonlocal values count as given; their own operators add the Jacobian that comes through them. */
#include "discrete/terms/moving_grids.h"
#include "discrete/terms/terms.h"

typedef struct {
  MoraArena    arena;
  MoraExpr    *f; /* by term */
  MoraBlockSet residual, jacobian;
  bool         differentiated; /* at the first Jacobian, which many forms never need */
} Quadrature;

static PetscErrorCode Apply(void *data, PetscInt n, MoraOpenState state[], PetscScalar owned[])
{
  Quadrature *q = data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(MoraMovingGridsPlace(&state[k], &q->residual));
    PetscCall(MoraBlockSetAddToVector(&q->residual, &state[k], state[k].factor, owned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differentiate(Quadrature *q, const MoraAssembly *a)
{
  PetscFunctionBegin;
  q->differentiated = true;
  for (PetscInt k = 0; k < a->form->nterms; k++) {
    MoraExprSet fields = {0};

    PetscCall(MoraExprCollect(&q->arena, q->f[k], MoraTestField, NULL, &fields));
    for (PetscInt j = 0; j < fields.n; j++) {
      MoraExpr u = fields.item[j];

      PetscCall(MoraBlockSetAdd(&q->jacobian, a, &a->form->term[k],
                                MoraWeighDerivative(a->form, u, MoraExprPartial(q->f[k], u)), u));
    }
  }
  PetscCall(MoraBlockSetCompile(&q->jacobian, a->form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(void *data, MoraOpenState *state, MoraRows *rows, Mat A)
{
  Quadrature *q = data;

  PetscFunctionBegin;
  (void)A;
  if (!rows) PetscFunctionReturn(PETSC_SUCCESS);
  if (!q->differentiated) PetscCall(Differentiate(q, state->assembly));
  PetscCall(MoraMovingGridsPlace(state, &q->jacobian));
  PetscCall(MoraBlockSetAddToMatrix(&q->jacobian, state, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *data)
{
  Quadrature *q = data;

  PetscFunctionBegin;
  PetscCall(MoraBlockSetDestroy(&q->residual));
  PetscCall(MoraBlockSetDestroy(&q->jacobian));
  PetscCall(MoraArenaDestroy(&q->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTakeQuadrature(MoraAssembly *a, MoraExpr f[], MoraTerms *terms)
{
  static const MoraTermType type = {.apply = Apply, .assemble = Assemble, .destroy = Destroy};
  Quadrature               *q;

  PetscFunctionBegin;
  PetscCall(MoraTermsAppend(terms, &type, sizeof(*q), &q));
  PetscCall(MoraArenaNew(&q->arena, a->form->nterms, &q->f));
  for (PetscInt k = 0; k < a->form->nterms; k++) {
    q->f[k] = a->moving ? MoraAddDrift(f[k]) : f[k];
    f[k]    = MoraConstant(f[k]->pool, 0);
    PetscCall(MoraBlockSetAdd(&q->residual, a, &a->form->term[k], q->f[k], NULL));
  }
  PetscCall(MoraBlockSetCompile(&q->residual, a->form));
  PetscFunctionReturn(PETSC_SUCCESS);
}
