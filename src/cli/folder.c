/* The result folder before a run: whether it may be used, and the draft into which the run writes.
   Only the first rank touches the folder. */
#include "cli/folder.h"
#include "base/files.h"
#include "cli/claim.h"

#include <errno.h>
#include <fnmatch.h>

static const char CHECK[] = "check"; /* the command, and its folder beside other results */

static const json_t *ProblemKey(const json_t *summary, const char *key)
{
  const json_t *value = json_object_get(json_object_get(summary, "problem"), key);

  return json_is_string(value) ? value : NULL;
}

bool FolderHoldsSameProblem(const Invocation *invocation, const Ledger *ledger)
{
  const json_t *a = ledger->summary, *b = invocation->summary;

  return json_equal(ProblemKey(a, "path"), ProblemKey(b, "path")) ||
         json_equal(ProblemKey(a, "text"), ProblemKey(b, "text"));
}

bool FolderHoldsResults(const Ledger *ledger)
{
  return ledger->summary && strcmp(LedgerText(ledger, "command"), CHECK) != 0;
}

static bool MatchesAny(const json_t *patterns, const char *name)
{
  for (size_t k = 0; k < json_array_size(patterns); k++)
    if (!fnmatch(json_string_value(json_array_get(patterns, k)), name, 0)) return true;
  return !strcmp(name, SUMMARY_NAME);
}

/* All of the earlier run's files make way for the new ones, whatever their names. */
static const char *Objection(FileKind kind, bool written)
{
  if (kind == FILE_INPUT) return "is an input of this run, and would make way for its results";
  if (!written) return NULL;
  if (kind == FILE_EDITED) return "has changed since Mora wrote it, and this run would replace it";
  return kind == FILE_FOREIGN ? "is not among Mora's results, and this run would replace it" : NULL;
}

static void FindOtherProblem(const Invocation *invocation, const Ledger *ledger,
                             char obstacle[MORA_MESSAGE_SIZE])
{
  if (!ledger->summary || invocation->overwrite || FolderHoldsSameProblem(invocation, ledger))
    return;
  MoraAppend(obstacle, MORA_MESSAGE_SIZE,
             "'%s' holds the results of another problem, %s; choose another folder with -out, or "
             "add -overwrite",
             ledger->folder.text, json_string_value(ProblemKey(ledger->summary, "file")));
}

void FolderFindObstacle(const Invocation *invocation, const Ledger *ledger, const json_t *patterns,
                        char obstacle[MORA_MESSAGE_SIZE])
{
  json_t *names = PathList(ledger->folder.text);

  FindOtherProblem(invocation, ledger, obstacle);
  for (size_t k = 0; !obstacle[0] && k < json_array_size(names); k++) {
    const char *name      = json_string_value(json_array_get(names, k));
    const char *objection = Objection(LedgerKind(ledger, name), MatchesAny(patterns, name));

    if (objection)
      MoraAppend(obstacle, MORA_MESSAGE_SIZE,
                 "'%s/%s' %s; move it away, or choose another folder with -out",
                 ledger->folder.text, name, objection);
  }
  json_decref(names);
}

void InvocationExpectFile(Invocation *invocation, const char *pattern)
{
  if (!invocation->expected) invocation->expected = json_array();
  json_array_append_new(invocation->expected, json_string(pattern));
}

void InvocationExpectPicture(Invocation *invocation, const char *name)
{
  static const char *const extensions[] = {"gp", "dat", "png", "svg"};

  for (PetscInt k = 0; k < MORA_LENGTH(extensions); k++) {
    char file[64] = "";

    MoraAppend(file, sizeof(file), "%s.%s", name, extensions[k]);
    InvocationExpectFile(invocation, file);
  }
}

static void Inspect(const Invocation *invocation, char obstacle[MORA_MESSAGE_SIZE])
{
  Ledger ledger = LedgerRead(invocation->folder, invocation->problem);

  FolderFindObstacle(invocation, &ledger, invocation->expected, obstacle);
  LedgerFree(&ledger);
}

static PetscErrorCode RefuseTogether(MPI_Comm comm, char obstacle[MORA_MESSAGE_SIZE])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(obstacle, MORA_MESSAGE_SIZE, MPI_CHAR, 0, comm));
  MoraRequire(!obstacle[0], "%s", obstacle);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvocationRequireOwnFolder(const Invocation *invocation)
{
  char obstacle[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  if (InvocationIsFirst(invocation)) Inspect(invocation, obstacle);
  PetscCall(RefuseTogether(invocation->comm, obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* mora check makes way for results, be they finished or under way. `fault` is that of the claim. */
static bool MustStepAside(const Invocation *invocation, int fault, char obstacle[MORA_MESSAGE_SIZE])
{
  if (strcmp(invocation->arguments.command, CHECK) != 0) return false;
  Ledger     ledger = LedgerRead(invocation->folder, invocation->problem);
  const bool aside  = fault == EBUSY || FolderHoldsResults(&ledger);

  FindOtherProblem(invocation, &ledger, obstacle);
  LedgerFree(&ledger);
  if (aside) ClaimRelease(false);
  return aside && !obstacle[0];
}

/* On the first rank. Returns whether the run is to use the folder CHECK instead. */
static bool Occupy(Invocation *invocation, char obstacle[MORA_MESSAGE_SIZE])
{
  Path      draft;
  const int fault = ClaimTake(invocation->folder, &draft);

  if (MustStepAside(invocation, fault, obstacle)) return true;
  if (obstacle[0]) return false;
  if (fault == EBUSY)
    MoraAppend(obstacle, MORA_MESSAGE_SIZE,
               "another run is writing to '%s' (its host and process are in the name of %s); wait "
               "for its end, or choose another folder with -out",
               invocation->folder, draft.text);
  else if (fault)
    MoraAppend(obstacle, MORA_MESSAGE_SIZE, "cannot write in the folder '%s': %s",
               invocation->folder, strerror(fault));
  else Inspect(invocation, obstacle);
  if (!obstacle[0]) memcpy(invocation->out, draft.text, sizeof(invocation->out));
  return false;
}

PetscErrorCode InvocationMakeFolder(Invocation *invocation)
{
  PetscFunctionBegin;
  while (!strcmp(invocation->out, invocation->folder)) {
    char obstacle[MORA_MESSAGE_SIZE] = "";

    PetscCall(MoraFolderMake(invocation->comm, invocation->folder));
    if (InvocationIsFirst(invocation) && Occupy(invocation, obstacle)) {
      MoraAppend(invocation->folder, sizeof(invocation->folder), "/%s", CHECK);
      memcpy(invocation->out, invocation->folder, sizeof(invocation->out));
    }
    PetscCall(RefuseTogether(invocation->comm, obstacle));
    PetscCallMPI(
        MPI_Bcast(invocation->folder, sizeof(invocation->folder), MPI_CHAR, 0, invocation->comm));
    PetscCallMPI(
        MPI_Bcast(invocation->out, sizeof(invocation->out), MPI_CHAR, 0, invocation->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
