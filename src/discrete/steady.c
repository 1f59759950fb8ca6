/* Steady problems. */
#include "discrete/steady.h"
#include "base/text.h"
#include "discrete/newton.h"

struct MoraSteady_ {
  MoraSystem system;
  SNES       snes;
  Mat        A;
  Vec        F;
  PetscReal *weight; /* 1 for each argument that is u */
  bool       assembled;
};

static MoraEvaluation AtRest(Vec u)
{
  return (MoraEvaluation){.kinds = MORA_ALL_ROWS, .factor = 1, .u = u, .at_rest = true};
}

static PetscErrorCode Residual(SNES snes, Vec u, Vec F, void *context)
{
  MoraSteady           steady = context;
  const MoraEvaluation at     = AtRest(u);

  PetscFunctionBegin;
  (void)snes;
  PetscCall(VecZeroEntries(F));
  PetscCall(MoraSystemAddResiduals(steady->system, 1, &at, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(SNES snes, Vec u, Mat A, Mat P, void *context)
{
  MoraSteady           steady = context;
  const MoraEvaluation at     = AtRest(u);

  PetscFunctionBegin;
  (void)snes, (void)P;
  if (!steady->assembled || !steady->system->is.linear) {
    PetscCall(MoraOperatorZero(steady->A));
    PetscCall(MoraSystemAddJacobian(steady->system, &at, steady->weight, steady->A));
    steady->assembled = true;
  }
  PetscCall(MoraNewtonRenewDifferences(A, steady->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSteadyCreate(MoraSystem system, MoraSteady *steady)
{
  const PetscInt narguments = system->narguments;
  MoraSteady     s;
  Mat            P;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *steady   = s;
  s->system = system;
  PetscCall(PetscCalloc1(narguments, &s->weight));
  for (PetscInt k = 0; k < narguments; k++) s->weight[k] = k != MORA_RATE;
  PetscCall(MoraLayoutCreateVector(&system->layout, &s->F));
  PetscCall(MoraSystemCreateOperator(system, &s->A));
  PetscCall(SNESCreate(system->layout.comm, &s->snes));
  PetscCall(SNESSetOptionsPrefix(s->snes, system->prefix));
  PetscCall(SNESSetDM(s->snes, system->layout.dm));
  /* A linear problem is iterated too: the second step wins back the digits that the first lost. */
  PetscCall(MoraNewtonConfigure(s->snes, system, s->A, false, &P));
  PetscCall(SNESSetFunction(s->snes, s->F, Residual, s));
  PetscCall(SNESSetJacobian(s->snes, s->A, P, Jacobian, s));
  PetscCall(SNESSetFromOptions(s->snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSteadyDestroy(MoraSteady *steady)
{
  MoraSteady s = *steady;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESDestroy(&s->snes));
  PetscCall(MatDestroy(&s->A));
  PetscCall(VecDestroy(&s->F));
  PetscCall(PetscFree(s->weight));
  PetscCall(PetscFree(*steady));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SNES MoraSteadyGetSNES(MoraSteady steady)
{
  return steady->snes;
}

PetscErrorCode MoraSteadyIsSolvedBy(MoraSteady steady, Vec u, bool *solved)
{
  const PetscReal      rounding = 64 * PETSC_MACHINE_EPSILON; /* of a sum over one row */
  const MoraEvaluation at       = AtRest(u);
  MoraOperatorParts    parts;
  PetscReal            residual, excess, size;
  Mat                  A;
  Vec                  rows;

  PetscFunctionBegin;
  PetscCall(Residual(steady->snes, u, steady->F, steady));
  PetscCall(MoraSystemCreateOperator(steady->system, &A));
  PetscCall(MoraSystemAddJacobian(steady->system, &at, steady->weight, A));
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(VecDuplicate(u, &rows));
  PetscCall(MatGetRowMaxAbs(parts.sparse, rows, NULL));
  PetscCall(VecMaxPointwiseDivide(steady->F, rows, &excess));
  PetscCall(VecDestroy(&rows));
  PetscCall(MatDestroy(&A));
  PetscCall(VecNorm(steady->F, NORM_1, &residual));
  PetscCall(VecNorm(u, NORM_INFINITY, &size));
  *solved = isfinite(residual) && excess <= rounding * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative change of the solution if each row is off by its own rounding error, all one way.
   An uneven profile keeps that from being orthogonal to a null vector. */
static PetscErrorCode MeasureSensitivity(MoraSteady steady, Vec u, Vec work, PetscReal *sensitivity)
{
  MoraOperatorParts  parts;
  KSP                ksp;
  KSPConvergedReason why;
  PetscScalar       *rows;
  PetscInt           first, n;
  PetscReal          rtol;

  PetscFunctionBegin;
  if (!steady->assembled) PetscCall(Jacobian(steady->snes, u, steady->A, NULL, steady));
  PetscCall(MoraOperatorGetParts(steady->A, &parts));
  PetscCall(MatGetRowMaxAbs(parts.sparse, steady->F, NULL));
  PetscCall(VecGetOwnershipRange(u, &first, NULL));
  PetscCall(VecGetSize(u, &n));
  PetscCall(VecGetArray(steady->F, &rows));
  for (PetscInt i = 0; i < parts.nrows; i++) rows[i] *= PETSC_MACHINE_EPSILON * (first + i + 1) / n;
  PetscCall(VecRestoreArray(steady->F, &rows));
  PetscCall(SNESGetKSP(steady->snes, &ksp));
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  PetscCall(KSPSetTolerances(ksp, 1e-3, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(ksp, steady->F, work));
  PetscCall(KSPSetTolerances(ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetConvergedReason(ksp, &why));
  PetscCall(VecNorm(work, NORM_INFINITY, sensitivity));
  if (why < 0) *sensitivity = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solution that rounding errors can change by more than this has hardly a right digit. */
static const PetscReal MOST_SENSITIVITY = 1e-2;

static PetscErrorCode Solve(MoraSteady steady, bool unique, Vec u, Vec work,
                            char reason[MORA_MESSAGE_SIZE])
{
  MoraSystem          system = steady->system;
  SNESConvergedReason why;
  PetscReal           size, sensitivity = 0;

  PetscFunctionBegin;
  PetscCall(VecCopy(u, work));
  PetscCall(SNESSolve(steady->snes, NULL, u));
  PetscCall(SNESGetConvergedReason(steady->snes, &why));
  PetscCall(VecNorm(u, NORM_1, &size));
  const bool failed = why < 0 || !isfinite(size);

  if (failed) {
    PetscCall(Residual(steady->snes, work, steady->F, steady));
    PetscCall(MoraNewtonExplain(steady->snes, &system->layout, isfinite(size) ? u : work, steady->F,
                                false, reason));
  }
  /* Newton's method fails on a linear problem, with finite numbers, only if it is near singular. */
  const bool explained =
      why == SNES_DIVERGED_FUNCTION_NANORINF || why == SNES_DIVERGED_LINEAR_SOLVE;

  if (failed ? system->is.linear && !explained : unique)
    PetscCall(MeasureSensitivity(steady, u, work, &sensitivity));
  if (!(sensitivity < MOST_SENSITIVITY))
    (void)snprintf(
        reason, MORA_MESSAGE_SIZE,
        "the steady problem is singular to working precision: its conditions do not determine one "
        "solution; fix a value, as with u = 0 on one side, or move a parameter off the eigenvalue");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSteadySolve(MoraSteady steady, bool unique, Vec u,
                               char reason[MORA_MESSAGE_SIZE])
{
  Vec work;

  PetscFunctionBegin;
  reason[0] = 0;
  PetscCall(VecDuplicate(u, &work));
  const PetscErrorCode code = Solve(steady, unique, u, work, reason);
  PetscCall(VecDestroy(&work));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
