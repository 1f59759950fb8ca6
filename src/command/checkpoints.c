/* When mora solve saves its state, and how it resumes. */
#include "command/checkpoints.h"
#include "base/checkpoint.h"
#include "command/folder/paths.h"
#include "problem/options/options.h"
#include "solve/checkpoint.h"

#include <signal.h>
#include <unistd.h>

#define NAME "checkpoint.mora"

/* In seconds. The grace is about as long as a person waits after Ctrl-C. */
static const PetscReal USUAL_INTERVAL = 600, USUAL_GRACE = 5;

/* The files that the run has written so far, such as VTK frames, lie in a draft that dies with it.
 */
static PetscErrorCode KeepDraft(MoraSolver solver, MoraCheckpoint checkpoint, void *command)
{
  PetscFunctionBegin;
  (void)solver;
  MoraCheckpointEnter(checkpoint, "files");
  PetscCall(MoraCheckpointFolder(checkpoint, ((MoraCommand)command)->out));
  MoraCheckpointLeave(checkpoint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any option of a command may bear on the result, not only those of PETSc's solvers. */
static PetscErrorCode KeepOptions(MoraSolver solver, MoraCheckpoint checkpoint, void *summary)
{
  (void)solver;
  return MoraKeepOptions(checkpoint, json_object_get(summary, "options"));
}

PetscErrorCode MoraCheckpointsSetUp(MoraCommand command, MoraSolver solver, MoraCheckpoints *c)
{
  PetscBool fresh = PETSC_FALSE;

  PetscFunctionBegin;
  *c = (MoraCheckpoints){command, solver, .interval = USUAL_INTERVAL, .grace = USUAL_GRACE,
                         .last = MPI_Wtime()};
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-fresh", &fresh, NULL));
  c->fresh = fresh;
  if (solver->model->steady || !command->folder[0]) PetscFunctionReturn(PETSC_SUCCESS);
  MoraAppend(c->path, sizeof(c->path), "%s/" NAME, command->folder);
  PetscCall(MoraOptionReal(solver->model, "-checkpoint_interval", &c->interval));
  MoraRequire(c->interval >= 0, "-checkpoint_interval takes seconds, or 0 for never");
  PetscCall(MoraOptionReal(solver->model, "-checkpoint_grace", &c->grace));
  MoraRequire(c->grace >= 0, "-checkpoint_grace takes seconds, or 0 to stop at once");
  PetscCall(MoraOptionInteger(solver->model, "-checkpoint_steps", 0, MORA_MOST_STEPS, &c->steps));
  PetscCall(MoraSolverAddKeeper(solver, KeepOptions, command->summary));
  PetscCall(MoraSolverAddKeeper(solver, KeepDraft, command));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that was killed while it saved leaves half a checkpoint under a hidden name, which ends in
   its process id. */
static void RemoveUnfinished(const char *folder)
{
  static const char stem[] = "." NAME ".";
  json_t           *names  = MoraPathList(folder);

  for (size_t k = 0; k < json_array_size(names); k++) {
    const char *name = json_string_value(json_array_get(names, k));

    if (strncmp(name, stem, strlen(stem)) != 0) continue;
    const char *id = name + strlen(stem);

    if (*id && !id[strspn(id, "0123456789")]) (void)unlink(MoraPathJoin(folder, name).text);
  }
  json_decref(names);
}

enum { NO_FILE, CHECKPOINT, OTHER_FILE };

static int LookAt(const char *path)
{
  if (!MoraPathExists(path)) return NO_FILE;
  FILE      *stream = fopen(path, "rb");
  const bool known  = stream && MoraArchiveIsRecognised(stream);

  if (stream) (void)fclose(stream);
  return known ? CHECKPOINT : OTHER_FILE;
}

static const char *HowToResume(const MoraCheckpoints *c)
{
  return c->fresh ? "the command without -fresh resumes" : "the same command resumes";
}

/* For a signal that ends the process before it can save again. */
static PetscReal Now(const MoraCheckpoints *c)
{
  return MoraModelClock(c->solver->model, c->solver->run->t);
}

static void NoteCheckpoint(const MoraCheckpoints *c)
{
  MoraCommandSetLastWords(c->command, "%s at t = %.10g from %s", HowToResume(c), Now(c), c->path);
}

PetscErrorCode MoraCheckpointsResume(MoraCheckpoints *c)
{
  int  found                    = NO_FILE;
  char fault[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  if (!c->path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (MoraCommandIsFirst(c->command)) {
    RemoveUnfinished(c->command->folder);
    found = LookAt(c->path);
  }
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, c->command->comm));
  MoraRequire(found != OTHER_FILE,
              "'%s' is not a checkpoint of Mora, or cannot be read; move it away, or choose "
              "another folder with -out",
              c->path);
  if (found == NO_FILE || c->fresh) {
    MoraCommandSetLastWords(
        c->command, "this run had saved no checkpoint yet; with a longer -checkpoint_grace, it "
                    "waits for the end of a step to save one");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscErrorCode code = MoraSolverLoad(c->solver, c->path);

  if (code == MORA_ERR_INPUT) MoraAppend(fault, sizeof(fault), "%s", MoraErrorMessage());
  MoraRequire(!fault[0], "%s; add -fresh to start over, or choose another folder with -out", fault);
  PetscCall(code);
  NoteCheckpoint(c);
  MoraReport(c->command, "resumed", "at t = %.10g, step %" PetscInt_FMT ", from %s", Now(c),
             c->solver->run->step, c->path);
  json_object_set_new(c->command->summary, "resumed_at", MoraJsonNumber(Now(c)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A signal may reach the ranks in different steps, or one rank alone; they agree after each step on
   whether to save, and on the signal that stops the run. */
static PetscErrorCode Agree(const MoraCheckpoints *c, bool *save, int *stop)
{
  const PetscInt step    = c->solver->run->step;
  const bool     overdue = c->interval > 0 && MPI_Wtime() - c->last >= c->interval;
  const bool     counted = c->steps && step && step % c->steps == 0;
  const int      asked   = MoraCommandPoll(c->command);
  int            wish[]  = {asked || overdue || counted, asked == SIGUSR1 ? 0 : asked};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, wish, 2, MPI_INT, MPI_MAX, c->command->comm));
  *save = wish[0] && c->path[0];
  *stop = wish[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that cannot save may still finish, and its last checkpoint is as good as it was. */
static PetscErrorCode Save(MoraCheckpoints *c, bool last_chance)
{
  PetscFunctionBegin;
  MoraCommandHold(c->command, MORA_HOLD_LOOSELY);
  const PetscErrorCode code = MoraSolverSave(c->solver, c->path);

  if (!code) NoteCheckpoint(c);
  MoraCommandHold(c->command, MORA_HOLD_NONE);
  c->last = MPI_Wtime();
  if (code == PETSC_ERR_FILE_WRITE && !last_chance)
    MoraWarn(c->command, "%s; the run goes on without this checkpoint", MoraErrorMessage());
  else PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCheckpointsSolve(MoraCheckpoints *c, char stopped[MORA_MESSAGE_SIZE])
{
  MoraSolver solver = c->solver;
  bool       save   = false;
  int        stop   = 0;

  PetscFunctionBegin;
  stopped[0] = 0;
  if (c->path[0] && c->command->host) c->command->host->set_grace(c->grace);
  if (c->path[0]) MoraCommandAllowInterrupts(c->command, false); /* only a whole step is saved */
  while (!stop) {
    PetscCall(MoraSolverStep(solver));
    if (solver->run->status != MORA_RUNNING) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(Agree(c, &save, &stop));
    if (save) PetscCall(Save(c, stop != 0));
  }
  MoraAppend(stopped, MORA_MESSAGE_SIZE, "stopped by %s at t = %.10g", MoraSignalName(stop),
             Now(c));
  if (c->path[0]) MoraAppend(stopped, MORA_MESSAGE_SIZE, "; %s from %s", HowToResume(c), c->path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraCheckpointsRemove(const MoraCheckpoints *c)
{
  if (c->path[0] && MoraCommandIsFirst(c->command)) (void)remove(c->path);
}
