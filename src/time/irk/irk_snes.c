/* The stage equations as an ordinary problem for SNES, so that its options apply.

   The unknowns are the stage values. Their Jacobian is applied by differences, and the matrix of
   the simplified iteration preconditions it. */
#include "time/irk/irk_snes.h"
#include "discrete/newton.h"
#include "problem/options/database.h"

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

/* PETSc's other types need the entries or the transpose of the Jacobian, or a mesh. Or they do
   without the preconditioner, and then stall on these equations. A name that PETSc does not know is
   left for it to refuse. */
static PetscErrorCode ReadType(MoraStepper stepper, bool *usable)
{
  PetscErrorCode (*known)(SNES);
  char      type[64];
  PetscBool given;

  PetscFunctionBegin;
  *usable = false;
  PetscCall(PetscOptionsGetString(NULL, stepper->system->prefix, "-snes_type", type, sizeof(type),
                                  &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFunctionListFind(SNESList, type, &known));
  *usable = !known || !strcmp(type, SNESNEWTONLS) || !strcmp(type, SNESKSPONLY);
  if (!*usable) stepper->ignored[stepper->nignored++] = "snes_type";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKSNESIsWanted(MoraStepper stepper, bool *wanted)
{
  /* These need the stored Jacobian of all stages, or a mesh for them. */
  static const char *const unusable[] = {"snes_fd", "snes_fd_color", "snes_fd_function",
                                         "snes_grid_sequence", "npc_snes_type"};
  /* A SNES of any type takes most of these, so the simplified one would ignore them unseen. The
     options that it does not take draw the warning for unused ones. */
  static const char *const beyond_simplified[] = {"snes_linesearch_type",
                                                  "snes_linesearch_damping",
                                                  "snes_linesearch_monitor",
                                                  "snes_lag_jacobian",
                                                  "snes_lag_preconditioner",
                                                  "snes_mf",
                                                  "snes_mf_operator",
                                                  "snes_ksp_ew",
                                                  "snes_divergence_tolerance",
                                                  "snes_max_funcs",
                                                  "snes_max_fail",
                                                  "snes_max_linear_solve_fail",
                                                  "snes_error_if_not_converged",
                                                  "snes_force_iteration",
                                                  "snes_convergence_test",
                                                  "snes_norm_schedule",
                                                  "snes_monitor_range",
                                                  "snes_monitor_ratio",
                                                  "snes_monitor_residual",
                                                  "snes_monitor_solution",
                                                  "snes_monitor_solution_update",
                                                  NULL};
  const char              *prefix              = stepper->system->prefix;

  PetscFunctionBegin;
  _Static_assert(MORA_LENGTH(unusable) < MORA_MAX_IGNORED, "There is room for them and the type");
  for (PetscInt k = 0; k < MORA_LENGTH(unusable); k++) {
    bool given;

    PetscCall(MoraOptionsHaveAny(prefix, (const char *[]){unusable[k], NULL}, &given));
    if (given) stepper->ignored[stepper->nignored++] = unusable[k];
  }
  PetscCall(ReadType(stepper, wanted));
  if (!*wanted) PetscCall(MoraOptionsHaveAny(prefix, beyond_simplified, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A SNES takes its work vectors from the DM, and that of the TS knows a single stage. */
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
