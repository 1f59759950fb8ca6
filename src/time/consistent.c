/* Solves  M (U - U0) = 0  in the rows that evolve, and  F = 0  in the others. */
#include "time/consistent.h"
#include "discrete/newton.h"

struct MoraConsistency_ {
  MoraSystem system;
  PetscReal  t;
  Vec        given, change, F;
  Mat        mass, A;
  SNES       snes;             /* made at the first need */
  bool       fixed, assembled; /* fixed: the constraints have a constant matrix */
};

static PetscErrorCode AddJacobian(MoraConsistency c, unsigned kinds, int argument, Vec u, Mat A)
{
  const MoraEvaluation at = {.kinds = kinds, .t = c->t, .u = u};

  return MoraSystemAddJacobian(c->system, &at, MoraSystemPick(c->system, argument), A);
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
  if (c->assembled && c->fixed && c->system->is.constant_mass) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOperatorZero(c->A));
  PetscCall(MoraOperatorAXPY(c->A, 1, c->mass));
  PetscCall(AddJacobian(c, MORA_CONSTRAINT, MORA_NOW, u, c->A));
  c->assembled = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MoraConsistency c)
{
  MoraSystem system = c->system;
  Mat        P;

  PetscFunctionBegin;
  c->fixed = MoraSystemHasFixedConstraints(system);
  PetscCall(VecDuplicate(c->F, &c->given));
  PetscCall(VecDuplicate(c->F, &c->change));
  PetscCall(MoraSystemCreateOperator(system, &c->mass));
  PetscCall(MoraOperatorDuplicate(c->mass, &c->A));
  PetscCall(SNESCreate(system->layout.comm, &c->snes));
  PetscCall(SNESSetOptionsPrefix(c->snes, "consistent_"));
  PetscCall(MoraNewtonConfigure(c->snes, system, c->A, c->fixed, &P));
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
  PetscCall(MoraLayoutCreateVector(&system->layout, &(*consistency)->F));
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
  if (first || !c->system->is.constant_mass) {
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

PetscErrorCode MoraCopyAlgebraic(MoraSystem system, Vec from, Vec to)
{
  const PetscInt     n = system->layout.fields->ncomponents;
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  for (PetscInt i = 0; i < system->layout.size; i++)
    if (system->form->algebraic.is[i % n]) target[i] = source[i];
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
