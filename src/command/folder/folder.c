/* The result folder before a run: whether it may be used, and the draft into which the run writes.
   Only the first rank touches the folder. */
#include "command/folder/folder.h"
#include "base/files.h"
#include "command/folder/claim.h"

#include <errno.h>
#include <fnmatch.h>

static const char CHECK[] = "check"; /* the command, and its folder beside other results */

static const json_t *ProblemKey(const json_t *summary, const char *key)
{
  const json_t *value = json_object_get(json_object_get(summary, "problem"), key);

  return json_is_string(value) ? value : NULL;
}

bool MoraFolderHoldsSameProblem(MoraCommand command, const MoraLedger *ledger)
{
  const json_t *a = ledger->summary, *b = command->summary;

  return json_equal(ProblemKey(a, "path"), ProblemKey(b, "path")) ||
         json_equal(ProblemKey(a, "text"), ProblemKey(b, "text"));
}

bool MoraFolderHoldsResults(const MoraLedger *ledger)
{
  return ledger->summary && strcmp(MoraLedgerText(ledger, "command"), CHECK) != 0;
}

static bool MatchesAny(const json_t *patterns, const char *name)
{
  for (size_t k = 0; k < json_array_size(patterns); k++)
    if (!fnmatch(json_string_value(json_array_get(patterns, k)), name, 0)) return true;
  return !strcmp(name, SUMMARY_NAME);
}

/* All of the earlier run's files make way for the new ones, whatever their names. */
static const char *Objection(MoraFileKind kind, bool written)
{
  if (kind == FILE_INPUT) return "is an input of this run, and would make way for its results";
  if (!written) return NULL;
  if (kind == FILE_EDITED) return "has changed since Mora wrote it, and this run would replace it";
  return kind == FILE_FOREIGN ? "is not among Mora's results, and this run would replace it" : NULL;
}

static void FindOtherProblem(MoraCommand command, const MoraLedger *ledger,
                             char obstacle[MORA_MESSAGE_SIZE])
{
  if (!ledger->summary || command->overwrite || MoraFolderHoldsSameProblem(command, ledger)) return;
  MoraAppend(obstacle, MORA_MESSAGE_SIZE,
             "'%s' holds the results of another problem, %s; choose another folder with -out, or "
             "add -overwrite",
             ledger->folder.text, json_string_value(ProblemKey(ledger->summary, "file")));
}

void MoraFolderFindObstacle(MoraCommand command, const MoraLedger *ledger, const json_t *patterns,
                            char obstacle[MORA_MESSAGE_SIZE])
{
  json_t *names = MoraPathList(ledger->folder.text);

  FindOtherProblem(command, ledger, obstacle);
  for (size_t k = 0; !obstacle[0] && k < json_array_size(names); k++) {
    const char *name      = json_string_value(json_array_get(names, k));
    const char *objection = Objection(MoraLedgerKind(ledger, name), MatchesAny(patterns, name));

    if (objection)
      MoraAppend(obstacle, MORA_MESSAGE_SIZE,
                 "'%s/%s' %s; move it away, or choose another folder with -out",
                 ledger->folder.text, name, objection);
  }
  json_decref(names);
}

void MoraCommandExpectFile(MoraCommand command, const char *pattern)
{
  if (!command->expected) command->expected = json_array();
  json_array_append_new(command->expected, json_string(pattern));
}

void MoraCommandExpectPicture(MoraCommand command, const char *name)
{
  static const char *const extensions[] = {"gp", "dat", "png", "svg", "pdf"};

  for (PetscInt k = 0; k < MORA_LENGTH(extensions); k++) {
    char file[64] = "";

    MoraAppend(file, sizeof(file), "%s.%s", name, extensions[k]);
    MoraCommandExpectFile(command, file);
  }
}

static void Inspect(MoraCommand command, char obstacle[MORA_MESSAGE_SIZE])
{
  MoraLedger ledger = MoraLedgerRead(command->folder, command->problem);

  MoraFolderFindObstacle(command, &ledger, command->expected, obstacle);
  MoraLedgerFree(&ledger);
}

static PetscErrorCode RefuseTogether(MPI_Comm comm, char obstacle[MORA_MESSAGE_SIZE])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(obstacle, MORA_MESSAGE_SIZE, MPI_CHAR, 0, comm));
  MoraRequire(!obstacle[0], "%s", obstacle);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandRequireOwnFolder(MoraCommand command)
{
  char obstacle[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  if (command->folder[0] && MoraCommandIsFirst(command)) Inspect(command, obstacle);
  PetscCall(RefuseTogether(command->comm, obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* mora check makes way for results, be they finished or under way. `fault` is that of the claim. */
static bool MustStepAside(MoraCommand command, int fault, char obstacle[MORA_MESSAGE_SIZE])
{
  if (command->kind != MORA_COMMAND_CHECK) return false;
  MoraLedger ledger = MoraLedgerRead(command->folder, command->problem);
  const bool aside  = fault == EBUSY || MoraFolderHoldsResults(&ledger);

  FindOtherProblem(command, &ledger, obstacle);
  MoraLedgerFree(&ledger);
  if (aside) MoraClaimRelease(false);
  return aside && !obstacle[0];
}

/* On the first rank. Returns whether the run is to use the folder CHECK instead. */
static bool Occupy(MoraCommand command, char obstacle[MORA_MESSAGE_SIZE])
{
  MoraPath  draft;
  const int fault = MoraClaimTake(command->folder, &draft);

  if (MustStepAside(command, fault, obstacle)) return true;
  if (obstacle[0]) return false;
  if (fault == EBUSY)
    MoraAppend(obstacle, MORA_MESSAGE_SIZE,
               "another run is writing to '%s' (its host and process are in the name of %s); wait "
               "for its end, or choose another folder with -out",
               command->folder, draft.text);
  else if (fault)
    MoraAppend(obstacle, MORA_MESSAGE_SIZE, "cannot write in the folder '%s': %s", command->folder,
               strerror(fault));
  else Inspect(command, obstacle);
  if (!obstacle[0]) memcpy(command->out, draft.text, sizeof(command->out));
  return false;
}

PetscErrorCode MoraCommandMakeFolder(MoraCommand command)
{
  PetscFunctionBegin;
  while (command->folder[0] && !strcmp(command->out, command->folder)) {
    char obstacle[MORA_MESSAGE_SIZE] = "";

    PetscCall(MoraFolderMake(command->comm, command->folder));
    if (MoraCommandIsFirst(command) && Occupy(command, obstacle)) {
      MoraAppend(command->folder, sizeof(command->folder), "/%s", CHECK);
      memcpy(command->out, command->folder, sizeof(command->out));
    }
    PetscCall(RefuseTogether(command->comm, obstacle));
    PetscCallMPI(MPI_Bcast(command->folder, sizeof(command->folder), MPI_CHAR, 0, command->comm));
    PetscCallMPI(MPI_Bcast(command->out, sizeof(command->out), MPI_CHAR, 0, command->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
