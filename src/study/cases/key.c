/* The key under which a case is stored: a digest of the problem, the values and the options that
   are in effect for it, wherever they were written. Stored records are found by it, so it must
   never change. Its parts are added up, so that their order does not matter. */
#include "problem/identity.h"
#include "study/cases/cases.h"

#include <inttypes.h>

static uint64_t Start(const char *name)
{
  return MoraDigestText(MORA_DIGEST_BASIS, name);
}

/* A file is looked for both from the working folder and beside the problem file. */
static uint64_t DigestNamedFile(MoraProblem problem, const char *name, size_t length)
{
  const char *slash                    = strrchr(problem->name, '/');
  const int   skip                     = slash ? (int)(slash + 1 - problem->name) : 0;
  char        path[PETSC_MAX_PATH_LEN] = "";

  MoraAppend(path, sizeof(path), "%.*s%.*s", skip, problem->name, (int)length, name);
  const uint64_t beside = MoraDigestFile(0, path);
  const uint64_t here   = slash ? MoraDigestFile(0, path + strnlen(path, (size_t)skip)) : beside;

  if (!here || here == beside) return beside;
  return beside ? MoraDigestFinish(here) + beside : here;
}

/* The value may name a file, such as a mesh, or one for each direction. */
static uint64_t DigestOption(MoraProblem problem, const char *name, const char *value)
{
  uint64_t digest = MoraDigestValue(Start(name), value);

  if (strchr(value, ',')) digest += DigestNamedFile(problem, value, strlen(value));
  for (const char *part = value; *part; part += strspn(part, ", ")) {
    const size_t length = strcspn(part, ",");

    digest = MoraDigestFinish(digest + DigestNamedFile(problem, part, length));
    part += length;
  }
  return MoraDigestFinish(digest);
}

/* A swept value that is one number counts as that number, which is put in `numeral`. */
static const char *ValueOf(const MoraChoice *choice, MoraNumeral *numeral)
{
  if (isnan(choice->number)) return choice->source.text;
  *numeral = MoraWriteNumber(choice->number);
  return numeral->text;
}

/* Means count too, since a case that fails is stored. */
static uint64_t DigestOptions(MoraCases cases, PetscInt index)
{
  MoraCombinations c       = cases->combinations;
  json_t          *options = json_copy((json_t *)cases->lists.options), *value;
  const char      *name;
  uint64_t         sum = 0;

  for (PetscInt k = 0; k < c->nswept; k++) {
    const MoraChoice *choice = MoraCasesChoice(cases, index, k);
    MoraNumeral       numeral;

    if (c->swept[k].option && choice != &c->swept[k].otherwise)
      json_object_set_new(options, c->swept[k].name.text,
                          json_string_nocheck(ValueOf(choice, &numeral)));
  }
  json_object_foreach(options, name, value)
  {
    if (MoraOptionGetRole(name) == MORA_OPTION_INCIDENTAL) continue;
    sum += DigestOption(c->problem, name, json_is_string(value) ? json_string_value(value) : "");
  }
  json_decref(options);
  return sum;
}

static uint64_t DigestParameters(MoraCases cases, PetscInt index)
{
  MoraCombinations c   = cases->combinations;
  uint64_t         sum = 0;

  for (PetscInt j = 0; j < c->problem->let.n; j++) {
    const MoraEntry  *entry = &c->problem->let.entry[j];
    const PetscInt    k     = MoraCombinationsFind(c, entry->name.text);
    const MoraChoice *choice =
        k >= 0 && !c->swept[k].option ? MoraCasesChoice(cases, index, k) : NULL;
    MoraNumeral numeral;

    sum += MoraDigestFinish(MoraDigestValue(
        Start(entry->name.text), choice ? ValueOf(choice, &numeral) : entry->value->text));
  }
  return sum;
}

static uint64_t DigestProblem(MoraProblem problem)
{
  MoraMark marks[MORA_NUM_PROBLEM_MARKS];
  uint64_t sum =
      MoraEntriesMark("time", &(MoraEntries){&problem->time, problem->time.n > 0}).digest;

  (void)MoraProblemGetMarks(problem, marks); /* without its tables, the case is refused */
  for (PetscInt k = 0; k < MORA_LENGTH(marks); k++)
    sum += MoraDigestFinish(Start(marks[k].name) + marks[k].digest);
  return sum;
}

json_t *MoraCasesKey(MoraCases cases, const MoraJob *job, PetscInt index)
{
  return json_sprintf("%s-%016" PRIx64 "-%016" PRIx64 "-%016" PRIx64 "-%d", job->name,
                      DigestProblem(cases->combinations->problem), DigestParameters(cases, index),
                      DigestOptions(cases, index), (int)(index % cases->nlevels));
}
