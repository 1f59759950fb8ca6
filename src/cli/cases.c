/* What the commands over lists of values share. */
#include "cli/cli.h"
#include "cli/readings.h"
#include "cli/shortage.h"
#include "cli/signals.h"
#include "output/progress.h"

enum { FAILURES_TOLD = 10, WARNINGS_TOLD = 3 };

/* Swept options are spelled as others are, so each stands in the database for the while. */
static PetscErrorCode CheckSweptOptions(MoraCases cases)
{
  MoraCombinations c = cases->combinations;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < c->nswept; k++)
    if (c->swept[k].option) PetscCall(PetscOptionsSetValue(NULL, c->swept[k].option, NULL));
  PetscCall(CheckSpelling(c->problem));
  PetscCall(MoraCasesApply(cases, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseListsInOptions(const Invocation *invocation)
{
  static const char *const names[] = {"elements", "steps",        "degree",  "continuity",
                                      "ts_dt",    "ts_time_step", "ts_type", "tol"};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < MORA_LENGTH(names); k++) {
    const char *value = json_string_value(json_object_get(invocation->given, names[k]));

    MoraRequire(!value || !strpbrk(value, ",:") || strchr(value, '('),
                "-%s takes one value; write a list as %s=%s", names[k], names[k], value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvocationReadCases(Invocation *invocation, bool defaults, PetscInt nlevels,
                                   MoraCases *cases)
{
  const MoraLists lists = {.nassignments = invocation->arguments.nassignments,
                           .assignment   = invocation->arguments.assignment,
                           .defaults     = defaults,
                           .given        = invocation->given,
                           .options      = json_object_get(invocation->summary, "options")};

  PetscFunctionBegin;
  PetscCall(RefuseListsInOptions(invocation));
  PetscCall(MoraCasesCreate(invocation->comm, invocation->problem, &lists, nlevels, cases));
  PetscCall(CheckSweptOptions(*cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MoraProgress bar;
  PetscInt     ntodo;
} Progress;

static void Show(void *context, double share, PetscInt finished)
{
  Progress *progress = context;

  MoraProgressUpdate(&progress->bar, share, "%d of %d cases", (int)finished, (int)progress->ntodo);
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

static PetscErrorCode ReportInput(const Invocation *invocation, MoraCases cases)
{
  json_t *swept = ListSwept(cases->combinations);

  PetscFunctionBegin;
  json_object_set_new(invocation->summary, "swept", swept);
  PetscCall(ReportReadingsOfCases(invocation, cases, swept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ReportPlan(const Invocation *invocation, MoraCases cases)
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
  Report(invocation, "cases", "%s", text);
  if (cases->ndamaged && cases->ntodo)
    Warn(invocation, "%d of the records in '%s/records' %s damaged, and will not be used",
         (int)cases->ndamaged, invocation->folder, cases->ndamaged > 1 ? "are" : "is");
}

/* Runs one stage of the work. A team that runs out of memory as a whole loses only its case. */
static PetscErrorCode InTeams(PetscErrorCode (*stage)(MoraCases, const MoraJob *, const char *),
                              MoraCases cases, const MoraJob *job, const char *folder)
{
  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(ShortageErrorHandler, &cases->teams.meeting));
  const PetscErrorCode code = stage(cases, job, folder);
  PetscCall(PetscPopErrorHandler());
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvocationRehearseCases(Invocation *invocation, MoraCases cases, const MoraJob *job)
{
  PetscFunctionBegin;
  PetscCall(InTeams(MoraCasesPlan, cases, job, invocation->folder));
  PetscCall(InvocationRequireOwnFolder(invocation));
  PetscCall(ReportInput(invocation, cases));
  ReportPlan(invocation, cases);
  Report(invocation, "folder", "%s", invocation->folder);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shard writes only a journal of its own, so it needs no claim on the folder. */
static PetscErrorCode EnterFolder(Invocation *invocation, MoraCases cases)
{
  PetscFunctionBegin;
  PetscCall(cases->nshards ? InvocationRequireOwnFolder(invocation)
                           : InvocationMakeFolder(invocation));
  SignalsSetLastWords("the finished cases are in %s/records, and %s computes the rest",
                      invocation->folder,
                      cases->fresh ? "the command without -fresh" : "the same command");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InvocationRunCases(Invocation *invocation, MoraCases cases, const MoraJob *job)
{
  PetscFunctionBegin;
  MoraRequire(!cases->dry, "mora %s has no -dry_run", invocation->arguments.command);
  PetscCall(InTeams(MoraCasesPlan, cases, job, invocation->folder));
  PetscCall(EnterFolder(invocation, cases));
  PetscCall(ReportInput(invocation, cases));
  ReportPlan(invocation, cases);
  Progress progress = {.ntodo = cases->ntodo};

  MoraProgressBegin(invocation->comm, &progress.bar);
  cases->show               = Show;
  cases->show_context       = &progress;
  const PetscErrorCode code = InTeams(MoraCasesRun, cases, job, invocation->folder);
  cases->show_context       = NULL;
  MoraProgressEnd(&progress.bar);
  PetscCall(code);
  if (cases->teams.in_turn && cases->teams.n > 1)
    Warn(invocation,
         "a lock on a file in '%s' does not hold for all ranks, so they took the cases in turn; "
         "for a better balance, use a folder that all nodes share and can lock",
         invocation->folder);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void NameCase(MoraCases cases, PetscInt index, char name[MORA_MESSAGE_SIZE])
{
  char values[MORA_MESSAGE_SIZE] = "";

  MoraCasesDescribe(cases, index, values);
  MoraAppend(name, MORA_MESSAGE_SIZE, values[0] ? "case %d (%s)" : "case %d", (int)index + 1,
             values);
}

/* Warnings that begin alike are of one kind, and the first stands for the others. */
static void TellWarnings(const Invocation *invocation, MoraCases cases)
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
    Warn(invocation, "%s: %s", name, kind[k]);
  }
}

static void TellFailures(const Invocation *invocation, MoraCases cases)
{
  for (PetscInt i = 0, told = 0; i < cases->n && told < FAILURES_TOLD; i++) {
    const char *message = json_string_value(json_object_get(cases->record[i], "message"));
    char        text[MORA_MESSAGE_SIZE] = "";

    if (!message) continue;
    NameCase(cases, i, text);
    Warn(invocation, "%s %s: %s", text, MoraCasesStatus(cases, i), message);
    told++;
  }
}

PetscErrorCode InvocationFinishCases(Invocation *invocation, MoraCases cases)
{
  const int total                      = (int)(cases->nreused + cases->ntodo);
  char      failure[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  TellWarnings(invocation, cases);
  TellFailures(invocation, cases);
  if (cases->nfailed)
    MoraAppend(failure, sizeof(failure), "%d of %d cases failed", (int)cases->nfailed, total);
  if (cases->nmissing)
    MoraAppend(failure, sizeof(failure),
               "%s%d of %d cases are missing; run the shards again, or the sweep without -merge",
               failure[0] ? "; " : "", (int)cases->nmissing, total);
  if (cases->nshards) {
    Report(invocation, "records", "%s/records; -merge makes the table", invocation->folder);
    PetscCall(InvocationConclude(invocation, failure));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  json_object_set_new(invocation->summary, "cases",
                      json_pack("{s:i, s:i, s:i, s:i, s:i}", "total", total, "reused",
                                (int)cases->nreused, "computed", (int)cases->ncomputed, "failed",
                                (int)cases->nfailed, "missing", (int)cases->nmissing));
  PetscCall(InvocationFinish(invocation, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
