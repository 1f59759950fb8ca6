/* Starts PETSc, runs a command, and turns an error into one message and an exit status. */
#include "cli/cli.h"
#include "cli/process.h"
#include "cli/shortage.h"
#include "cli/signals.h"
#include "cli/usage.h"

#include <slepcsys.h>
#include <unistd.h>

static const struct {
  const char *name;
  PetscErrorCode (*run)(Invocation *invocation);
} commands[] = {
    {"solve", CommandSolve},
    {"sweep", CommandSweep},
    {"stability", CommandStability},
    {"check", CommandCheck},
};

static PetscErrorCode Dispatch(Invocation *invocation)
{
  const char *command = invocation->arguments.command;
  MoraGuess   guess   = {.word = command};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(commands); k++) {
    MoraGuessOffer(&guess, commands[k].name);
    if (strcmp(command, commands[k].name) != 0) continue;
    PetscCall(commands[k].run(invocation));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MoraRefuse("unknown command '%s'%s", command, MoraGuessPhrase(&guess, "; see 'mora -help'"));
}

/* Errors of these kinds come from PETSc when an option has a value that it cannot use. */
static bool BlamesOption(PetscErrorCode code)
{
  return code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_ARG_WRONG ||
         code == PETSC_ERR_ARG_OUTOFRANGE || code == PETSC_ERR_ARG_INCOMP ||
         code == PETSC_ERR_SUP || code == PETSC_ERR_USER || code == PETSC_ERR_FILE_OPEN;
}

/* Most errors reach every rank, and one tells of it. A rank that the others do not join within a
   few seconds tells of its own, and ends them all. */
static int TellError(MPI_Comm meeting, PetscErrorCode code)
{
  const int   status  = code == MORA_ERR_INPUT || BlamesOption(code) ? EXIT_BAD_INPUT : EXIT_FAILED;
  const char *generic = "";
  MPI_Request request;
  int         rank, together = 0;

  (void)MPI_Comm_rank(meeting, &rank);
  (void)MPI_Ibarrier(meeting, &request);
  for (int waited = 0;
       !MPI_Test(&request, &together, MPI_STATUS_IGNORE) && !together && waited < 10000; waited++)
    (void)usleep(1000);
  (void)PetscErrorMessage(code, &generic, NULL);
  if (!together || rank == 0)
    (void)fprintf(stderr, "%s%s\n",
                  BlamesOption(code) ? "PETSc cannot use an option as given: " : "",
                  strlen(MoraErrorMessage()) > 1 ? MoraErrorMessage() : generic);
  if (!together) (void)MPI_Abort(PETSC_COMM_WORLD, status);
  return status;
}

/* Mora warns of unused options itself, and only after a success. A recent or a debug PETSc would
   list them again at the end, after a refusal too. */
static PetscErrorCode ListUnusedOnRequest(void)
{
  PetscBool asked;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-options_left", &asked));
  if (!asked) PetscCall(PetscOptionsSetValue(NULL, "-options_left", "0"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Invocation *invocation)
{
  MPI_Comm meeting;

  PetscFunctionBegin;
  invocation->comm    = PETSC_COMM_WORLD;
  invocation->started = MPI_Wtime();
  PetscCallMPI(MPI_Comm_dup(invocation->comm, &meeting));
  PetscCall(PetscPopSignalHandler());
  ShortageWatchLibraries();
  PetscCall(PetscPushErrorHandler(ShortageErrorHandler, &meeting));
  const PetscErrorCode code = Dispatch(invocation);
  if (code) invocation->status = TellError(meeting, code);
  PetscCall(InvocationClose(invocation));
  PetscCall(PetscPopErrorHandler());
  PetscCall(ListUnusedOnRequest());
  PetscCallMPI(MPI_Comm_free(&meeting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Invocation invocation = {0};
  Arguments *arguments  = &invocation.arguments;

  if (!SortArguments(argc, argv, arguments)) return EXIT_FAILED;
  if (!arguments->command || (arguments->help && !arguments->path)) {
    const bool asked = arguments->help || arguments->version;

    (void)fputs(arguments->version ? "mora " MORA_VERSION "\n" : usage, asked ? stdout : stderr);
    FreeArguments(arguments);
    return asked ? EXIT_DONE : EXIT_BAD_INPUT;
  }
  PrepareProcess();
  PetscErrorPrintf = PetscErrorPrintfNone;
  if (SlepcInitialize(&arguments->npetsc, &arguments->petsc, NULL, usage)) {
    (void)fputs("PETSc cannot start with these options; check -options_file and the options for "
                "logging and debugging\n",
                stderr);
    return EXIT_BAD_INPUT;
  }
  PetscErrorPrintf = PetscErrorPrintfDefault;
  if (Run(&invocation) || SlepcFinalize()) invocation.status = EXIT_FAILED;
  FreeArguments(arguments);
  SignalsConclude();
  return invocation.status;
}
