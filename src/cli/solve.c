/* mora solve: one solution. */
#include "cli/checkpoints.h"
#include "cli/outcome.h"
#include "cli/results.h"
#include "cli/signals.h"
#include "output/progress.h"

typedef struct {
  Invocation  *invocation;
  MoraSolver   solver;
  Results      results;
  Checkpoints  checkpoints;
  MoraProgress progress;
} Solve;

static PetscErrorCode ShowProgress(MoraSolver solver, PetscInt step, PetscReal t, void *progress)
{
  PetscFunctionBegin;
  if (step) MoraProgressUpdate(progress, t / solver->settings.end, "t = %.4g", t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Solve *s)
{
  PetscFunctionBegin;
  PetscCall(MoraSolverCreate(s->invocation->comm, s->invocation->problem, &s->solver));
  PetscCall(MoraSolverSetFromOptions(s->solver));
  PetscCall(MoraSolverAddObserver(s->solver, ShowProgress, &s->progress));
  PetscCall(ResultsSetUp(s->invocation, s->solver, &s->results));
  PetscCall(CheckpointsSetUp(s->invocation, s->solver, &s->checkpoints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Solve *s)
{
  Invocation *invocation = s->invocation;
  char        stopped[MORA_MESSAGE_SIZE];

  PetscFunctionBegin;
  SignalsSaveOnUSR1();
  PetscCall(InvocationOpen(invocation, true));
  PetscCall(SetUp(s));
  PetscCall(InvocationMakeFolder(invocation));
  ReportStart(invocation, s->solver);
  PetscCall(CheckpointsResume(&s->checkpoints));
  MoraProgressBegin(invocation->comm, &s->progress);
  PetscCall(CheckpointsSolve(&s->checkpoints, stopped));
  MoraProgressEnd(&s->progress);
  if (stopped[0]) {
    PetscCall(InvocationConclude(invocation, stopped));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ResultsWrite(&s->results));
  PetscCall(InvocationFinish(invocation, s->solver->run->reason));
  if (s->solver->run->status == MORA_DONE) CheckpointsRemove(&s->checkpoints);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CommandSolve(Invocation *invocation)
{
  Solve s = {.invocation = invocation};

  PetscFunctionBegin;
  const PetscErrorCode code = Run(&s);
  MoraProgressEnd(&s.progress);
  PetscCall(ResultsDestroy(&s.results));
  PetscCall(MoraSolverDestroy(&s.solver));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
