/* A solver's parameters: new values for them, and the derivative of a steady solution by one. */
#include "base/handle.h"
#include "form/checks/wellposedness.h"
#include "solve/solver.h"

#include <morasolver.h>

/* No Newton iteration follows to correct a linear solve that is iterative. */
static const PetscReal SENSITIVITY_RTOL = 1e-10;

PetscErrorCode MoraSettingsFollow(MoraModel model, MoraSettings *settings)
{
  const PetscReal *outputs = settings->outputs; /* in the arena of the other model */

  PetscFunctionBegin;
  if (!settings->end_given) settings->end = model->end;
  if (!settings->noutputs) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&model->scope.arena, settings->noutputs, &settings->outputs));
  PetscCall(PetscArraycpy(settings->outputs, outputs, settings->noutputs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetParameter(MoraSolver solver, const char *name, PetscReal value)
{
  MoraModel model;

  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(name);
  PetscCheck(!solver->observing, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "An observer cannot call %s", __func__);
  PetscCall(MoraModelCreateAt(solver->model, name, value, &model));
  const PetscErrorCode code = MoraModelRequireWellPosed(model);
  if (code) PetscCall(MoraModelDestroy(&model));
  PetscCall(code);
  PetscCall(MoraSettingsFollow(model, &solver->settings));
  PetscCall(MoraControlDestroy(&solver->control));
  PetscCall(MoraRunDestroy(&solver->run));
  PetscCall(MoraTableRangesDestroy(&solver->ranges));
  PetscCall(MoraModelDestroy(&solver->model));
  solver->model = model;
  solver->notes = (MoraMeshNotes){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F(U(p), p) = 0 gives ∂F/∂U dU/dp = -∂F/∂p. Newton's last Jacobian is of an earlier iterate. */
static PetscErrorCode SolveSensitivity(MoraRun run, const char *name, Vec rhs, Vec sensitivity)
{
  const MoraEvaluation at   = {.kinds = MORA_ALL_ROWS, .factor = -1, .u = run->u, .at_rest = true};
  SNES                 snes = MoraSteadyGetSNES(run->steady);
  KSP                  ksp;
  KSPConvergedReason   why;
  Mat                  A, P;
  PetscReal            rtol, atol, dtol;
  PetscInt             most;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(rhs));
  PetscCall(MoraSystemAddParameterDerivative(run->system, &at, name, rhs));
  PetscCall(SNESGetJacobian(snes, &A, &P, NULL, NULL));
  PetscCall(SNESComputeJacobian(snes, run->u, A, P));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetOperators(ksp, A, P));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, &dtol, &most));
  PetscCall(KSPSetTolerances(ksp, fmin(rtol, SENSITIVITY_RTOL), 0, dtol, most));
  PetscCall(KSPSolve(ksp, rhs, sensitivity));
  PetscCall(KSPSetTolerances(ksp, rtol, atol, dtol, most));
  PetscCall(KSPGetConvergedReason(ksp, &why));
  PetscCheck(why > 0, run->space->comm, PETSC_ERR_NOT_CONVERGED,
             "The linear solve for the derivative by '%s' failed: %s", name,
             KSPConvergedReasons[why]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateSensitivity(MoraRun run, const char *name, PetscInt n,
                                          const PetscReal x[], PetscReal values[])
{
  Vec *work;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(run->u, 2, &work));
  PetscErrorCode code = SolveSensitivity(run, name, work[0], work[1]);
  if (!code) code = MoraSpaceEvaluate(run->space, work[1], n, x, values);
  PetscCall(VecDestroyVecs(2, &work));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverEvaluateSensitivity(MoraSolver solver, const char *name, PetscInt n,
                                             const PetscReal x[], PetscReal values[])
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(name);
  MoraRequire(solver->model->steady, "the derivative of a solution in time by a parameter is not "
                                     "supported; take differences of solutions");
  MoraRequire(!solver->model->scope.moving, "the derivative by a parameter is not supported where "
                                            "an end holds a scalar; take differences of solutions");
  PetscCall(MoraSolverCheckPoints(solver, n, x, values));
  PetscCheck(solver->run->status == MORA_DONE, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "The solver has not found a solution");
  MoraCallWithOptions(&solver->options, EvaluateSensitivity(solver->run, name, n, x, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
