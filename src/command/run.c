/* Runs a command: what every kind does first and last. */
#include "base/handle.h"
#include "base/interrupt.h"
#include "command/command.h"
#include "command/folder/claim.h"
#include "output/plots/gnuplot.h"
#include "problem/options/options.h"

/* NAME=VALUE replaces a `let` entry, or else one of three options. */
static PetscErrorCode Assign(MoraCommand command, const char *assignment)
{
  static const char *const options[] = {"-elements", "-steps", "-degree"};
  const char              *value     = strchr(assignment, '=') + 1, *name;
  MoraProblem              problem   = command->problem;

  PetscFunctionBegin;
  PetscCall(MoraArenaCopy(&command->arena, assignment, (size_t)(value - 1 - assignment), &name));
  for (PetscInt k = 0; k < MORA_LENGTH(options) && !MoraEntriesFind(&problem->let, name); k++) {
    if (strcmp(name, options[k] + 1) != 0) continue;
    PetscCall(PetscOptionsSetValue(NULL, options[k], value));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraProblemSetParameter(problem, name, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFolderOptions(MoraCommand command)
{
  const char *out;
  PetscBool   overwrite = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MoraOptionText("-out", &out));
  if (out) PetscCall(MoraCommandNameFolder(command, out));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-overwrite", &overwrite, NULL));
  command->overwrite = overwrite;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandOpen(MoraCommand command, bool assign)
{
  PetscFunctionBegin;
  for (int k = 0; assign && k < command->nassignments; k++)
    PetscCall(Assign(command, command->assignment[k]));
  PetscCall(MoraOptionsToJson(&command->given));
  PetscCall(MoraProblemInsertOptions(command->problem));
  PetscCall(MoraCheckSpelling(command));
  PetscCall(MoraSummaryCreate(command->comm, MoraCommandKinds[command->kind], command->problem,
                              &command->summary));
  PetscCall(ReadFolderOptions(command));
  if (command->host) PetscCall(command->host->read_options());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandWantsPlot(MoraCommand command, bool *wanted)
{
  *wanted = false;
  return command->folder[0] ? MoraPlotWanted(command->comm, wanted) : PETSC_SUCCESS;
}

PetscErrorCode MoraCommandFinish(MoraCommand command, const char *failure)
{
  const double seconds = MPI_Wtime() - command->started;

  PetscFunctionBegin;
  json_object_set_new(command->summary, "status", json_string(failure[0] ? "failed" : "ok"));
  if (failure[0]) json_object_set_new(command->summary, "message", MoraJsonText(failure));
  json_object_set_new(command->summary, "seconds", MoraJsonNumber(seconds));
  PetscCall(MoraCommandPublish(command, failure[0] != 0));
  if (command->folder[0]) MoraReport(command, "results", "%s (%.3g s)", command->out, seconds);
  PetscCall(MoraCommandConclude(command, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An option that only one of the commands reads. */
static bool BelongsToCommand(const char *name)
{
  static const char *const stems[] = {"refine",         "table_", "double_mesh", "plot_",
                                      "ranks_per_case", "at_",    "vtk",         "roots",
                                      "critical",       "eps_"};

  for (PetscInt k = 0; k < MORA_LENGTH(stems); k++)
    if (!strncmp(name, stems[k], strlen(stems[k]))) return true;
  return false;
}

/* The file's options serve all commands, so those meant for another command draw no warning. */
static PetscErrorCode ExcuseFileOptions(MoraCommand command)
{
  const MoraEntries *options = &command->problem->options;
  const bool solves = command->kind == MORA_COMMAND_SOLVE || command->kind == MORA_COMMAND_SWEEP;

  PetscFunctionBegin;
  for (const MoraEntry *entry = options->entry; entry < options->entry + options->n; entry++) {
    const char *name        = entry->name.text;
    char        option[256] = "";
    PetscBool   set;

    if (json_object_get(command->given, name) || (solves && !BelongsToCommand(name))) continue;
    MoraAppend(option, sizeof(option), "-%s", name);
    PetscCall(PetscOptionsHasName(NULL, NULL, option, &set));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandConclude(MoraCommand command, const char *failure)
{
  PetscFunctionBegin;
  if (!failure[0]) {
    PetscCall(ExcuseFileOptions(command));
    PetscCall(MoraWarnOfUnusedOptions(command));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MoraReportText(command, MORA_REPORT_FAILURE, "", failure);
  PetscCall(PetscStrncpy(command->reason, failure, sizeof(command->reason)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Work that was abandoned half-way fails the command, and leaves no solver. */
static PetscErrorCode RunUntilStopped(MoraCommand command)
{
  static PetscErrorCode (*const run[])(MoraCommand) = {[MORA_COMMAND_SOLVE] = MoraCommandRunSolve,
                                                       [MORA_COMMAND_SWEEP] = MoraCommandRunSweep,
                                                       [MORA_COMMAND_STABILITY] =
                                                           MoraCommandRunStability,
                                                       [MORA_COMMAND_CHECK] = MoraCommandRunCheck};

  PetscFunctionBegin;
  MoraCommandAllowInterrupts(command, true);
  const PetscErrorCode code = run[command->kind](command);

  MoraCommandAllowInterrupts(command, false);
  if (code != MORA_ERR_STOPPED || !command->abandons) PetscFunctionReturn(code);
  PetscCall(MoraSolverDestroy(&command->solver));
  PetscCall(MoraCommandConclude(command, "stopped on request"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Assignments and cases change the entries of `let`, so these are put back afterwards. So is the
   problem's memory of the options that were formulas, which belongs to another database. */
static PetscErrorCode RunAndRestore(MoraCommand command)
{
  MoraProblem        problem  = command->problem;
  const MoraResolved resolved = problem->resolved;
  MoraArena          assigned = problem->assigned;
  MoraSnippet       *let;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&command->arena, problem->let.n, &let));
  for (PetscInt k = 0; k < problem->let.n; k++) let[k] = problem->let.entry[k].value[0];
  problem->resolved         = (MoraResolved){0};
  problem->assigned         = NULL;
  const PetscErrorCode code = RunUntilStopped(command);

  MoraClaimRelease(false);
  PetscCall(MoraArenaDestroy(&problem->resolved.arena));
  problem->resolved = resolved;
  for (PetscInt k = 0; k < problem->let.n; k++) problem->let.entry[k].value[0] = let[k];
  PetscCall(MoraArenaDestroy(&problem->assigned));
  problem->assigned = assigned;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A command recovers from some errors, such as that of one case, and needs their messages. So it
   runs under the quiet handler, and raises again the error that ends it. */
static PetscErrorCode RunQuietly(MoraCommand command)
{
  PetscFunctionBegin;
  PetscCall(MoraOwnOptionsEnter(&command->options));
  PetscCall(PetscPushErrorHandler(MoraQuietErrorHandler, NULL));
  const PetscErrorCode code = RunAndRestore(command);
  PetscCall(PetscPopErrorHandler());
  PetscCall(MoraOwnOptionsLeave(&command->options));
  PetscCheck(!code, PETSC_COMM_SELF, code, "%s", MoraErrorMessage());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandRun(MoraCommand command)
{
  static bool running; /* a process has one claim on a folder */

  PetscFunctionBegin;
  MoraCheckHandle(command, MoraCommand);
  PetscCheck(!running, command->comm, PETSC_ERR_ARG_WRONGSTATE, "Another command is running");
  PetscCheck(!command->report, command->comm, PETSC_ERR_ARG_WRONGSTATE,
             "A command runs once; create another");
  command->report  = json_array();
  command->started = command->polled = command->shown = MPI_Wtime();
  running                                             = true;
  const PetscErrorCode code = command->host ? RunAndRestore(command) : RunQuietly(command);

  running = false;
  if (code) PetscCall(PetscStrncpy(command->reason, MoraErrorMessage(), sizeof(command->reason)));
  command->status = code || command->reason[0] ? MORA_FAILED : MORA_DONE;
  PetscCall(code);
  command->summary_text = json_dumps(command->summary, JSON_INDENT(2));
  PetscCheck(command->summary_text, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  PetscFunctionReturn(PETSC_SUCCESS);
}
