/* The monitors and the errors of a solver's present state, for the public interface. */
#include "base/handle.h"
#include "study/monitors.h"
#include "study/norms.h"

#include <morasolver.h>

#define CheckHasState(solver)                                                                      \
  do {                                                                                             \
    MoraCheckHandle(solver, MoraSolver);                                                           \
    PetscCheck((solver)->run && (solver)->run->step >= 0, (solver)->comm,                          \
               PETSC_ERR_ARG_WRONGSTATE, "There is no solution yet");                              \
  } while (0)

PetscErrorCode MoraSolverGetMonitorCount(MoraSolver solver, PetscInt *n)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(n);
  *n = solver->model->nmonitors;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetMonitorName(MoraSolver solver, PetscInt k, const char **name)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(name);
  PetscCheck(k >= 0 && k < solver->model->nmonitors, solver->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Monitor %" PetscInt_FMT " is not among the problem's %" PetscInt_FMT, k,
             solver->model->nmonitors);
  *name = solver->model->monitor[k].name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateOnce(MoraRun run, PetscReal values[])
{
  MoraMonitors monitors = NULL;

  PetscFunctionBegin;
  PetscErrorCode code = MoraMonitorsCreate(run->model, &monitors);
  if (!code) code = MoraMonitorsEvaluate(monitors, run, values);
  PetscCall(MoraMonitorsDestroy(&monitors));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverEvaluateMonitors(MoraSolver solver, PetscReal values[])
{
  PetscFunctionBegin;
  CheckHasState(solver);
  if (!solver->model->nmonitors) PetscFunctionReturn(PETSC_SUCCESS);
  MoraCheckPointer(values);
  MoraCallWithOptions(&solver->options, EvaluateOnce(solver->run, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverComputeErrors(MoraSolver solver, PetscReal *max, PetscReal *knots,
                                       PetscReal *l2)
{
  MoraErrorSampler sampler = NULL;
  MoraErrors       errors  = {0};

  PetscFunctionBegin;
  CheckHasState(solver);
  MoraRun run = solver->run;

  MoraRequire(run->model->exact, "%s has no 'exact', so its errors are not known; add it",
              run->model->problem->name);
  PetscErrorCode code = MoraErrorSamplerCreate(run->model, run->space, run->model->exact, &sampler);
  if (!code) code = MoraErrorSamplerMeasure(sampler, run->t, run->u, 0, &errors);
  PetscCall(MoraErrorSamplerDestroy(&sampler));
  PetscCall(code);
  if (max) *max = errors.max;
  if (knots) *knots = errors.knots;
  if (l2) *l2 = errors.l2;
  PetscFunctionReturn(PETSC_SUCCESS);
}
