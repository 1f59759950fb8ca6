/* Starts PETSc, runs a command, and turns an error into one message and an exit status. */
#include "cli/cli.h"
#include "cli/process.h"
#include "cli/shortage.h"
#include "cli/signals.h"
#include "cli/terminal.h"
#include "cli/usage.h"

#include <morabinding.h>
#include <slepcsys.h>
#include <unistd.h>

static const MoraHost HOST = {.read_options   = TerminalReadOptions,
                              .set_last_words = SignalsSetLastWords,
                              .set_grace      = SignalsSetGrace,
                              .hold           = SignalsHold,
                              .on_error       = ShortageErrorHandler};

typedef struct {
  Arguments       arguments;
  MoraCommandKind kind;
  MoraProblem     problem;
  MoraCommand     command;
  int             status; /* of the exit */
} Invocation;

static PetscErrorCode FindKind(const char *name, MoraCommandKind *kind)
{
  MoraGuess guess = {.word = name};

  PetscFunctionBegin;
  for (*kind = 0; MoraCommandKinds[*kind]; ++*kind) {
    if (!strcmp(name, MoraCommandKinds[*kind])) PetscFunctionReturn(PETSC_SUCCESS);
    MoraGuessOffer(&guess, MoraCommandKinds[*kind]);
  }
  MoraRefuse("unknown command '%s'%s", name, MoraGuessPhrase(&guess, "; see 'mora -help'"));
}

static PetscErrorCode ReadProblem(const Arguments *arguments, MoraProblem *problem)
{
  PetscFunctionBegin;
  MoraRequire(arguments->path, "the problem file is missing; write: mora %s FILE",
              arguments->command);
  MoraRequire(!arguments->stray,
              "'%s' is neither an option nor NAME=VALUE; write lists and formulas without spaces, "
              "or in quotes",
              arguments->stray);
  PetscCall(MoraProblemCreateFromFile(PETSC_COMM_WORLD, arguments->path, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* results/NAME, for the problem file NAME.yaml. */
static PetscErrorCode SetDefaultFolder(MoraCommand command, const char *path)
{
  const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
  const char *dot                        = strrchr(name, '.');
  char        folder[PETSC_MAX_PATH_LEN] = "";

  MoraAppend(folder, sizeof(folder), "results/%.*s",
             (int)(dot && dot > name ? (size_t)(dot - name) : strlen(name)), name);
  return MoraCommandSetFolder(command, folder);
}

static PetscErrorCode CreateCommand(Invocation *invocation)
{
  const Arguments *arguments = &invocation->arguments;

  PetscFunctionBegin;
  PetscCall(MoraCommandCreate(PETSC_COMM_WORLD, invocation->problem, invocation->kind,
                              &invocation->command));
  MoraCommand command = invocation->command;

  PetscCall(MoraCommandSetHost(command, &HOST));
  for (int k = 0; k < arguments->nverbatim; k += 2)
    PetscCall(PetscOptionsSetValue(NULL, arguments->verbatim[k], arguments->verbatim[k + 1]));
  for (int k = 0; k < arguments->nassignments; k++)
    PetscCall(MoraCommandAssign(command, arguments->assignment[k]));
  PetscCall(SetDefaultFolder(command, arguments->path));
  PetscCall(MoraCommandSetReporter(command, TerminalReport, (void *)arguments->path));
  PetscCall(MoraCommandSetProgressMonitor(command, TerminalShowProgress, &invocation->kind));
  PetscCall(MoraCommandSetPoll(command, SignalsPoll, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Dispatch(Invocation *invocation)
{
  PetscMPIInt rank;
  MoraStatus  status;

  PetscFunctionBegin;
  PetscCall(FindKind(invocation->arguments.command, &invocation->kind));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (invocation->kind == MORA_COMMAND_SOLVE) SignalsSaveOnUSR1();
  SignalsListen(rank == 0 ? invocation->arguments.path : NULL);
  PetscCall(ReadProblem(&invocation->arguments, &invocation->problem));
  PetscCall(CreateCommand(invocation));
  PetscCall(MoraCommandRun(invocation->command));
  PetscCall(MoraCommandGetStatus(invocation->command, &status, NULL));
  invocation->status = status == MORA_DONE ? EXIT_DONE : EXIT_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Most errors reach every rank, and one tells of it. A rank that the others do not join within a
   few seconds tells of its own, and ends them all. */
static int TellError(MPI_Comm meeting, PetscErrorCode code)
{
  enum { PATIENCE = 10000 }; /* milliseconds */
  PetscBool   bad_input;
  const char *text   = MoraErrorExplain(code, &bad_input);
  const int   status = bad_input ? EXIT_BAD_INPUT : EXIT_FAILED;
  MPI_Request request;
  int         rank, together = 0;

  (void)MPI_Comm_rank(meeting, &rank);
  (void)MPI_Ibarrier(meeting, &request);
  for (int waited = 0;
       !MPI_Test(&request, &together, MPI_STATUS_IGNORE) && !together && waited < PATIENCE;
       waited++)
    (void)usleep(1000);
  if (!together || rank == 0) (void)fprintf(stderr, "%s\n", text);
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
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &meeting));
  PetscCall(PetscPopSignalHandler());
  ShortageWatchLibraries();
  PetscCall(PetscPushErrorHandler(ShortageErrorHandler, &meeting));
  const PetscErrorCode code = Dispatch(invocation);
  TerminalEraseBar();
  if (code) invocation->status = TellError(meeting, code);
  PetscCall(MoraCommandDestroy(&invocation->command));
  PetscCall(MoraProblemDestroy(&invocation->problem));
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
