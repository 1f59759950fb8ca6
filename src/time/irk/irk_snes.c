/* The stage equations as an ordinary problem for SNES, so that all its types and options apply.

   The unknowns are the stage values. Their Jacobian is applied by differences, and the matrix of
   the simplified iteration preconditions it. */
#include "discrete/newton.h"
#include "time/irk/irk_internal.h"

#include <petscdmshell.h>

/* About as far as differences are accurate. */
static const PetscReal KRYLOV_TOLERANCE = 1e-8;

/* to = from + sign U_0, stage by stage. */
static PetscErrorCode AddStart(MoraIRKNewton s, Vec from, PetscReal sign, Vec to)
{
  const PetscScalar *in, *start;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArrayRead(s->step.value[0], &start));
  PetscCall(VecGetArrayWrite(to, &out));
  for (PetscInt i = 0; i < s->tableau.stages * s->size; i++)
    out[i] = in[i] + sign * start[i % s->size];
  PetscCall(VecRestoreArrayWrite(to, &out));
  PetscCall(VecRestoreArrayRead(s->step.value[0], &start));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetValues(MoraIRKNewton s, Vec values)
{
  PetscFunctionBegin;
  PetscCall(AddStart(s, values, -1, s->Z));
  PetscCall(MoraIRKNewtonUpdateValues(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(SNES snes, Vec values, Vec F, void *stages)
{
  PetscFunctionBegin;
  (void)snes;
  PetscCall(SetValues(stages, values));
  PetscCall(MoraIRKNewtonResidual(stages, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(SNES snes, Vec values, Mat A, Mat P, void *stages)
{
  MoraIRKNewton s = stages;

  PetscFunctionBegin;
  (void)snes, (void)P;
  PetscCall(MoraNewtonRenewDifferences(A, NULL));
  if (s->fixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetValues(s, values));
  PetscCall(MoraIRKNewtonRenewJacobians(s));
  s->renewed = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Decoupled(PC pc)
{
  MoraIRKNewton s;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &s));
  if (s->renewed) PetscCall(MoraIRKNewtonSetMatrix(s));
  s->renewed = false;
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Decoupled(PC pc, Vec residual, Vec update)
{
  MoraIRKNewton s;
  bool          solved;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &s));
  PetscCall(VecAXPBY(update, -1, 0, residual));
  PetscCall(MoraIRKTransformSolve(s->matrix, update, &solved));
  if (solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetFailedReason(pc, PC_SUBPC_ERROR));
  PetscCall(VecSet(update, INFINITY)); /* which is how a KSP learns of it */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options without a prefix stay with the solvers of the blocks. */
PetscErrorCode MoraIRKNewtonSetNewtonDefaults(SNES snes)
{
  KSP ksp;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(MoraNewtonSetDefaults(snes, false));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPAppendOptionsPrefix(ksp, "stages_"));
  PetscCall(KSPSetTolerances(ksp, KRYLOV_TOLERANCE, 1e-300, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireNoMatrix(SNES snes)
{
  PetscErrorCode (*jacobian)(SNES, Vec, Mat, Mat, void *);
  PetscBool nested, preconditioned;

  PetscFunctionBegin;
  PetscCall(SNESGetJacobian(snes, NULL, NULL, &jacobian, NULL));
  MoraRequire(jacobian != SNESComputeJacobianDefault && jacobian != SNESComputeJacobianDefaultColor,
              "radau and gauss never store the Jacobian of all stages, as -snes_fd and "
              "-snes_fd_color would; leave these out");
  PetscCall(
      PetscObjectTypeCompareAny((PetscObject)snes, &nested, SNESFAS, SNESNASM, SNESASPIN, ""));
  PetscCall(SNESHasNPC(snes, &preconditioned));
  MoraRequire(!nested && !preconditioned, "radau and gauss never store the Jacobian of all stages, "
                                          "which an inner nonlinear solver needs; leave out the "
                                          "-npc_ options, and use -snes_type newtonls");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some types take their work vectors from the DM, and that of the TS knows a single stage. */
static PetscErrorCode SetLayout(MoraIRKNewton s)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(DMShellCreate(s->system->space->comm, &dm));
  PetscCall(DMShellSetGlobalVector(dm, s->values));
  PetscCall(SNESSetDM(s->snes, dm));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonSetUpSNES(MoraIRKNewton s)
{
  KSP ksp;
  PC  pc;
  Mat J;

  PetscFunctionBegin;
  PetscCall(RequireNoMatrix(s->snes));
  PetscCall(VecDuplicate(s->Z, &s->values));
  PetscCall(SNESSetFunction(s->snes, s->update, Residual, s));
  PetscCall(MatCreateSNESMF(s->snes, &J));
  PetscCall(MatSetFromOptions(J));
  PetscCall(SNESSetJacobian(s->snes, J, J, Jacobian, s));
  PetscCall(MatDestroy(&J));
  PetscCall(SetLayout(s));
  PetscCall(SNESGetKSP(s->snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCShellSetName(pc, "the stages, decoupled"));
  PetscCall(PCShellSetContext(pc, s));
  PetscCall(PCShellSetSetUp(pc, PCSetUp_Decoupled));
  PetscCall(PCShellSetApply(pc, PCApply_Decoupled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKNewtonSolveBySNES(MoraIRKNewton s)
{
  PetscFunctionBegin;
  PetscCall(AddStart(s, s->Z, 1, s->values));
  PetscCall(SNESSolve(s->snes, NULL, s->values));
  PetscCall(SetValues(s, s->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
