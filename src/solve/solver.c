/* The public solver: its life, its steps, its solution and its PETSc objects. */
#include "solve/solver.h"
#include "adapt/failure/free_ends.h"
#include "adapt/failure/meeting.h"
#include "base/handle.h"
#include "discrete/ends.h"
#include "form/checks/wellposedness.h"

PetscErrorCode MoraSolverCreate(MPI_Comm comm, MoraProblem problem, MoraSolver *solver)
{
  PetscFunctionBegin;
  MoraCheckPointer(solver);
  *solver = NULL;
  MoraCheckHandle(problem, MoraProblem);
  PetscCall(PetscNew(solver));
  PetscCall(MoraHandleRegister(*solver, "MoraSolver"));
  (*solver)->comm     = comm;
  PetscErrorCode code = MoraModelCreate(problem, &(*solver)->model);
  if (!code) code = MoraModelRequireWellPosed((*solver)->model);
  if (code) PetscCall(MoraSolverDestroy(solver));
  PetscCall(code);
  (*solver)->settings = MoraSettingsOpen((*solver)->model);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverDestroy(MoraSolver *solver)
{
  PetscFunctionBegin;
  MoraCheckPointer(solver);
  if (!*solver) PetscFunctionReturn(PETSC_SUCCESS);
  MoraCheckHandle(*solver, MoraSolver);
  MoraHandleForget(*solver);
  PetscCall(MoraControlDestroy(&(*solver)->control));
  PetscCall(MoraRunDestroy(&(*solver)->run));
  PetscCall(MoraTableRangesDestroy(&(*solver)->ranges));
  PetscCall(MoraModelDestroy(&(*solver)->model));
  PetscCall(MoraOwnOptionsDestroy(&(*solver)->options));
  PetscCall(MoraArenaDestroy(&(*solver)->arena));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverAddObserver(MoraSolver solver, MoraObserver observer, void *context)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(observer);
  PetscCall(MoraArenaGrow(&solver->arena, solver->nobservers, &solver->observer));
  solver->observer[solver->nobservers].call      = observer;
  solver->observer[solver->nobservers++].context = context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without an estimate, nothing else would tell of data that the given mesh or steps pass over. An
   exact solution does. */
static PetscErrorCode WarnOfUnseenPulse(MoraSolver solver)
{
  MoraRun    run    = solver->run;
  MoraSurvey survey = {0};
  char       pulse[MORA_MESSAGE_SIZE];

  PetscFunctionBegin;
  if (solver->control->estimating || solver->model->exact) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code =
      MoraSurveyModel(&survey, solver->model, run->ts ? run->settings.end : 0);
  if (!code && MoraSurveyFindUnseen(&survey, run->space, MORA_BLIND, run->ts ? run->settings.dt : 0,
                                    MORA_WHOLE_LINE, pulse))
    MoraAppend(solver->notes.warning[MORA_OF_PULSES], MORA_MESSAGE_SIZE,
               "the data have %s; leave out -mesh, -elements, -steps and -ts_dt", pulse);
  PetscCall(MoraSurveyDestroy(&survey));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MoraSolver solver)
{
  PetscFunctionBegin;
  PetscCall(MoraMeshCountElements(solver->comm, solver->model, solver->settings.mesh,
                                  solver->settings.elements));
  PetscCall(MoraControlDestroy(&solver->control));
  PetscCall(MoraControlCreate(solver->comm, solver->model, &solver->settings, &solver->run,
                              &solver->notes, &solver->control));
  PetscCall(WarnOfUnseenPulse(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetUp(MoraSolver solver)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  if (!solver->run) MoraCallWithOptions(&solver->options, SetUp(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fails a run whose state has left a table. Just after a jump the splines overshoot, whatever the
   tolerance; such states do not count, here as for the error. */
static PetscErrorCode CheckTableRanges(MoraSolver solver)
{
  MoraRun     run                      = solver->run;
  MoraControl control                  = solver->control;
  char        fault[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  if (run->status == MORA_FAILED || run->step < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!MoraControlCounts(control, run->t)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!solver->ranges)
    PetscCall(
        MoraTableRangesCreate(solver->model, solver->settings.tolerance, true, &solver->ranges));
  PetscCall(MoraTableRangesCheck(solver->ranges, run->space, run->settings.quadrature,
                                 run->ts ? run->history : NULL, run->t, run->u, fault));
  if (fault[0] && run->ts)
    MoraRunFail(run, "at t = %.10g, %s", MoraModelClock(run->model, run->t), fault);
  else if (fault[0]) MoraRunFail(run, "%s", fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(MoraSolver solver, bool *advanced)
{
  PetscFunctionBegin;
  PetscCall(MoraSolverServeBorrowers(solver));
  PetscCall(MoraControlStep(solver->control, advanced));
  if (*advanced) PetscCall(CheckTableRanges(solver));
  if (solver->model->scope.moving && *advanced) PetscCall(MoraControlWatchData(solver->control));
  if (solver->model->scope.moving) PetscCall(MoraControlWatchEnds(solver->control));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Observe(MoraSolver solver)
{
  PetscErrorCode code = PETSC_SUCCESS;

  solver->observing = true;
  for (PetscInt k = 0; !code && k < solver->nobservers; k++)
    code = solver->observer[k].call(solver, solver->run->step,
                                    MoraModelClock(solver->model, solver->run->t),
                                    solver->observer[k].context);
  solver->observing = false;
  return code;
}

PetscErrorCode MoraSolverStep(MoraSolver solver)
{
  bool advanced;

  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  PetscCall(MoraSolverSetUp(solver));
  PetscCheck(solver->run->status == MORA_RUNNING, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "The solver has stopped");
  MoraCallWithOptions(&solver->options, Advance(solver, &advanced));
  if (advanced) PetscCall(Observe(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetErrorEstimate(MoraSolver solver, PetscReal *estimate)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(estimate);
  *estimate =
      solver->control && solver->control->estimating ? solver->control->state.estimate : NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSolve(MoraSolver solver)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  PetscCall(MoraSolverSetUp(solver));
  while (solver->run->status == MORA_RUNNING) PetscCall(MoraSolverStep(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetStatus(MoraSolver solver, MoraStatus *status, const char **reason)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  if (status) *status = solver->run ? solver->run->status : MORA_RUNNING;
  if (reason) *reason = solver->run ? solver->run->reason : "";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetTime(MoraSolver solver, PetscReal *t)
{
  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  MoraCheckPointer(t);
  *t = MoraModelClock(solver->model, solver->run ? solver->run->t : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverCheckPoints(MoraSolver solver, PetscInt n, const PetscReal x[],
                                     const PetscReal values[])
{
  const MoraScope *scope = &solver->model->scope;
  MoraRun          run   = solver->run;

  PetscFunctionBegin;
  PetscCheck(n >= 0 && (!n || ((x || !scope->dim) && values)), solver->comm, PETSC_ERR_ARG_WRONG,
             "MoraSolverEvaluate needs a count of points, their places and room for the values");
  PetscCheck(run && run->step >= 0, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "There is no solution yet");
  for (PetscInt i = 0; i < n * scope->dim && !scope->moving; i++) {
    const int d = (int)(i % scope->dim);

    MoraRequire(x[i] >= scope->lower[d] && x[i] <= scope->upper[d],
                "%s = %g lies outside the domain [%g, %g]", scope->coordinates.name[d], x[i],
                scope->lower[d], scope->upper[d]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverEvaluate(MoraSolver solver, PetscReal t, PetscInt n, const PetscReal x[],
                                  PetscReal values[])
{
  MoraSnapshot at;

  PetscFunctionBegin;
  MoraCheckHandle(solver, MoraSolver);
  PetscCall(MoraSolverCheckPoints(solver, n, x, values));
  t = solver->run->steady ? 0 : MoraModelElapsed(solver->model, t, solver->run->t);
  PetscCall(MoraHistorySnapshot(solver->run->history, t, &at));
  const PetscErrorCode code = MoraStateEvaluate(solver->model, at.space, at.u, t, n, x, values);
  PetscCall(MoraSnapshotRestore(&at));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverEvaluateEnds(MoraSolver solver, PetscReal t, PetscReal ends[2])
{
  MoraRun      run = solver->run;
  MoraSnapshot at;

  PetscFunctionBegin;
  if (!run || run->step < 0)
    PetscFunctionReturn(MoraModelEvaluateEnds(solver->model, 0, NULL, ends));
  t = run->steady ? 0 : MoraModelElapsed(solver->model, t, run->t);
  PetscCall(MoraHistorySnapshot(run->history, t, &at));
  const PetscErrorCode code = MoraStateGetEnds(solver->model, at.space, at.u, t, ends);
  PetscCall(MoraSnapshotRestore(&at));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
