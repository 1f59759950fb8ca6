/* The public solver: its settings, its steps, and what can be read from it. */
#include "solve/solver.h"
#include "problem/options.h"

PetscErrorCode MoraSolverCreate(MPI_Comm comm, MoraProblem problem, MoraSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(solver));
  (*solver)->comm     = comm;
  PetscErrorCode code = MoraModelCreate(problem, &(*solver)->model);
  if (!code) code = MoraModelRequireTime((*solver)->model);
  if (code) PetscCall(MoraSolverDestroy(solver));
  PetscCall(code);
  (*solver)->settings = MoraSettingsOpen((*solver)->model);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverDestroy(MoraSolver *solver)
{
  PetscFunctionBegin;
  if (!*solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraControlDestroy(&(*solver)->control));
  PetscCall(MoraRunDestroy(&(*solver)->run));
  PetscCall(MoraTableRangesDestroy(&(*solver)->ranges));
  PetscCall(MoraModelDestroy(&(*solver)->model));
  PetscCall(MoraArenaDestroy(&(*solver)->arena));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Set(MoraSolver solver, const char *name, PetscInt value, PetscInt least,
                          PetscInt most, PetscInt *setting)
{
  PetscFunctionBegin;
  PetscCheck(!solver->run, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "Set the %s before MoraSolverSetUp", name);
  MoraRequire(value >= least && value <= most,
              "the %s must be from %" PetscInt_FMT " to %" PetscInt_FMT ", not %" PetscInt_FMT,
              name, least, most, value);
  *setting = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetElements(MoraSolver solver, const PetscInt elements[])
{
  PetscFunctionBegin;
  for (int d = 0; d < solver->model->scope.dim; d++)
    PetscCall(Set(solver, "number of elements", elements[d], 1, MORA_MOST_ELEMENTS,
                  &solver->settings.elements[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetDegree(MoraSolver solver, PetscInt degree)
{
  return Set(solver, "degree", degree, 1, MORA_MAX_DEGREE, &solver->settings.degree);
}

PetscErrorCode MoraSolverSetContinuity(MoraSolver solver, PetscInt continuity)
{
  return Set(solver, "continuity", continuity, 0, MORA_MAX_DEGREE - 1,
             &solver->settings.continuity);
}

PetscErrorCode MoraSolverSetSteps(MoraSolver solver, PetscInt steps)
{
  PetscFunctionBegin;
  PetscCall(Set(solver, "number of steps", steps, 1, MORA_MOST_STEPS, &solver->settings.steps));
  solver->settings.dt = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetTolerance(MoraSolver solver, PetscReal tolerance)
{
  PetscFunctionBegin;
  PetscCheck(!solver->run, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "Set the tolerance before MoraSolverSetUp");
  MoraRequire(tolerance > 0, "the tolerance must be positive, not %g", tolerance);
  solver->settings.tolerance = tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetFromOptions(MoraSolver solver)
{
  PetscFunctionBegin;
  PetscCheck(!solver->run, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "Read the options before MoraSolverSetUp");
  PetscCall(MoraModelResolveOptions(solver->model));
  PetscCall(MoraSettingsFromOptions(solver->model, &solver->settings));
  PetscCall(MoraMeshCountElements(solver->comm, solver->model, solver->settings.mesh,
                                  solver->settings.elements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverAddObserver(MoraSolver solver, MoraObserver observer, void *context)
{
  PetscFunctionBegin;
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
  if (solver->control->estimating || solver->model->exact || solver->notes.warning[0])
    PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code =
      MoraSurveyModel(&survey, solver->model, run->ts ? run->settings.end : 0);
  if (!code && MoraSurveyFindUnseen(&survey, run->space, MORA_BLIND, run->ts ? run->settings.dt : 0,
                                    MORA_WHOLE_LINE, pulse))
    MoraAppend(solver->notes.warning, sizeof(solver->notes.warning),
               "the data have %s; leave out -mesh, -elements, -steps and -ts_dt", pulse);
  PetscCall(MoraSurveyDestroy(&survey));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSetUp(MoraSolver solver)
{
  PetscFunctionBegin;
  if (solver->run) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraControlDestroy(&solver->control));
  PetscCall(MoraControlCreate(solver->comm, solver->model, &solver->settings, &solver->run,
                              &solver->notes, &solver->control));
  PetscCall(WarnOfUnseenPulse(solver));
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
  if (fault[0] && run->ts) MoraRunFail(run, "at t = %.10g, %s", run->t, fault);
  else if (fault[0]) MoraRunFail(run, "%s", fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverStep(MoraSolver solver)
{
  bool advanced;

  PetscFunctionBegin;
  PetscCall(MoraSolverSetUp(solver));
  PetscCheck(solver->run->status == MORA_RUNNING, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "The solver has stopped");
  PetscCall(MoraControlStep(solver->control, &advanced));
  if (advanced) PetscCall(CheckTableRanges(solver));
  for (PetscInt k = 0; advanced && k < solver->nobservers; k++)
    PetscCall(solver->observer[k].call(solver, solver->run->step, solver->run->t,
                                       solver->observer[k].context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetErrorEstimate(MoraSolver solver, PetscReal *estimate)
{
  PetscFunctionBegin;
  *estimate =
      solver->control && solver->control->estimating ? solver->control->state.estimate : NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverSolve(MoraSolver solver)
{
  PetscFunctionBegin;
  PetscCall(MoraSolverSetUp(solver));
  while (solver->run->status == MORA_RUNNING) PetscCall(MoraSolverStep(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetStatus(MoraSolver solver, MoraStatus *status, const char **reason)
{
  PetscFunctionBegin;
  if (status) *status = solver->run ? solver->run->status : MORA_RUNNING;
  if (reason) *reason = solver->run ? solver->run->reason : "";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetTime(MoraSolver solver, PetscReal *t)
{
  PetscFunctionBegin;
  *t = solver->run ? solver->run->t : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverEvaluate(MoraSolver solver, PetscReal t, PetscInt n, const PetscReal x[],
                                  PetscReal values[])
{
  const MoraScope *scope = &solver->model->scope;
  MoraRun          run   = solver->run;
  Vec              scratch, u;

  PetscFunctionBegin;
  PetscCheck(run && run->step >= 0, solver->comm, PETSC_ERR_ARG_WRONGSTATE,
             "There is no solution yet");
  for (PetscInt i = 0; i < n * scope->dim; i++) {
    const int d = (int)(i % scope->dim);

    MoraRequire(x[i] >= scope->lower[d] && x[i] <= scope->upper[d],
                "%c = %g lies outside the domain [%g, %g]", 'x' + d, x[i], scope->lower[d],
                scope->upper[d]);
  }
  PetscCall(DMGetGlobalVector(run->space->dm, &scratch));
  PetscErrorCode code = MoraHistoryPeek(run->history, run->steady ? 0 : t, scratch, &u);
  if (!code) code = MoraSpaceEvaluate(run->space, u, n, x, values);
  PetscCall(DMRestoreGlobalVector(run->space->dm, &scratch));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetDM(MoraSolver solver, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(MoraSolverSetUp(solver));
  *dm = solver->run->space->dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetSolution(MoraSolver solver, Vec *coefficients)
{
  PetscFunctionBegin;
  PetscCall(MoraSolverSetUp(solver));
  *coefficients = solver->run->u;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetTS(MoraSolver solver, TS *ts)
{
  PetscFunctionBegin;
  PetscCall(MoraSolverSetUp(solver));
  *ts = solver->run->ts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetSNES(MoraSolver solver, SNES *snes)
{
  PetscFunctionBegin;
  PetscCall(MoraSolverSetUp(solver));
  if (solver->run->ts) PetscCall(TSGetSNES(solver->run->ts, snes));
  else *snes = MoraSteadyGetSNES(solver->run->steady);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolverGetKSP(MoraSolver solver, KSP *ksp)
{
  SNES snes;

  PetscFunctionBegin;
  PetscCall(MoraSolverGetSNES(solver, &snes));
  PetscCall(SNESGetKSP(snes, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
