/* What the commands over lists of values share. */
#include "command/command.h"
#include "command/readings.h"

#include <signal.h>

/* At most this many are reported; table.csv has all. */
enum { FAILURES_TOLD = 10, WARNINGS_TOLD = 3 };

/* Swept options are spelled as others are, so each stands in the database for the while. */
static PetscErrorCode CheckSweptOptions(MoraCommand command, MoraCases cases)
{
  MoraCombinations c = cases->combinations;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < c->nswept; k++)
    if (c->swept[k].option) PetscCall(PetscOptionsSetValue(NULL, c->swept[k].option, NULL));
  PetscCall(MoraCheckSpelling(command));
  PetscCall(MoraCasesApply(cases, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseListsInOptions(MoraCommand command)
{
  static const char *const names[] = {"elements", "steps",        "degree",  "continuity",
                                      "ts_dt",    "ts_time_step", "ts_type", "tol",
                                      "atol",     "step_grading"};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(names); k++) {
    const char *value = json_string_value(json_object_get(command->given, names[k]));

    MoraRequire(!value || !strpbrk(value, ",:") || strchr(value, '('),
                "-%s takes one value; write a list as %s=%s", names[k], names[k], value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandReadCases(MoraCommand command, bool defaults, PetscInt nlevels,
                                    MoraCases *cases)
{
  const MoraLists lists = {.nassignments = command->nassignments,
                           .assignment   = command->assignment,
                           .defaults     = defaults,
                           .given        = command->given,
                           .options      = json_object_get(command->summary, "options")};

  PetscFunctionBegin;
  PetscCall(RefuseListsInOptions(command));
  PetscCall(MoraCasesCreate(command->comm, command->problem, &lists, nlevels, cases));
  MoraRequire(command->folder[0] || !((*cases)->nshards || (*cases)->merge),
              "-shard and -merge work on the records in a folder; name it with -out");
  /* The key of a record cannot tell whether a C function has changed. */
  if (command->problem->nfunctions && !(*cases)->merge) (*cases)->fresh = PETSC_TRUE;
  PetscCall(CheckSweptOptions(command, *cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Show(MoraCases cases, double share)
{
  MoraReportProgress(cases->context, share, cases->ncomputed, cases->ntodo);
}

static bool IsStopped(MoraCases cases)
{
  const int asked = MoraCommandPoll(cases->context);

  return asked && asked != SIGUSR1; /* each finished case is saved anyway */
}

/* Each name with its values as they were written, in the order of their first use. */
static json_t *ListSwept(MoraCombinations c)
{
  json_t *swept = json_object();

  for (PetscInt k = 0; k < c->nswept; k++) {
    json_t *values = json_array(), *seen = json_object();

    for (const MoraCombination *row = c->combination; row < c->combination + c->n; row++) {
      const char *text = row->choice[k]->source.text;

      if (!text || json_object_get(seen, text)) continue;
      json_object_set_new_nocheck(seen, text, json_true());
      json_array_append_new(values, MoraJsonText(text));
    }
    json_object_set_new(swept, c->swept[k].name.text, values);
    json_decref(seen);
  }
  return swept;
}

static PetscErrorCode ReportInput(MoraCommand command, MoraCases cases)
{
  json_t *swept = ListSwept(cases->combinations);

  PetscFunctionBegin;
  json_object_set_new(command->summary, "swept", swept);
  PetscCall(MoraReportReadingsOfCases(command, cases, swept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ReportPlan(MoraCommand command, MoraCases cases)
{
  const MoraTeams *teams     = &cases->teams;
  char             text[256] = "";

  MoraAppend(text, sizeof(text), "%d", (int)(cases->nreused + cases->ntodo));
  if (cases->nshards)
    MoraAppend(text, sizeof(text), " in shard %d of %d", (int)cases->shard, (int)cases->nshards);
  if (cases->nreused) MoraAppend(text, sizeof(text), "; %d done before", (int)cases->nreused);
  const bool computes = cases->ntodo && !cases->merge;

  if (computes && cases->nreused)
    MoraAppend(text, sizeof(text), ", %d to compute", (int)cases->ntodo);
  if (computes && !cases->dry && teams->n * teams->size > 1)
    MoraAppend(text, sizeof(text), "; %d at a time, each on %d rank%s", teams->n, teams->size,
               teams->size > 1 ? "s" : "");
  MoraReport(command, "cases", "%s", text);
  if (cases->ndamaged && cases->ntodo)
    MoraWarn(command, "%d of the records in '%s/records' %s damaged, and will not be used",
             (int)cases->ndamaged, command->folder, cases->ndamaged > 1 ? "are" : "is");
}

/* Runs one stage of the work. A team that runs out of memory as a whole loses only its case. */
static PetscErrorCode InTeams(PetscErrorCode (*stage)(MoraCases, const MoraJob *, const char *),
                              MoraCommand command, MoraCases cases, const MoraJob *job)
{
  const char *folder = command->folder[0] ? command->folder : NULL;

  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(command->host ? command->host->on_error : MoraQuietErrorHandler,
                                  &cases->teams.meeting));
  const PetscErrorCode code = stage(cases, job, folder);
  PetscCall(PetscPopErrorHandler());
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandRehearseCases(MoraCommand command, MoraCases cases, const MoraJob *job)
{
  PetscFunctionBegin;
  PetscCall(InTeams(MoraCasesPlan, command, cases, job));
  PetscCall(MoraCommandRequireOwnFolder(command));
  PetscCall(ReportInput(command, cases));
  ReportPlan(command, cases);
  if (command->folder[0]) MoraReport(command, "folder", "%s", command->folder);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shard writes only a journal of its own, so it needs no claim on the folder. */
static PetscErrorCode EnterFolder(MoraCommand command, MoraCases cases)
{
  PetscFunctionBegin;
  PetscCall(cases->nshards ? MoraCommandRequireOwnFolder(command) : MoraCommandMakeFolder(command));
  MoraCommandSetLastWords(command, "the finished cases are in %s/records, and %s computes the rest",
                          command->folder,
                          cases->fresh ? "the command without -fresh" : "the same command");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCommandRunCases(MoraCommand command, MoraCases cases, const MoraJob *job)
{
  PetscFunctionBegin;
  MoraRequire(!cases->dry, "mora %s has no -dry_run", MoraCommandKinds[command->kind]);
  PetscCall(InTeams(MoraCasesPlan, command, cases, job));
  PetscCall(EnterFolder(command, cases));
  PetscCall(ReportInput(command, cases));
  ReportPlan(command, cases);
  MoraReportProgress(command, 0, 0, cases->ntodo);
  cases->show       = Show;
  cases->is_stopped = IsStopped;
  cases->context    = command;
  PetscCall(InTeams(MoraCasesRun, command, cases, job));
  if (command->folder[0] && cases->teams.in_turn && cases->teams.n > 1)
    MoraWarn(
        command,
        "a lock on a file in '%s' does not hold for all ranks, so they took the cases in turn; "
        "for a better balance, use a folder that all nodes share and can lock",
        command->folder);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends "case 3 (eps = 1e-4)". */
static void NameCase(MoraCases cases, PetscInt index, char name[MORA_MESSAGE_SIZE])
{
  char values[MORA_MESSAGE_SIZE] = "";

  MoraCasesDescribe(cases, index, values);
  MoraAppend(name, MORA_MESSAGE_SIZE, values[0] ? "case %d (%s)" : "case %d", (int)index + 1,
             values);
}

/* Warnings that begin alike are of one kind, and the first stands for the others. */
static void TellWarnings(MoraCommand command, MoraCases cases)
{
  const char *kind[WARNINGS_TOLD];
  PetscInt    first[WARNINGS_TOLD], count[WARNINGS_TOLD], n = 0;

  for (PetscInt i = 0; i < cases->n; i++) {
    const char *text = json_string_value(json_object_get(cases->record[i], "warning"));
    PetscInt    k    = 0;

    if (!text) continue;
    while (k < n && strncmp(text, kind[k], strcspn(text, "0123456789")) != 0) k++;
    if (k < n) count[k]++;
    else if (n < WARNINGS_TOLD) kind[n] = text, first[n] = i, count[n++] = 1;
  }
  for (PetscInt k = 0; k < n; k++) {
    char name[MORA_MESSAGE_SIZE] = "";

    NameCase(cases, first[k], name);
    if (count[k] > 1) MoraAppend(name, sizeof(name), " and %d more", (int)count[k] - 1);
    MoraWarn(command, "%s: %s", name, kind[k]);
  }
}

static void TellFailures(MoraCommand command, MoraCases cases)
{
  for (PetscInt i = 0, told = 0; i < cases->n && told < FAILURES_TOLD; i++) {
    const char *message = json_string_value(json_object_get(cases->record[i], "message"));
    char        text[MORA_MESSAGE_SIZE] = "";

    if (!message) continue;
    NameCase(cases, i, text);
    MoraWarn(command, "%s %s: %s", text, MoraCasesStatus(cases, i), message);
    told++;
  }
}

PetscErrorCode MoraCommandFinishCases(MoraCommand command, MoraCases cases)
{
  const int total                      = (int)(cases->nreused + cases->ntodo);
  char      failure[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  TellWarnings(command, cases);
  TellFailures(command, cases);
  if (cases->nfailed)
    MoraAppend(failure, sizeof(failure), "%d of %d cases failed", (int)cases->nfailed, total);
  if (cases->nmissing)
    MoraAppend(failure, sizeof(failure), "%s%d of %d cases are missing%s", failure[0] ? "; " : "",
               (int)cases->nmissing, total,
               cases->merge ? "; run the shards again, or the sweep without -merge"
                            : ", since the command was stopped");
  if (cases->nshards) {
    MoraReport(command, "records", "%s/records; -merge makes the table", command->folder);
    PetscCall(MoraCommandConclude(command, failure));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  json_object_set_new(command->summary, "cases",
                      json_pack("{s:i, s:i, s:i, s:i, s:i}", "total", total, "reused",
                                (int)cases->nreused, "computed", (int)cases->ncomputed, "failed",
                                (int)cases->nfailed, "missing", (int)cases->nmissing));
  PetscCall(MoraCommandFinish(command, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
