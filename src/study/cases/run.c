/* Computes the planned cases. Each team stores its records itself, and reports them to the first
   rank without waiting for it. That rank computes too, and reads the reports in passing. */
#include "base/files.h"
#include "base/interrupt.h"
#include "base/json.h"
#include "study/cases/cases.h"

#include <unistd.h>

enum { TAG = 1 };
static const double POLL_INTERVAL = 0.1; /* seconds between looks for reports during a case */

/* Messages on their way: "INDEX RECORD", and at last an empty one. */
typedef struct {
  MoraArena    arena;
  PetscInt     n;
  MPI_Request *request;
} Outbox;

static PetscErrorCode Post(MoraCases cases, PetscInt index, const char *record, Outbox *outbox)
{
  const size_t size = record ? strlen(record) + 16 : 1;
  char        *text;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&outbox->arena, size, &text));
  PetscCall(MoraArenaGrow(&outbox->arena, outbox->n, &outbox->request));
  if (record) MoraAppend(text, size, "%d %s", (int)index, record);
  PetscCallMPI(MPI_Isend(text, (int)strlen(text) + 1, MPI_CHAR, 0, TAG, cases->teams.all,
                         &outbox->request[outbox->n++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void File(MoraCases cases, const char *report)
{
  char      *record;
  const long index = strtol(report, &record, 10);

  if (!*report) {
    cases->nfinished++;
    return;
  }
  json_decref(cases->record[index]);
  cases->record[index] = json_loads(record, 0, NULL);
  cases->spent += cases->cost[index];
  cases->ncomputed++;
}

/* On the first rank. `underway` is the cost of what it has done of its present case. */
static PetscErrorCode ReadReports(MoraCases cases, double underway)
{
  PetscFunctionBegin;
  for (;;) {
    MPI_Status status;
    char      *report;
    int        waiting, size;

    PetscCallMPI(MPI_Iprobe(MPI_ANY_SOURCE, TAG, cases->teams.all, &waiting, &status));
    if (!waiting) break;
    PetscCallMPI(MPI_Get_count(&status, MPI_CHAR, &size));
    PetscCall(PetscMalloc1(size, &report));
    PetscCallMPI(MPI_Recv(report, size, MPI_CHAR, status.MPI_SOURCE, TAG, cases->teams.all,
                          MPI_STATUS_IGNORE));
    File(cases, report);
    PetscCall(PetscFree(report));
  }
  cases->polled = MPI_Wtime();
  if (cases->show && cases->total > 0) cases->show(cases, (cases->spent + underway) / cases->total);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraCaseProgress(MoraCase *one, double share)
{
  MoraCases cases = one->cases;

  if (cases->teams.rank == 0 && MPI_Wtime() - cases->polled > POLL_INTERVAL)
    (void)ReadReports(cases, share * cases->cost[one->index]);
}

/* The key tells records apart; the values are there for readers. */
static json_t *NewRecord(MoraCases cases, const MoraJob *job, PetscInt index)
{
  MoraCombinations c      = cases->combinations;
  json_t          *values = json_object();

  for (PetscInt k = 0; k < c->nswept; k++) {
    const char *text = MoraCasesChoice(cases, index, k)->source.text;

    if (text) json_object_set_new(values, c->swept[k].name.text, MoraJsonText(text));
  }
  return json_pack("{s:i, s:o, s:s, s:o}", "format", MORA_RECORD_FORMAT, "key",
                   MoraCasesKey(cases, job, index), "mora", MORA_VERSION, "values", values);
}

/* The record as one line, which the caller frees. */
static PetscErrorCode Compute(MoraCases cases, const MoraJob *job, PetscInt index, char **line)
{
  const double started = MPI_Wtime();
  const char  *message = NULL;
  MoraCase     one;

  PetscFunctionBegin;
  PetscCall(MoraCaseBegin(cases, cases->teams.team, index, &one));
  one.record                = NewRecord(cases, job, index);
  const PetscErrorCode code = job->compute(&one, job->context);

  if (code && strlen(MoraErrorMessage()) > 1) message = MoraErrorMessage();
  else if (code) (void)PetscErrorMessage(code, &message, NULL);
  else if (one.failure[0]) message = one.failure;
  json_object_set_new(one.record, "seconds", json_real(MPI_Wtime() - started));
  json_object_set_new(one.record, "status",
                      json_string(code             ? "refused"
                                  : one.failure[0] ? "failed"
                                                   : "ok"));
  if (message) json_object_set_new(one.record, "message", MoraJsonText(message));
  *line = MoraRecordSeal(one.record);
  json_decref(one.record);
  PetscCheck(*line, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  PetscCall(MoraCasesContain(cases, code));
  PetscCall(MoraCasesNoteOptions(cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Work(MoraCases cases, const MoraJob *job, MoraJournal *journal,
                           Outbox *outbox)
{
  MoraTeams *teams = &cases->teams;

  PetscFunctionBegin;
  for (;;) {
    char    *line = NULL;
    PetscInt ticket;

    PetscCall(MoraTeamsDraw(teams, cases->is_stopped && cases->is_stopped(cases), &journal->fault,
                            &ticket));
    if (ticket < 0 || ticket >= cases->ntodo) break;
    PetscErrorCode code = Compute(cases, job, cases->todo[ticket], &line);
    if (!code && teams->leads) {
      if (journal->folder) MoraJournalAppend(journal, line);
      code = Post(cases, cases->todo[ticket], line, outbox);
    }
    free(line);
    if (code == MORA_ERR_STOPPED) break; /* the case stays missing */
    PetscCall(code);
    if (teams->rank == 0) PetscCall(ReadReports(cases, 0));
  }
  MoraJournalClose(journal);
  if (teams->leads) PetscCall(Post(cases, 0, NULL, outbox));
  while (teams->rank == 0 && cases->nfinished < teams->n) {
    PetscCall(ReadReports(cases, 0));
    if (cases->nfinished < teams->n) (void)usleep(200);
  }
  PetscCheck(MoraAllArrive(teams->all, INFINITY), PETSC_COMM_SELF, PETSC_ERR_MPI, "MPI failed");
  PetscCallMPI(MPI_Waitall((int)outbox->n, outbox->request, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the nodes share no file system, each team's node gets a folder of its own. */
static PetscErrorCode Prepare(MoraCases cases, const char *folder)
{
  char path[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBegin;
  MoraAppend(path, sizeof(path), "%s/records", folder);
  PetscCall(MoraFolderMake(cases->teams.all, path));
  PetscCall(MoraFolderMake(cases->teams.team, path));
  MoraAppend(path, sizeof(path), "/.counter-%d", (int)cases->shard);
  PetscCall(MoraTeamsOpenCounter(&cases->teams, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(MoraCases cases)
{
  PetscInt counts[] = {cases->ncomputed, 0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < cases->n; i++)
    counts[1] += cases->record[i] && strcmp(MoraCasesStatus(cases, i), "ok") != 0;
  for (PetscInt k = 0; k < cases->ntodo; k++) counts[2] += !cases->record[cases->todo[k]];
  PetscCallMPI(MPI_Bcast(counts, 3, MPIU_INT, 0, cases->teams.all));
  cases->ncomputed = counts[0];
  cases->nfailed   = counts[1];
  cases->nmissing  = counts[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCasesRun(MoraCases cases, const MoraJob *job, const char *folder)
{
  MoraJournal journal = {.folder = folder};
  Outbox      outbox  = {0};

  PetscFunctionBegin;
  if (!cases->merge && cases->ntodo) {
    if (folder) PetscCall(Prepare(cases, folder));
    else cases->teams.in_turn = true;
    if (folder && cases->fresh && cases->teams.rank == 0)
      PetscCall(MoraCasesRevoke(cases, job, &journal));
    PetscCall(Work(cases, job, &journal, &outbox));
    PetscCall(MoraArenaDestroy(&outbox.arena));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &journal.fault, 1, MPI_INT, MPI_MAX, cases->teams.all));
  PetscCheck(!journal.fault, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
             "cannot write in '%s/records': %s; the cases that are stored there will be reused",
             folder, strerror(journal.fault));
  PetscCall(Count(cases));
  PetscCall(MoraCasesApply(cases, 0));
  PetscCall(MoraCasesShareOptions(cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}
