/* When mora solve saves its state, and how it resumes. */
#include "cli/checkpoints.h"
#include "base/checkpoint.h"
#include "cli/paths.h"
#include "cli/signals.h"
#include "problem/options.h"
#include "solve/checkpoint.h"

#include <unistd.h>

#define NAME "checkpoint.mora"

/* In seconds. The grace is about as long as a person waits after Ctrl-C. */
static const PetscReal USUAL_INTERVAL = 600, USUAL_GRACE = 5;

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
  *c = (Checkpoints){invocation, solver, .interval = USUAL_INTERVAL, .grace = USUAL_GRACE,
                     .last = MPI_Wtime()};
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-fresh", &fresh, NULL));
  c->fresh = fresh;
  if (solver->model->steady) PetscFunctionReturn(PETSC_SUCCESS);
  MoraAppend(c->path, sizeof(c->path), "%s/" NAME, invocation->folder);
  PetscCall(MoraOptionReal(solver->model, "-checkpoint_interval", &c->interval));
  MoraRequire(c->interval >= 0, "-checkpoint_interval takes seconds, or 0 for never");
  PetscCall(MoraOptionReal(solver->model, "-checkpoint_grace", &c->grace));
  MoraRequire(c->grace >= 0, "-checkpoint_grace takes seconds, or 0 to stop at once");
  PetscCall(MoraOptionInteger(solver->model, "-checkpoint_steps", 0, MORA_MOST_STEPS, &c->steps));
  PetscCall(MoraSolverAddKeeper(solver, KeepOptions, invocation->summary));
  PetscCall(MoraSolverAddKeeper(solver, KeepDraft, invocation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that was killed while it saved leaves half a checkpoint under a hidden name, which ends in
   its process id. */
static void RemoveUnfinished(const char *folder)
{
  static const char stem[] = "." NAME ".";
  json_t           *names  = PathList(folder);

  for (size_t k = 0; k < json_array_size(names); k++) {
    const char *name = json_string_value(json_array_get(names, k));

    if (strncmp(name, stem, strlen(stem)) != 0) continue;
    const char *id = name + strlen(stem);

    if (*id && !id[strspn(id, "0123456789")]) (void)unlink(PathJoin(folder, name).text);
  }
  json_decref(names);
}

enum { NO_FILE, CHECKPOINT, OTHER_FILE };

static int LookAt(const char *path)
{
  if (!PathExists(path)) return NO_FILE;
  FILE      *stream = fopen(path, "rb");
  const bool known  = stream && MoraArchiveIsRecognised(stream);

  if (stream) (void)fclose(stream);
  return known ? CHECKPOINT : OTHER_FILE;
}

static const char *HowToResume(const Checkpoints *c)
{
  return c->fresh ? "the command without -fresh resumes" : "the same command resumes";
}

/* For a signal that ends the process before it can save again. */
static void NoteCheckpoint(const Checkpoints *c)
{
  SignalsSetLastWords("%s at t = %.10g from %s", HowToResume(c), c->solver->run->t, c->path);
}

PetscErrorCode CheckpointsResume(Checkpoints *c)
{
  int  found                    = NO_FILE;
  char fault[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  if (!c->path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (InvocationIsFirst(c->invocation)) {
    RemoveUnfinished(c->invocation->folder);
    found = LookAt(c->path);
  }
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, c->invocation->comm));
  MoraRequire(found != OTHER_FILE,
              "'%s' is not a checkpoint of Mora, or cannot be read; move it away, or choose "
              "another folder with -out",
              c->path);
  if (found == NO_FILE || c->fresh) {
    SignalsSetLastWords("this run had saved no checkpoint yet; with a longer -checkpoint_grace, it "
                        "waits for the end of a step to save one");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscErrorCode code = MoraSolverLoad(c->solver, c->path);

  if (code == MORA_ERR_INPUT) MoraAppend(fault, sizeof(fault), "%s", MoraErrorMessage());
  MoraRequire(!fault[0], "%s; add -fresh to start over, or choose another folder with -out", fault);
  PetscCall(code);
  NoteCheckpoint(c);
  Report(c->invocation, "resumed", "at t = %.10g, step %" PetscInt_FMT ", from %s",
         c->solver->run->t, c->solver->run->step, c->path);
  json_object_set_new(c->invocation->summary, "resumed_at", MoraJsonNumber(c->solver->run->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A signal may reach the ranks in different steps, or one rank alone; they agree after each step on
   whether to save, and on the signal that stops the run. */
static PetscErrorCode Agree(const Checkpoints *c, bool *save, int *stop)
{
  const PetscInt step    = c->solver->run->step;
  const bool     overdue = c->interval > 0 && MPI_Wtime() - c->last >= c->interval;
  const bool     counted = c->steps && step && step % c->steps == 0;
  int            wish[]  = {SignalsTakeSaveRequest() || overdue || counted, SignalsStopAsked()};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, wish, 2, MPI_INT, MPI_MAX, c->invocation->comm));
  *save = wish[0] || wish[1];
  *stop = wish[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that cannot save may still finish, and its last checkpoint is as good as it was. */
static PetscErrorCode Save(Checkpoints *c, bool last_chance)
{
  PetscFunctionBegin;
  SignalsHold(HOLD_LOOSELY);
  const PetscErrorCode code = MoraSolverSave(c->solver, c->path);

  if (!code) NoteCheckpoint(c);
  SignalsRelease();
  c->last = MPI_Wtime();
  if (code == PETSC_ERR_FILE_WRITE && !last_chance)
    Warn(c->invocation, "%s; the run goes on without this checkpoint", MoraErrorMessage());
  else PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointsSolve(Checkpoints *c, char stopped[MORA_MESSAGE_SIZE])
{
  MoraSolver solver = c->solver;
  bool       save   = false;
  int        stop   = 0;

  PetscFunctionBegin;
  stopped[0] = 0;
  if (c->path[0]) SignalsSetGrace(c->grace);
  while (!stop) {
    PetscCall(MoraSolverStep(solver));
    if (solver->run->status != MORA_RUNNING) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(Agree(c, &save, &stop));
    if (save) PetscCall(Save(c, stop != 0));
  }
  MoraAppend(stopped, MORA_MESSAGE_SIZE, "stopped by %s at t = %.10g; %s from %s",
             SignalsName(stop), solver->run->t, HowToResume(c), c->path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CheckpointsRemove(const Checkpoints *c)
{
  if (c->path[0] && InvocationIsFirst(c->invocation)) (void)remove(c->path);
}
