/* Which cases are to be computed, in which order, and whether any of them can be. */
#include "problem/model.h"
#include "study/cases/cases.h"

/* What setting up a case costs, in the unit of a job's estimate. */
static const double OVERHEAD = 2e4;

/* The ranks share the estimates. A case that has none will be refused, which is cheap. */
static PetscErrorCode Estimate(MoraCases cases, const MoraJob *job)
{
  const MoraTeams *teams = &cases->teams;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&cases->arena, cases->n, &cases->cost));
  for (PetscInt i = teams->rank; i < cases->n; i += teams->n * teams->size) {
    PetscReal cost = 0;
    MoraCase  one;

    PetscCall(MoraCaseBegin(cases, PETSC_COMM_SELF, i, &one));
    if (job->estimate && (job->estimate(&one, job->context, &cost) || !isfinite(cost))) cost = 0;
    cases->cost[i] = cost + OVERHEAD;
  }
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, cases->cost, (int)cases->n, MPI_DOUBLE, MPI_SUM, teams->all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int DearestFirst(const void *a, const void *b, void *costs)
{
  const PetscInt i = *(const PetscInt *)a, j = *(const PetscInt *)b;
  const double  *cost = costs;

  return cost[i] > cost[j] ? -1 : cost[i] < cost[j] ? 1 : (i > j) - (i < j);
}

/* Keeps this shard's cases. They are dealt to and fro, dearest first, which evens out the shards
   and does not depend on what has been computed. */
static void KeepShard(MoraCases cases)
{
  const PetscInt n = cases->nshards;

  cases->ntodo = 0;
  for (PetscInt k = 0; k < cases->n; k++)
    if ((k / n % 2 ? n - k % n : k % n + 1) == cases->shard)
      cases->todo[cases->ntodo++] = cases->todo[k];
}

/* A refusal may have come from the machine, as for lack of memory, and another release may compute
   otherwise. Such records are good only for -merge, which computes nothing. */
static bool IsCurrent(const json_t *record)
{
  const char *release = json_string_value(json_object_get(record, "mora"));

  return release && !strcmp(release, MORA_VERSION) &&
         strcmp(json_string_value(json_object_get(record, "status")), "refused") != 0;
}

/* The records of a case that has been applied, in the present format and in format 1; or null. */
static void FindRecords(MoraCases cases, const MoraJob *job, PetscInt index, const json_t *records,
                        json_t *found[2])
{
  json_t *keys[] = {MoraCasesKey(cases, job, index), MoraCasesKeyFormat1(cases, job, index)};

  for (int k = 0; k < 2; k++) {
    found[k] = json_object_get(records, json_string_value(keys[k]));
    json_decref(keys[k]);
  }
}

/* Otherwise a run that resumes after -fresh would take the old records for those that it lacks. */
PetscErrorCode MoraCasesRevoke(MoraCases cases, const MoraJob *job, MoraJournal *journal)
{
  json_t *records = MoraRecordsRead(journal->folder, &(PetscInt){0}), *found[2];

  PetscFunctionBegin;
  for (PetscInt k = 0; json_object_size(records) && k < cases->ntodo; k++) {
    PetscCall(MoraCasesApply(cases, cases->todo[k]));
    FindRecords(cases, job, cases->todo[k], records, found);
    for (int j = 0; j < 2; j++)
      if (found[j]) MoraJournalRevoke(journal, found[j]);
  }
  json_decref(records);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepMissing(MoraCases cases, const MoraJob *job, const char *folder)
{
  json_t  *records = cases->fresh ? NULL : MoraRecordsRead(folder, &cases->ndamaged), *found[2];
  PetscInt kept    = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; json_object_size(records) && k < cases->ntodo; k++) {
    const PetscInt i = cases->todo[k];

    PetscCall(MoraCasesApply(cases, i));
    FindRecords(cases, job, i, records, found);
    json_t *record  = found[0] ? found[0] : found[1];
    bool    lacking = false;

    if (record && job->lacks) PetscCall(job->lacks(record, &lacking));
    if (record && !lacking && (cases->merge || IsCurrent(record)))
      cases->record[i] = json_incref(record);
    else cases->todo[kept++] = i;
    cases->nreused += cases->record[i] != NULL;
  }
  cases->ntodo -= cases->nreused;
  json_decref(records);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(MoraCases cases, const MoraJob *job, PetscInt index,
                            PetscErrorCode *code)
{
  MoraCase one;

  PetscFunctionBegin;
  PetscCall(MoraCaseBegin(cases, cases->teams.team, index, &one));
  *code = job->check(&one, job->context);
  PetscCall(MoraCasesContain(cases, *code));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFormulas(MoraCombinations c, MoraModel model)
{
  MoraValue value;

  PetscFunctionBegin;
  for (const MoraCombination *row = c->combination; row < c->combination + c->n; row++)
    for (PetscInt k = 0; k < c->nswept; k++)
      if (!c->swept[k].option && isnan(row->choice[k]->number) && !row->choice[k]->table &&
          row->choice[k] != &c->swept[k].otherwise &&
          (row == c->combination || row->choice[k] != row[-1].choice[k]))
        PetscCall(MoraScopeFormula(&model->scope, &row->choice[k]->source, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A value that is no formula is a slip of the pen, not a case that fails. */
static PetscErrorCode RequireFormulas(MoraCases cases, PetscInt sound)
{
  MoraModel model;

  PetscFunctionBegin;
  PetscCall(MoraCasesApply(cases, sound));
  PetscCall(MoraModelCreate(cases->combinations->problem, &model));
  const PetscErrorCode code = ReadFormulas(cases->combinations, model);
  PetscCall(MoraModelDestroy(&model));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The teams try cases, cheapest first, until one passes. If none does, all meet the refusal of the
   first. */
static PetscErrorCode RequireSoundCase(MoraCases cases, const MoraJob *job)
{
  const MoraTeams *teams = &cases->teams;
  PetscErrorCode   code  = PETSC_SUCCESS;
  PetscInt         sound = -1;

  PetscFunctionBegin;
  for (PetscInt last = cases->n - 1; last >= 0 && sound < 0; last -= teams->n) {
    const PetscInt k = last - teams->index;

    if (k >= 0) PetscCall(Check(cases, job, cases->todo[k], &code));
    if (k >= 0 && !code) sound = cases->todo[k];
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sound, 1, MPIU_INT, MPI_MAX, teams->all));
  }
  if (sound < 0) {
    PetscCall(Check(cases, job, 0, &code));
    PetscCall(code);
  }
  PetscCall(RequireFormulas(cases, PetscMax(sound, 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCasesPlan(MoraCases cases, const MoraJob *job, const char *folder)
{
  MPI_Comm all = cases->teams.all;

  PetscFunctionBegin;
  PetscCall(Estimate(cases, job));
  PetscCall(MoraArenaNew(&cases->arena, cases->n, &cases->todo));
  for (; cases->ntodo < cases->n; cases->ntodo++) cases->todo[cases->ntodo] = cases->ntodo;
  qsort_r(cases->todo, (size_t)cases->n, sizeof(*cases->todo), DearestFirst, cases->cost);
  if (!cases->merge) PetscCall(RequireSoundCase(cases, job));
  if (cases->nshards) KeepShard(cases);
  if (folder && cases->teams.rank == 0) PetscCall(KeepMissing(cases, job, folder));
  PetscCallMPI(MPI_Bcast(&cases->nreused, 1, MPIU_INT, 0, all));
  PetscCallMPI(MPI_Bcast(&cases->ntodo, 1, MPIU_INT, 0, all));
  PetscCallMPI(MPI_Bcast(cases->todo, (int)cases->ntodo, MPIU_INT, 0, all));
  MoraRequire(!cases->merge || cases->nreused,
              "'%s' holds no records of this sweep; give -merge the arguments that the shards had",
              folder);
  for (PetscInt k = 0; k < cases->ntodo; k++) cases->total += cases->cost[cases->todo[k]];
  PetscFunctionReturn(PETSC_SUCCESS);
}
