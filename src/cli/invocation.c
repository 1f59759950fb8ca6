/* What every command does first and last. */
#include "cli/claim.h"
#include "cli/cli.h"
#include "cli/signals.h"
#include "problem/options.h"

bool InvocationIsFirst(const Invocation *invocation)
{
  PetscMPIInt rank;

  return MPI_Comm_rank(invocation->comm, &rank) == MPI_SUCCESS && rank == 0;
}

/* NAME=VALUE replaces a `let` entry, or else one of three options. */
static PetscErrorCode Assign(MoraProblem problem, const char *assignment)
{
  static const char *const options[] = {"-elements", "-steps", "-degree"};
  const char              *value     = strchr(assignment, '=') + 1, *name;

  PetscFunctionBegin;
  PetscCall(MoraArenaCopy(&problem->arena, assignment, (size_t)(value - 1 - assignment), &name));
  for (PetscInt k = 0; k < MORA_LENGTH(options) && !MoraEntriesFind(&problem->let, name); k++) {
    if (strcmp(name, options[k] + 1) != 0) continue;
    PetscCall(PetscOptionsSetValue(NULL, options[k], value));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraProblemSetParameter(problem, name, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By default results/NAME, for the problem file NAME.yaml. */
static PetscErrorCode NameFolder(Invocation *invocation)
{
  const char *out, *path = invocation->arguments.path, *slash = strrchr(path, '/');
  const char *name = slash ? slash + 1 : path, *dot = strrchr(name, '.');
  PetscBool   overwrite = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MoraOptionText("-out", &out));
  MoraRequire(!out || strlen(out) + 256 < sizeof(invocation->folder),
              "the name given with -out is too long");
  if (out) MoraAppend(invocation->folder, sizeof(invocation->folder), "%s", out);
  else
    MoraAppend(invocation->folder, sizeof(invocation->folder), "results/%.*s",
               (int)(dot && dot > name ? (size_t)(dot - name) : strlen(name)), name);
  memcpy(invocation->out, invocation->folder, sizeof(invocation->out));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-overwrite", &overwrite, NULL));
  invocation->overwrite = overwrite;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvocationOpen(Invocation *invocation, bool assign)
{
  const Arguments *arguments = &invocation->arguments;
  PetscBool        progress;

  PetscFunctionBegin;
  SignalsListen(InvocationIsFirst(invocation) ? arguments->path : NULL);
  MoraRequire(arguments->path, "the problem file is missing; write: mora %s FILE",
              arguments->command);
  MoraRequire(!arguments->stray,
              "'%s' is neither an option nor NAME=VALUE; write lists and formulas without spaces, "
              "or in quotes",
              arguments->stray);
  for (int k = 0; k < arguments->nverbatim; k += 2)
    PetscCall(PetscOptionsSetValue(NULL, arguments->verbatim[k], arguments->verbatim[k + 1]));
  PetscCall(MoraProblemCreateFromFile(invocation->comm, arguments->path, &invocation->problem));
  for (int k = 0; assign && k < arguments->nassignments; k++)
    PetscCall(Assign(invocation->problem, arguments->assignment[k]));
  PetscCall(MoraOptionsToJson(&invocation->given));
  PetscCall(MoraProblemInsertOptions(invocation->problem));
  PetscCall(CheckSpelling(invocation->problem));
  PetscCall(MoraSummaryCreate(invocation->comm, arguments->command, invocation->problem,
                              &invocation->summary));
  PetscCall(NameFolder(invocation));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-progress", &progress, NULL)); /* checks its value */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvocationFinish(Invocation *invocation, const char *failure)
{
  const double seconds = MPI_Wtime() - invocation->started;

  PetscFunctionBegin;
  json_object_set_new(invocation->summary, "status", json_string(failure[0] ? "failed" : "ok"));
  if (failure[0]) json_object_set_new(invocation->summary, "message", MoraJsonText(failure));
  json_object_set_new(invocation->summary, "seconds", MoraJsonNumber(seconds));
  PetscCall(InvocationPublish(invocation, failure[0] != 0));
  Report(invocation, "results", "%s (%.3g s)", invocation->out, seconds);
  PetscCall(InvocationConclude(invocation, failure));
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
static PetscErrorCode ExcuseFileOptions(const Invocation *invocation)
{
  const char        *command = invocation->arguments.command;
  const MoraEntries *options = &invocation->problem->options;
  const bool         solves  = !strcmp(command, "solve") || !strcmp(command, "sweep");

  PetscFunctionBegin;
  for (const MoraEntry *entry = options->entry; entry < options->entry + options->n; entry++) {
    const char *name        = entry->name.text;
    char        option[256] = "";
    PetscBool   set;

    if (json_object_get(invocation->given, name) || (solves && !BelongsToCommand(name))) continue;
    MoraAppend(option, sizeof(option), "-%s", name);
    PetscCall(PetscOptionsHasName(NULL, NULL, option, &set));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvocationConclude(Invocation *invocation, const char *failure)
{
  PetscFunctionBegin;
  if (!failure[0]) {
    PetscCall(ExcuseFileOptions(invocation));
    PetscCall(WarnOfUnusedOptions(invocation));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(
      PetscFPrintf(invocation->comm, stderr, "%s: %s\n", invocation->arguments.path, failure));
  invocation->status = EXIT_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvocationClose(Invocation *invocation)
{
  PetscFunctionBegin;
  ClaimRelease(false);
  json_decref(invocation->expected);
  json_decref(invocation->given);
  json_decref(invocation->summary);
  PetscCall(MoraProblemDestroy(&invocation->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
