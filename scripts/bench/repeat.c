/* Repeated solves from C, for from_python.py, which loads this. Each function solves for n values
   of `a`, and gives each solution at the end time and at x = 1. */
#include <moracommand.h>
#include <morasolution.h>
#include <morasolver.h>

/* The leanest way: one solver, which keeps no steps and makes no report. */
MORA_EXTERN PetscErrorCode RepeatSolver(MoraProblem problem, double tolerance, int n,
                                        const double a[], double values[])
{
  MoraSolver solver;
  PetscReal  end;

  PetscFunctionBeginUser;
  PetscCall(MoraSolverCreate(PETSC_COMM_WORLD, problem, &solver));
  PetscCall(MoraSolverSetTolerance(solver, tolerance));
  PetscCall(MoraSolverGetEndTime(solver, &end));
  for (int k = 0; k < n; k++) {
    PetscCall(MoraSolverSetParameter(solver, "a", a[k]));
    PetscCall(MoraSolverSolve(solver));
    PetscCall(MoraSolverEvaluate(solver, end, 1, &(PetscReal){1}, &values[k]));
  }
  PetscCall(MoraSolverDestroy(&solver));
  PetscFunctionReturn(0);
}

static PetscErrorCode Solve(MoraProblem problem, double tolerance, double a, MoraSolution solution)
{
  MoraCommand command;
  char        text[64];

  PetscFunctionBeginUser;
  PetscCall(MoraCommandCreate(PETSC_COMM_WORLD, problem, MORA_COMMAND_SOLVE, &command));
  (void)snprintf(text, sizeof(text), "a=%.17g", a);
  PetscCall(MoraCommandAssign(command, text));
  (void)snprintf(text, sizeof(text), "%.17g", tolerance);
  PetscCall(MoraCommandSetOption(command, "-tol", text));
  PetscCall(MoraCommandSetDefaultSamples(command, PETSC_FALSE));
  PetscCall(MoraCommandSetObserver(command, MoraSolutionObserve, solution));
  PetscCall(MoraCommandRun(command));
  PetscCall(MoraCommandDestroy(&command));
  PetscFunctionReturn(0);
}

/* What Python's solve does: a command, whose solution is kept. */
MORA_EXTERN PetscErrorCode RepeatCommand(MoraProblem problem, double tolerance, int n,
                                         const double a[], double values[])
{
  PetscFunctionBeginUser;
  for (int k = 0; k < n; k++) {
    MoraSolution     solution;
    const PetscReal *times;
    PetscInt         count;

    PetscCall(MoraSolutionCreate(&solution));
    PetscCall(Solve(problem, tolerance, a[k], solution));
    PetscCall(MoraSolutionGetTimes(solution, &count, &times));
    PetscCall(
        MoraSolutionEvaluate(solution, "u", 1, &times[count - 1], &(PetscReal){1}, &values[k]));
    PetscCall(MoraSolutionDestroy(&solution));
  }
  PetscFunctionReturn(0);
}
