/* The result folder after a run: the files of the draft take the place of the earlier ones, or a
   place beside them. Only the first rank touches the folder. */
#include "command/folder/claim.h"
#include "command/folder/folder.h"

#include <errno.h>
#include <sys/stat.h>

static const char FAILED[] = "failed";

/* Makes FOLDER/NAME, or else NAME-2 and so on. With `reuse`, one that holds only Mora's files gives
   way. Returns an errno. */
static int MakeSideFolder(MoraCommand command, const char *name, bool reuse, MoraPath *side)
{
  for (int number = 1;; number++) {
    *side = MoraPathJoin(command->folder, name);
    if (number > 1) MoraAppend(side->text, sizeof(side->text), "-%d", number);
    if (reuse) (void)MoraLedgerRemoveFolder(side->text, command->problem);
    if (!mkdir(side->text, 0777)) return 0;
    if (errno != EEXIST) return errno;
  }
}

/* What another command found for the same problem is not replaced by this run, so it moves to a
   folder such as earlier-solve. */
static int ClearEarlier(MoraCommand command, const MoraLedger *earlier)
{
  const char *author   = MoraLedgerText(earlier, "command");
  char        name[64] = "";
  MoraPath    attic;

  if (!MoraFolderHoldsResults(earlier) || !strcmp(author, MoraCommandKinds[command->kind]) ||
      !MoraFolderHoldsSameProblem(command, earlier))
    return MoraLedgerClear(earlier, NULL);
  MoraAppend(name, sizeof(name), "earlier-%s", author);
  int fault = MakeSideFolder(command, name, true, &attic);

  if (!fault) fault = MoraLedgerClear(earlier, attic.text);
  if (!fault)
    MoraReport(command, "earlier", "the results of mora %s are now in %s", author, attic.text);
  return fault;
}

/* The summary moves last, so it never tells of files that are not there. */
static int MoveDraft(MoraCommand command, const json_t *files, const char *to)
{
  for (size_t k = 0; k < json_array_size(files); k++) {
    const char *name = json_string_value(json_array_get(files, k));

    if (rename(MoraPathJoin(command->out, name).text, MoraPathJoin(to, name).text)) return errno;
  }
  return 0;
}

typedef struct {
  int      fault;                       /* an errno */
  MoraPath place;                       /* of the results */
  char     obstacle[MORA_MESSAGE_SIZE]; /* has come up in the folder during the run */
} Placement;

static Placement Place(MoraCommand command, bool failed)
{
  const json_t *files   = json_object_get(command->summary, "files");
  MoraLedger    earlier = MoraLedgerRead(command->folder, command->problem);
  const bool    finished =
      MoraFolderHoldsResults(&earlier) && !strcmp(MoraLedgerText(&earlier, "status"), "ok");
  Placement p = {0};

  MoraFolderFindObstacle(command, &earlier, files, p.obstacle);
  MoraCommandHold(command, MORA_HOLD_FIRMLY);
  if (p.obstacle[0]) p.fault = MakeSideFolder(command, "unplaced", false, &p.place);
  else if (failed && finished) p.fault = MakeSideFolder(command, FAILED, true, &p.place);
  else {
    MoraAppend(p.place.text, sizeof(p.place.text), "%s", command->folder);
    p.fault = ClearEarlier(command, &earlier);
    (void)MoraLedgerRemoveFolder(MoraPathJoin(command->folder, FAILED).text, command->problem);
  }
  if (!p.fault) p.fault = MoveDraft(command, files, p.place.text);
  if (p.fault) MoraClaimRelease(true);
  else MoraCommandSetLastWords(command, "its results are in %s", p.place.text);
  MoraCommandHold(command, MORA_HOLD_NONE);
  MoraLedgerFree(&earlier);
  return p;
}

PetscErrorCode MoraCommandPublish(MoraCommand command, bool failed)
{
  Placement p = {0};

  PetscFunctionBegin;
  if (!command->folder[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraCommandMakeFolder(command));
  if (MoraCommandIsFirst(command)) MoraLedgerEnter(command->out, command->summary);
  PetscCall(MoraSummaryWrite(command->comm, command->out, command->summary));
  if (MoraCommandIsFirst(command)) p = Place(command, failed);
  PetscCallMPI(MPI_Bcast(&p, sizeof(p), MPI_BYTE, 0, command->comm));
  PetscCheck(!p.fault, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
             "cannot move the results into '%s': %s; they are in '%s' until the next run",
             command->folder, strerror(p.fault), command->out);
  memcpy(command->out, p.place.text, sizeof(command->out));
  if (p.obstacle[0])
    MoraWarnAndFail(command, "the results are in %s, since the folder changed during the run: %s",
                    command->out, p.obstacle);
  else if (strcmp(command->out, command->folder) != 0)
    MoraReport(command, "earlier", "the finished results in %s stay, since this run failed",
               command->folder);
  PetscFunctionReturn(PETSC_SUCCESS);
}
