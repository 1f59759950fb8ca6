/* The stage equations as an ordinary problem for SNES, so that all its types and options apply.

   The unknowns are the stage values. Their Jacobian is applied by differences, and the matrix of
   the simplified iteration preconditions it. */
#include "time/irk/irk_snes.h"
#include "discrete/newton.h"

#include <petscdmshell.h>

/* About as far as differences are accurate. */
static const PetscReal KRYLOV_TOLERANCE = 1e-8;

/* to = from + sign U_0, stage by stage. */
static PetscErrorCode AddStart(MoraStages s, Vec from, PetscReal sign, Vec to)
{
  const PetscScalar *in, *start;
  PetscScalar       *out;
  const PetscInt     size = s->system->layout.size;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArrayRead(s->step.value[0], &start));
  PetscCall(VecGetArrayWrite(to, &out));
  for (PetscInt i = 0; i < s->tableau->stages * size; i++) out[i] = in[i] + sign * start[i % size];
  PetscCall(VecRestoreArrayWrite(to, &out));
  PetscCall(VecRestoreArrayRead(s->step.value[0], &start));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetValues(MoraStages s, Vec values)
{
  PetscFunctionBegin;
  PetscCall(AddStart(s, values, -1, s->Z));
  PetscCall(MoraStagesUpdateValues(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(SNES snes, Vec values, Vec F, void *stages)
{
  PetscFunctionBegin;
  (void)snes;
  PetscCall(SetValues(stages, values));
  PetscCall(MoraStagesResidual(stages, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(SNES snes, Vec values, Mat A, Mat P, void *stages)
{
  MoraStages s = stages;

  PetscFunctionBegin;
  (void)snes, (void)P;
  PetscCall(MoraNewtonRenewDifferences(A, NULL));
  if (s->fixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetValues(s, values));
  PetscCall(MoraStagesRenewJacobians(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Decoupled(PC pc)
{
  MoraStages s;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &s));
  if (s->renewed) PetscCall(MoraStagesSetMatrix(s));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Decoupled(PC pc, Vec residual, Vec update)
{
  MoraStages s;
  bool       solved;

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
PetscErrorCode MoraIRKSNESSetDefaults(SNES snes)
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
static PetscErrorCode SetDM(MoraStages s, SNES snes)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(DMShellCreate(s->system->layout.comm, &dm));
  PetscCall(DMShellSetGlobalVector(dm, s->Z));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKSNESSetUp(MoraStages s, SNES snes)
{
  Vec values;
  KSP ksp;
  PC  pc;
  Mat J;

  PetscFunctionBegin;
  PetscCall(RequireNoMatrix(snes));
  PetscCall(VecDuplicate(s->Z, &values));
  PetscCall(SNESSetSolution(snes, values));
  PetscCall(VecDestroy(&values));
  PetscCall(SNESSetFunction(snes, s->update, Residual, s));
  PetscCall(MatCreateSNESMF(snes, &J));
  PetscCall(MatSetFromOptions(J));
  PetscCall(SNESSetJacobian(snes, J, J, Jacobian, s));
  PetscCall(MatDestroy(&J));
  PetscCall(SetDM(s, snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCShellSetName(pc, "the stages, decoupled"));
  PetscCall(PCShellSetContext(pc, s));
  PetscCall(PCShellSetSetUp(pc, PCSetUp_Decoupled));
  PetscCall(PCShellSetApply(pc, PCApply_Decoupled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MoraStages stages;
  SNES       snes;
} Solve;

static PetscErrorCode Iterate(void *context)
{
  const Solve        *solve = context;
  SNESConvergedReason why;
  Vec                 values;

  PetscFunctionBegin;
  PetscCall(SNESGetSolution(solve->snes, &values));
  PetscCall(AddStart(solve->stages, solve->stages->Z, 1, values));
  PetscCall(SNESSolve(solve->snes, NULL, values));
  PetscCall(SetValues(solve->stages, values));
  PetscCall(SNESGetConvergedReason(solve->snes, &why));
  solve->stages->solved = why > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKSNESSolve(MoraStages s, SNES snes, PetscReal t, PetscReal dt, Vec u,
                                MoraStageGoal goal)
{
  const MoraStageSolver solver = {.iterate = Iterate, .context = &(Solve){s, snes}};

  return MoraStagesSolve(s, t, dt, u, goal.patient, &solver);
}
