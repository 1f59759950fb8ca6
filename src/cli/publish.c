/* The result folder after a run: the files of the draft take the place of the earlier ones, or a
   place beside them. Only the first rank touches the folder. */
#include "cli/claim.h"
#include "cli/folder.h"
#include "cli/signals.h"

#include <errno.h>
#include <sys/stat.h>

static const char FAILED[] = "failed";

/* Makes FOLDER/NAME, or else NAME-2 and so on. With `reuse`, one that holds only Mora's files gives
   way. Returns an errno. */
static int MakeSideFolder(const Invocation *invocation, const char *name, bool reuse, Path *side)
{
  for (int number = 1;; number++) {
    *side = PathJoin(invocation->folder, name);
    if (number > 1) MoraAppend(side->text, sizeof(side->text), "-%d", number);
    if (reuse) (void)LedgerRemoveFolder(side->text, invocation->problem);
    if (!mkdir(side->text, 0777)) return 0;
    if (errno != EEXIST) return errno;
  }
}

/* What another command found for the same problem is not replaced by this run, so it moves to a
   folder such as earlier-solve. */
static int ClearEarlier(const Invocation *invocation, const Ledger *earlier)
{
  const char *command  = LedgerText(earlier, "command");
  char        name[64] = "";
  Path        attic;

  if (!FolderHoldsResults(earlier) || !strcmp(command, invocation->arguments.command) ||
      !FolderHoldsSameProblem(invocation, earlier))
    return LedgerClear(earlier, NULL);
  MoraAppend(name, sizeof(name), "earlier-%s", command);
  int fault = MakeSideFolder(invocation, name, true, &attic);

  if (!fault) fault = LedgerClear(earlier, attic.text);
  if (!fault)
    Report(invocation, "earlier", "the results of mora %s are now in %s", command, attic.text);
  return fault;
}

/* The summary moves last, so it never tells of files that are not there. */
static int MoveDraft(const Invocation *invocation, const json_t *files, const char *to)
{
  for (size_t k = 0; k < json_array_size(files); k++) {
    const char *name = json_string_value(json_array_get(files, k));

    if (rename(PathJoin(invocation->out, name).text, PathJoin(to, name).text)) return errno;
  }
  return 0;
}

typedef struct {
  int  fault;                       /* an errno */
  Path place;                       /* of the results */
  char obstacle[MORA_MESSAGE_SIZE]; /* has come up in the folder during the run */
} Placement;

static Placement Place(const Invocation *invocation, bool failed)
{
  const json_t *files   = json_object_get(invocation->summary, "files");
  Ledger        earlier = LedgerRead(invocation->folder, invocation->problem);
  const bool    finished =
      FolderHoldsResults(&earlier) && !strcmp(LedgerText(&earlier, "status"), "ok");
  Placement p = {0};

  FolderFindObstacle(invocation, &earlier, files, p.obstacle);
  SignalsHold(HOLD_FIRMLY);
  if (p.obstacle[0]) p.fault = MakeSideFolder(invocation, "unplaced", false, &p.place);
  else if (failed && finished) p.fault = MakeSideFolder(invocation, FAILED, true, &p.place);
  else {
    MoraAppend(p.place.text, sizeof(p.place.text), "%s", invocation->folder);
    p.fault = ClearEarlier(invocation, &earlier);
    (void)LedgerRemoveFolder(PathJoin(invocation->folder, FAILED).text, invocation->problem);
  }
  if (!p.fault) p.fault = MoveDraft(invocation, files, p.place.text);
  if (p.fault) ClaimRelease(true);
  else SignalsSetLastWords("its results are in %s", p.place.text);
  SignalsRelease();
  LedgerFree(&earlier);
  return p;
}

PetscErrorCode InvocationPublish(Invocation *invocation, bool failed)
{
  Placement p = {0};

  PetscFunctionBegin;
  PetscCall(InvocationMakeFolder(invocation));
  if (InvocationIsFirst(invocation)) LedgerEnter(invocation->out, invocation->summary);
  PetscCall(MoraSummaryWrite(invocation->comm, invocation->out, invocation->summary));
  if (InvocationIsFirst(invocation)) p = Place(invocation, failed);
  PetscCallMPI(MPI_Bcast(&p, sizeof(p), MPI_BYTE, 0, invocation->comm));
  PetscCheck(!p.fault, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
             "cannot move the results into '%s': %s; they are in '%s' until the next run",
             invocation->folder, strerror(p.fault), invocation->out);
  memcpy(invocation->out, p.place.text, sizeof(invocation->out));
  if (p.obstacle[0]) {
    Warn(invocation, "the results are in %s, since the folder changed during the run: %s",
         invocation->out, p.obstacle);
    invocation->status = EXIT_FAILED;
  } else if (strcmp(invocation->out, invocation->folder) != 0)
    Report(invocation, "earlier", "the finished results in %s stay, since this run failed",
           invocation->folder);
  PetscFunctionReturn(PETSC_SUCCESS);
}
