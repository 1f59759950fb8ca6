/* Solves  M (U - U0) = 0  in the rows that evolve, and  F = 0  in the others. */
#include "time/consistent.h"
#include "discrete/newton.h"

struct MoraConsistency_ {
  MoraSystem system;
  PetscReal  t, *weight;
  Vec        given, change, F;
  Mat        mass, A;
  SNES       snes;             /* made at the first need */
  bool       fixed, assembled; /* fixed: the constraints have a constant matrix */
};

static PetscErrorCode AddJacobian(MoraConsistency c, unsigned kinds, int argument, Vec u, Mat A)
{
  PetscFunctionBegin;
  c->weight[argument] = 1;
  PetscCall(MoraSystemAddJacobian(c->system, kinds, c->t, u, NULL, c->weight, A));
  c->weight[argument] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(SNES snes, Vec u, Vec F, void *context)
{
  MoraConsistency c = context;

  PetscFunctionBegin;
  (void)snes;
  PetscCall(VecWAXPY(c->change, -1, c->given, u));
  PetscCall(MatMult(c->mass, c->change, F));
  PetscCall(MoraSystemAddResidual(c->system, MORA_CONSTRAINT, c->t, u, NULL, 1, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(SNES snes, Vec u, Mat A, Mat P, void *context)
{
  MoraConsistency c = context;

  PetscFunctionBegin;
  (void)snes, (void)A, (void)P;
  if (c->assembled && c->fixed && c->system->form->constant_mass)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOperatorZero(c->A));
  PetscCall(MoraOperatorAXPY(c->A, 1, c->mass));
  PetscCall(AddJacobian(c, MORA_CONSTRAINT, MORA_NOW, u, c->A));
  c->assembled = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsPresentField(MoraExpr e, const void *context)
{
  (void)context;
  return e->op == MORA_FIELD && e->value == 0;
}

/* Is each constraint an unknown, less what is known? That is how Dirichlet conditions are stored.
 */
static bool ArePlain(MoraForm form)
{
  for (const MoraTerm *term = form->term; term < form->term + form->nterms; term++) {
    MoraExpr u = MoraField(term->f->pool, form->model->scope.dim, term->row);

    if (term->kind == MORA_EVOLUTION) continue;
    if (!MoraIsNumber(MoraExprPartial(term->f, u), 1) || (term->f->traits & MORA_HAS_INPUT) ||
        MoraExprFind(MoraExprReplace(term->f, u, MoraConstant(u->pool, 0)), IsPresentField, NULL))
      return false;
  }
  return true;
}

static PetscErrorCode SetUp(MoraConsistency c)
{
  MoraSystem system = c->system;
  Mat        P;

  PetscFunctionBegin;
  c->fixed = system->form->fixed_matrix || ArePlain(system->form);
  PetscCall(VecDuplicate(c->F, &c->given));
  PetscCall(VecDuplicate(c->F, &c->change));
  PetscCall(PetscCalloc1(system->form->narguments, &c->weight));
  PetscCall(MoraAssemblerCreateOperator(system->assembler, &c->mass));
  PetscCall(MoraOperatorDuplicate(c->mass, &c->A));
  PetscCall(SNESCreate(system->space->comm, &c->snes));
  PetscCall(SNESSetOptionsPrefix(c->snes, "consistent_"));
  PetscCall(MoraNewtonConfigure(c->snes, system->space, c->A,
                                MoraAssemblerIsMatrixFree(system->assembler), c->fixed, &P));
  PetscCall(SNESSetFunction(c->snes, c->F, Residual, c));
  PetscCall(SNESSetJacobian(c->snes, c->A, P, Jacobian, c));
  PetscCall(SNESSetFromOptions(c->snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraConsistencyCreate(MoraSystem system, MoraConsistency *consistency)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(consistency));
  (*consistency)->system = system;
  PetscCall(DMCreateGlobalVector(system->space->dm, &(*consistency)->F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraConsistencyDestroy(MoraConsistency *consistency)
{
  MoraConsistency c = *consistency;

  PetscFunctionBegin;
  if (!c) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESDestroy(&c->snes));
  PetscCall(MatDestroy(&c->mass));
  PetscCall(MatDestroy(&c->A));
  PetscCall(VecDestroy(&c->given));
  PetscCall(VecDestroy(&c->change));
  PetscCall(VecDestroy(&c->F));
  PetscCall(PetscFree(c->weight));
  PetscCall(PetscFree(*consistency));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraConsistencyApply(MoraConsistency c, PetscReal t, Vec u)
{
  const bool          first = !c->snes;
  SNESConvergedReason why;
  PetscReal           mismatch, size;

  PetscFunctionBegin;
  c->t = t;
  PetscCall(VecZeroEntries(c->F));
  PetscCall(MoraSystemAddResidual(c->system, MORA_CONSTRAINT, t, u, NULL, 1, c->F));
  PetscCall(VecNorm(c->F, NORM_1, &mismatch));
  if (!(mismatch > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (first) PetscCall(SetUp(c));
  if (first || !c->system->form->constant_mass) {
    PetscCall(MoraOperatorZero(c->mass));
    PetscCall(AddJacobian(c, MORA_EVOLUTION, MORA_RATE, u, c->mass));
  }
  PetscCall(VecCopy(u, c->given));
  PetscCall(SNESSolve(c->snes, NULL, u));
  PetscCall(SNESGetConvergedReason(c->snes, &why));
  PetscCall(VecNorm(u, NORM_1, &size));
  if (why < 0 || !isfinite(size)) PetscCall(VecCopy(c->given, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMakeConsistent(MoraSystem system, PetscReal t, Vec u)
{
  MoraConsistency consistency;

  PetscFunctionBegin;
  PetscCall(MoraConsistencyCreate(system, &consistency));
  const PetscErrorCode code = MoraConsistencyApply(consistency, t, u);
  PetscCall(MoraConsistencyDestroy(&consistency));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
