/* A command's life and settings, and its calls to the program around it. */
#include "command/command.h"
#include "base/handle.h"
#include "base/interrupt.h"

#include <signal.h>

const char *const MoraCommandKinds[] = {"solve", "sweep", "stability", "check", NULL};

/* Room that a folder's name must leave for the names of the draft and of a file in it. */
enum { ROOM_IN_PATH = 256 };

#define CheckUnstarted(command)                                                                    \
  do {                                                                                             \
    MoraCheckHandle(command, MoraCommand);                                                         \
    PetscCheck(!(command)->report, (command)->comm, PETSC_ERR_ARG_WRONGSTATE,                      \
               "Call %s before MoraCommandRun", __func__);                                         \
  } while (0)

PetscErrorCode MoraCommandCreate(MPI_Comm comm, MoraProblem problem, MoraCommandKind kind,
                                 MoraCommand *command)
{
  PetscFunctionBegin;
  MoraCheckPointer(command);
  *command = NULL;
  MoraCheckHandle(problem, MoraProblem);
  PetscCheck((unsigned)kind <= MORA_COMMAND_CHECK, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a MoraCommandKind", (int)kind);
  PetscCall(PetscNew(command));
  (*command)->comm    = comm;
  (*command)->kind    = kind;
  (*command)->problem = problem;
  problem->references++;
  PetscCall(MoraHandleRegister(*command, "MoraCommand"));
  PetscCall(MoraOwnOptionsBegin(&(*command)->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandDestroy(MoraCommand *command)
{
  PetscFunctionBegin;
  MoraCheckPointer(command);
  MoraCommand c = *command;

  if (!c) PetscFunctionReturn(PETSC_SUCCESS);
  MoraCheckHandle(c, MoraCommand);
  MoraHandleForget(c);
  json_decref(c->expected);
  json_decref(c->given);
  json_decref(c->summary);
  json_decref(c->report);
  free(c->summary_text);
  PetscCall(MoraSolverDestroy(&c->solver));
  PetscCall(MoraOwnOptionsDestroy(&c->options));
  PetscCall(MoraProblemDestroy(&c->problem));
  PetscCall(MoraArenaDestroy(&c->arena));
  PetscCall(PetscFree(*command));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandAssign(MoraCommand command, const char *assignment)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  MoraCheckPointer(assignment);
  MoraRequire(strchr(assignment, '='), "'%s' is not of the form NAME=VALUE", assignment);
  PetscCall(MoraArenaGrow(&command->arena, command->nassignments, &command->assignment));
  PetscCall(MoraArenaCopy(&command->arena, assignment, strlen(assignment),
                          &command->assignment[command->nassignments++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetOption(MoraCommand command, const char *option, const char *value)
{
  PetscBool valid;

  PetscFunctionBegin;
  CheckUnstarted(command);
  MoraCheckPointer(option);
  PetscCall(PetscOptionsValidKey(option, &valid));
  MoraRequire(valid && strlen(option) < PETSC_MAX_OPTION_NAME,
              "'%s' is not the name of an option; write it with its dash, as in -tol", option);
  PetscCall(PetscOptionsSetValue(command->options.database, option, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetFromOptions(MoraCommand command)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  PetscCall(MoraOwnOptionsImport(&command->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetOptionsPrefix(MoraCommand command, const char *prefix)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  PetscCall(MoraOwnOptionsSetPrefix(&command->options, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandGetOptionsPrefix(MoraCommand command, const char **prefix)
{
  PetscFunctionBegin;
  MoraCheckHandle(command, MoraCommand);
  MoraCheckPointer(prefix);
  *prefix = command->options.prefix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandNameFolder(MoraCommand command, const char *folder)
{
  PetscFunctionBegin;
  MoraRequire(strlen(folder) + ROOM_IN_PATH < sizeof(command->folder),
              "the name given with -out is too long");
  PetscCall(PetscStrncpy(command->folder, folder, sizeof(command->folder)));
  memcpy(command->out, command->folder, sizeof(command->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetFolder(MoraCommand command, const char *folder)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  PetscCall(MoraCommandNameFolder(command, folder ? folder : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetReporter(MoraCommand command, MoraReporter reporter, void *context)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  command->reporter         = reporter;
  command->reporter_context = context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetProgressMonitor(MoraCommand command, MoraProgressMonitor monitor,
                                             void *context)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  command->progress         = monitor;
  command->progress_context = context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetPoll(MoraCommand command, MoraPoll poll, void *context)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  command->poll         = poll;
  command->poll_context = context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetPollInterval(MoraCommand command, PetscReal seconds)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  MoraRequire(seconds >= 0, "the interval between polls is a number of seconds, not %g", seconds);
  command->abandons = true;
  command->interval = seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetDefaultSamples(MoraCommand command, PetscBool wanted)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  command->no_default_samples = !wanted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetObserver(MoraCommand command, MoraObserver observer, void *context)
{
  PetscFunctionBegin;
  CheckUnstarted(command);
  PetscCheck(command->kind == MORA_COMMAND_SOLVE, command->comm, PETSC_ERR_ARG_WRONG,
             "Only MORA_COMMAND_SOLVE has a solver to observe");
  command->observer         = observer;
  command->observer_context = context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandSetHost(MoraCommand command, const MoraHost *host)
{
  command->host = host;
  return MoraOwnOptionsDestroy(&command->options);
}

bool MoraCommandIsFirst(MoraCommand command)
{
  PetscMPIInt rank;

  return MPI_Comm_rank(command->comm, &rank) == MPI_SUCCESS && rank == 0;
}

int MoraCommandPoll(MoraCommand command)
{
  if (!command->poll || command->stop) return command->stop;
  if (command->interval > 0) {
    const double now = MPI_Wtime();

    if (now - command->polled < command->interval) return 0;
    command->polled = now;
  }
  const int asked = command->poll(command->poll_context);

  if (asked != SIGUSR1) command->stop = asked;
  return asked;
}

static bool IsStopped(void *context)
{
  MoraCommand command = context;

  return MoraCommandPoll(command) && command->stop;
}

void MoraCommandAllowInterrupts(MoraCommand command, bool allowed)
{
  if (command->abandons) MoraSetInterrupt(command->comm, allowed ? IsStopped : NULL, command);
}

void MoraCommandSetLastWords(MoraCommand command, const char *format, ...)
{
  char    text[MORA_MESSAGE_SIZE] = "";
  va_list arguments;

  if (!command->host) return;
  va_start(arguments, format);
  MoraAppendList(text, sizeof(text), format, arguments);
  va_end(arguments);
  command->host->set_last_words(text);
}

void MoraCommandHold(MoraCommand command, MoraHold hold)
{
  if (command->host) command->host->hold(hold);
}

const char *MoraSignalName(int number)
{
  return number == SIGINT    ? "SIGINT"
         : number == SIGTERM ? "SIGTERM"
         : number == SIGUSR1 ? "SIGUSR1"
                             : "a signal";
}
