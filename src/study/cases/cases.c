/* What a case is: its values and its options. */
#include "study/cases/cases.h"
#include "base/interrupt.h"
#include "problem/options/database.h"
#include "problem/options/options.h"

static const double PATIENCE = 10; /* seconds, for the other ranks of a team to meet an error */

static PetscErrorCode ReadShard(MoraCases cases)
{
  const char *text;
  char       *end;

  PetscFunctionBegin;
  PetscCall(MoraOptionText("-shard", &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  const long shard = strtol(text, &end, 10), count = *end == '/' ? strtol(end + 1, &end, 10) : 0;

  MoraRequire(!*end && shard >= 1 && shard <= count && count <= MORA_MOST_CASES,
              "-shard %s is not a part of a sweep; write -shard 2/8 for the second of eight", text);
  MoraRequire(!cases->merge, "-merge joins the shards and computes none; drop -shard");
  cases->shard   = (PetscInt)shard;
  cases->nshards = (PetscInt)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Watch(MoraCases cases, const char *name)
{
  const size_t size = strlen(name) + 2;

  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&cases->arena, cases->nwatched, &cases->watched));
  PetscCall(MoraArenaNew(&cases->arena, size, &cases->watched[cases->nwatched]));
  MoraAppend(cases->watched[cases->nwatched++], size, "-%s", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WatchOptions(MoraCases cases)
{
  MoraCombinations c = cases->combinations;
  const char      *name;
  json_t          *value;

  PetscFunctionBegin;
  json_object_foreach((json_t *)cases->lists.options, name, value) PetscCall(Watch(cases, name));
  for (PetscInt k = 0; k < c->nswept; k++)
    if (c->swept[k].option) PetscCall(Watch(cases, c->swept[k].name.text));
  PetscCall(MoraArenaNew(&cases->arena, cases->nwatched + 1, &cases->used));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCasesCreate(MPI_Comm comm, MoraProblem problem, const MoraLists *lists,
                               PetscInt nlevels, MoraCases *result)
{
  const char *text;
  char       *end = "";

  PetscFunctionBegin;
  PetscCall(PetscNew(result));
  MoraCases cases = *result;

  cases->lists = *lists;
  PetscCall(MoraCombinationsCreate(problem, lists, &cases->combinations));
  MoraRequire(
      (double)cases->combinations->n * nlevels <= MORA_MOST_CASES,
      "with -refine the lists make %.0f cases, and a sweep has at most %d; shorten or split "
      "them",
      (double)cases->combinations->n * nlevels, MORA_MOST_CASES);
  cases->nlevels = nlevels;
  cases->n       = cases->combinations->n * nlevels;
  PetscCall(MoraArenaNew(&cases->arena, cases->n, &cases->record));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-merge", &cases->merge, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-fresh", &cases->fresh, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-dry_run", &cases->dry, NULL));
  if (cases->merge) cases->fresh = PETSC_FALSE; /* it was meant for the shards */
  PetscCall(ReadShard(cases));
  PetscCall(MoraOptionText("-ranks_per_case", &text));
  const long size = text ? strtol(text, &end, 10) : 1;

  MoraRequire(!*end && size >= 1 && size <= INT_MAX,
              "-ranks_per_case takes a positive whole number, not %s", text);
  PetscCall(
      MoraTeamsCreate(comm, cases->merge || cases->dry ? 1 : (PetscMPIInt)size, &cases->teams));
  PetscCall(WatchOptions(cases));
  cases->digest = MoraCasesDigestFormat1(cases);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCasesDestroy(MoraCases *cases)
{
  MoraCases c = *cases;

  PetscFunctionBegin;
  if (!c) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; c->record && i < c->n; i++) json_decref(c->record[i]);
  PetscCall(MoraTeamsDestroy(&c->teams));
  PetscCall(MoraCombinationsDestroy(&c->combinations));
  PetscCall(MoraArenaDestroy(&c->arena));
  PetscCall(PetscFree(*cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MoraChoice *MoraCasesChoice(MoraCases cases, PetscInt index, PetscInt k)
{
  return cases->combinations->combination[index / cases->nlevels].choice[k];
}

static bool Sets(MoraCases cases, PetscInt index, const char *option)
{
  MoraCombinations c = cases->combinations;
  const PetscInt   k = MoraCombinationsFind(c, option);

  return k >= 0 && c->swept[k].option && MoraCasesChoice(cases, index, k) != &c->swept[k].otherwise;
}

/* A case that fixes the step by one option does without the problem file's others. */
static PetscErrorCode SettleRivals(MoraCases cases, PetscInt index)
{
  bool swept = false, set = false;

  PetscFunctionBegin;
  for (int k = 0; k < MORA_NUM_STEP_OPTIONS; k++) {
    swept = swept || MoraCombinationsFind(cases->combinations, MoraStepOptions[k] + 1) >= 0;
    set   = set || Sets(cases, index, MoraStepOptions[k] + 1);
  }
  for (int k = 0; k < MORA_NUM_STEP_OPTIONS && swept; k++) {
    const char *option = MoraStepOptions[k], *name = option + 1;
    const char *value = json_string_value(json_object_get(cases->lists.options, name));

    if (!value || json_object_get(cases->lists.given, name) || Sets(cases, index, name)) continue;
    PetscCall(set ? PetscOptionsClearValue(NULL, option)
                  : PetscOptionsSetValue(NULL, option, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCasesApply(MoraCases cases, PetscInt index)
{
  MoraCombinations c = cases->combinations;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < c->nswept; k++) {
    const MoraChoice *choice = MoraCasesChoice(cases, index, k);
    const char       *option = c->swept[k].option, *name = c->swept[k].name.text;
    MoraEntry *resolved = option ? MoraEntriesFind(&c->problem->resolved.options, option) : NULL;

    if (resolved)
      resolved->value[1].text = NULL; /* an equal number is not the last case's formula */
    if (!option) MoraEntriesFind(&c->problem->let, name)->value[0] = choice->source;
    else if (choice->source.text || json_object_get(cases->lists.options, name))
      PetscCall(PetscOptionsSetValue(NULL, option, choice->source.text));
    else PetscCall(PetscOptionsClearValue(NULL, option));
  }
  PetscCall(SettleRivals(cases, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCaseBegin(MoraCases cases, MPI_Comm comm, PetscInt index, MoraCase *one)
{
  *one = (MoraCase){.comm    = comm,
                    .problem = cases->combinations->problem,
                    .cases   = cases,
                    .index   = index,
                    .level   = index % cases->nlevels};
  return MoraCasesApply(cases, index);
}

PetscErrorCode MoraCasesContain(MoraCases cases, PetscErrorCode code)
{
  const bool shared = !code || code == MORA_ERR_INPUT || cases->teams.size == 1;

  if (code == MORA_ERR_STOPPED) return code;
  return shared || MoraAllArrive(cases->teams.meeting, PATIENCE) ? PETSC_SUCCESS : code;
}

PetscErrorCode MoraCasesNoteOptions(MoraCases cases)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < cases->nwatched; k++) {
    PetscBool used = PETSC_TRUE;

    if (!cases->used[k]) PetscCall(PetscOptionsUsed(NULL, cases->watched[k] + 1, &used));
    cases->used[k] = used;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An option may have been read only by cases that did not run this time. */
PetscErrorCode MoraCasesShareOptions(MoraCases cases)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cases->used, (int)cases->nwatched, MPI_INT, MPI_MAX,
                             cases->teams.all));
  for (PetscInt k = 0; k < cases->nwatched; k++) {
    PetscBool set;

    if (cases->used[k] || cases->ncomputed < cases->n)
      PetscCall(PetscOptionsHasName(NULL, NULL, cases->watched[k], &set));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *MoraCasesStatus(MoraCases cases, PetscInt index)
{
  const json_t *record = cases->record[index];

  return record ? json_string_value(json_object_get(record, "status")) : "missing";
}

PetscReal MoraCasesNumber(MoraCases cases, PetscInt index, const char *key)
{
  const json_t *value = json_object_get(cases->record[index], key);

  return json_is_number(value) ? json_number_value(value) : NAN;
}

void MoraCasesDescribe(MoraCases cases, PetscInt index, char text[MORA_MESSAGE_SIZE])
{
  MoraCombinations c = cases->combinations;

  for (PetscInt k = 0, listed = 0; k < c->nswept; k++) {
    const char *value = MoraCasesChoice(cases, index, k)->source.text;

    if (c->swept[k].varies && value)
      MoraAppend(text, MORA_MESSAGE_SIZE, "%s%s = %s", listed++ ? ", " : "", c->swept[k].name.text,
                 value);
  }
}
