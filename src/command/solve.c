/* mora solve: one solution. */
#include "command/checkpoints.h"
#include "command/outcome.h"
#include "command/results.h"

typedef struct {
  MoraCommand     command;
  MoraResults     results;
  MoraCheckpoints checkpoints;
} Solve;

static PetscErrorCode ShowProgress(MoraSolver solver, PetscInt step, PetscReal t, void *command)
{
  PetscFunctionBegin;
  if (step)
    MoraReportProgress(command, solver->run->t / solver->settings.end, t,
                       MoraModelClock(solver->model, solver->settings.end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Solve *s)
{
  MoraCommand command = s->command;

  PetscFunctionBegin;
  PetscCall(MoraSolverCreate(command->comm, command->problem, &command->solver));
  PetscCall(MoraSolverSetFromOptions(command->solver));
  PetscCall(MoraSolverAddObserver(command->solver, ShowProgress, command));
  if (command->observer)
    PetscCall(MoraSolverAddObserver(command->solver, command->observer, command->observer_context));
  PetscCall(MoraResultsSetUp(command, command->solver, &s->results));
  PetscCall(MoraCheckpointsSetUp(command, command->solver, &s->checkpoints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Solve *s)
{
  MoraCommand command = s->command;
  char        stopped[MORA_MESSAGE_SIZE];

  PetscFunctionBegin;
  PetscCall(MoraCommandOpen(command, true));
  PetscCall(SetUp(s));
  MoraSolver solver = command->solver;

  PetscCall(MoraCommandMakeFolder(command));
  MoraReportStart(command, solver);
  PetscCall(MoraCheckpointsResume(&s->checkpoints));
  MoraReportProgress(command, 0, solver->model->scope.start,
                     MoraModelClock(solver->model, solver->settings.end));
  PetscCall(MoraCheckpointsSolve(&s->checkpoints, stopped));
  if (stopped[0]) {
    PetscCall(MoraCommandConclude(command, stopped));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraResultsWrite(&s->results));
  PetscCall(MoraCommandFinish(command, solver->run->reason));
  if (solver->run->status == MORA_DONE) MoraCheckpointsRemove(&s->checkpoints);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandRunSolve(MoraCommand command)
{
  Solve s = {.command = command};

  PetscFunctionBegin;
  const PetscErrorCode code = Run(&s);
  PetscCall(MoraResultsDestroy(&s.results));
  /* The solver outlives the contexts of its observers and keepers. */
  if (command->solver) command->solver->nobservers = command->solver->nkeepers = 0;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
