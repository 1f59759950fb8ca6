/* When mora solve saves its state, and how it resumes. */
#include "cli/checkpoints.h"
#include "base/checkpoint.h"
#include "problem/options.h"
#include "solve/keep.h"

#include <dirent.h>
#include <signal.h>
#include <unistd.h>

#define NAME "checkpoint.mora"

static const PetscReal USUAL_INTERVAL = 600;

/* A signal may reach the ranks in different steps, or one rank alone; they agree after each step.
 */
enum { SAVE = 1, STOP = 2 };
static volatile sig_atomic_t asked_to_save, asked_to_stop;

static void Note(int number)
{
  if (number == SIGTERM) asked_to_stop = 1;
  else asked_to_save = 1;
}

static void Handle(int number, void (*handler)(int))
{
  struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};

  (void)sigemptyset(&action.sa_mask);
  (void)sigaction(number, &action, NULL);
}

void CheckpointsListen(void)
{
  Handle(SIGUSR1, Note);
}

static bool IsFirst(const Checkpoints *c)
{
  PetscMPIInt rank;

  return MPI_Comm_rank(c->invocation->comm, &rank) == MPI_SUCCESS && rank == 0;
}

/* The files that the run has written so far, such as VTK frames, lie in a draft that dies with it.
 */
static PetscErrorCode KeepDraft(MoraSolver solver, MoraCheckpoint checkpoint, void *invocation)
{
  PetscFunctionBegin;
  (void)solver;
  MoraCheckpointEnter(checkpoint, "files");
  PetscCall(MoraCheckpointFolder(checkpoint, ((Invocation *)invocation)->out));
  MoraCheckpointLeave(checkpoint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In this program, every option is Mora's or PETSc's. */
static PetscErrorCode KeepOptions(MoraSolver solver, MoraCheckpoint checkpoint, void *summary)
{
  (void)solver;
  return MoraKeepOptions(checkpoint, json_object_get(summary, "options"));
}

PetscErrorCode CheckpointsSetUp(Invocation *invocation, MoraSolver solver, Checkpoints *c)
{
  PetscBool fresh = PETSC_FALSE;

  PetscFunctionBegin;
  *c = (Checkpoints){invocation, solver, .interval = USUAL_INTERVAL, .last = MPI_Wtime()};
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-fresh", &fresh, NULL));
  c->fresh = fresh;
  if (solver->model->steady) PetscFunctionReturn(PETSC_SUCCESS);
  MoraAppend(c->path, sizeof(c->path), "%s/" NAME, invocation->folder);
  PetscCall(MoraOptionReal(solver->model, "-checkpoint_interval", &c->interval));
  MoraRequire(c->interval >= 0, "-checkpoint_interval takes seconds, or 0 for never");
  PetscCall(MoraOptionInteger(solver->model, "-checkpoint_steps", 0, MORA_MOST_STEPS, &c->steps));
  PetscCall(MoraSolverAddKeeper(solver, KeepOptions, invocation->summary));
  PetscCall(MoraSolverAddKeeper(solver, KeepDraft, invocation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that was killed while it saved leaves half a checkpoint under a hidden name. */
static void RemoveUnfinished(const char *folder)
{
  static const char stem[]  = "." NAME ".";
  DIR              *entries = opendir(folder);

  if (!entries) return;
  for (const struct dirent *entry; (entry = readdir(entries));)
    if (!strncmp(entry->d_name, stem, strlen(stem)))
      (void)unlinkat(dirfd(entries), entry->d_name, 0);
  (void)closedir(entries);
}

PetscErrorCode CheckpointsResume(Checkpoints *c)
{
  int  found                    = 0;
  char fault[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  if (!c->path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (IsFirst(c)) {
    RemoveUnfinished(c->invocation->folder);
    found = !c->fresh && !access(c->path, F_OK);
  }
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, c->invocation->comm));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code = MoraSolverLoad(c->solver, c->path);

  if (code == MORA_ERR_INPUT) MoraAppend(fault, sizeof(fault), "%s", MoraErrorMessage());
  MoraRequire(!fault[0], "%s; add -fresh to start over, or choose another folder with -out", fault);
  PetscCall(code);
  Report(c->invocation, "resumed", "at t = %.10g, step %" PetscInt_FMT ", from %s",
         c->solver->run->t, c->solver->run->step, c->path);
  json_object_set_new(c->invocation->summary, "resumed_at", MoraJsonNumber(c->solver->run->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Agree(const Checkpoints *c, int *wish)
{
  const PetscInt step = c->solver->run->step;
  const bool     due  = (c->interval > 0 && MPI_Wtime() - c->last >= c->interval) ||
                   (c->steps && step && step % c->steps == 0);

  PetscFunctionBegin;
  *wish = asked_to_stop ? STOP : asked_to_save || due ? SAVE : 0;
  if (*wish) asked_to_save = 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, wish, 1, MPI_INT, MPI_MAX, c->invocation->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that cannot save may still finish, and its last checkpoint is as good as it was. */
static PetscErrorCode Save(Checkpoints *c, bool last_chance)
{
  PetscFunctionBegin;
  const PetscErrorCode code = MoraSolverSave(c->solver, c->path);

  c->last = MPI_Wtime();
  if (code == PETSC_ERR_FILE_WRITE && !last_chance)
    Warn(c->invocation, "%s; the run goes on without this checkpoint", MoraErrorMessage());
  else PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointsSolve(Checkpoints *c, char stopped[MORA_MESSAGE_SIZE])
{
  MoraSolver solver = c->solver;
  int        wish   = 0;

  PetscFunctionBegin;
  stopped[0] = 0;
  if (c->path[0]) Handle(SIGTERM, Note);
  while (wish != STOP) {
    PetscCall(MoraSolverStep(solver));
    if (solver->run->status != MORA_RUNNING) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(Agree(c, &wish));
    if (wish) PetscCall(Save(c, wish == STOP));
  }
  MoraAppend(stopped, MORA_MESSAGE_SIZE,
             "stopped by SIGTERM at t = %.10g; the same command resumes from %s", solver->run->t,
             c->path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CheckpointsRemove(const Checkpoints *c)
{
  if (c->path[0] && IsFirst(c)) (void)remove(c->path);
}
