/* The key of a case in records of format 1, which holds the text of the whole problem file. Stored
   records are found by it, so it must never change. */
#include "base/digest.h"
#include "problem/file/data.h"
#include "study/cases/cases.h"

#include <inttypes.h>

/* The options that say how a sweep is run or shown, and change no result. */
static bool IsIncidental(const char *name)
{
  static const char *const names[] = {
      "out",   "overwrite", "plot",           "progress",   "refine", "shard",
      "merge", "fresh",     "ranks_per_case", "table_norm", "dry_run"};

  for (PetscInt k = 0; k < MORA_LENGTH(names); k++)
    if (!strcasecmp(name, names[k])) return true;
  return !strncmp(name, "log_", 4) || !strncmp(name, "malloc_", 7) || !strncmp(name, "options_", 8);
}

/* The value may name a file, such as a mesh, or one for each direction. It is looked for both from
   the working folder and beside the problem file. */
static uint64_t DigestValue(uint64_t digest, MoraProblem problem, const char *value)
{
  const char *slash = strrchr(problem->name, '/');

  digest = MoraDigestText(digest, value);
  for (const char *part = value; part; part = strchr(part, ',')) {
    part += *part == ',';
    for (int k = 0; k < (slash ? 4 : 2); k++) {
      char path[PETSC_MAX_PATH_LEN] = "";

      MoraAppend(path, sizeof(path), "%.*s%.*s", k / 2 ? (int)(slash + 1 - problem->name) : 0,
                 problem->name, (int)strcspn(part, k % 2 ? "," : ""), part);
      digest = MoraDigestFile(digest, path);
    }
  }
  return digest;
}

/* A sum over the options, so that their order does not matter. */
uint64_t MoraCasesDigestFormat1(MoraCases cases)
{
  MoraProblem problem = cases->combinations->problem;
  uint64_t    digest  = MoraDigestText(MORA_DIGEST_BASIS, problem->document);
  const char *name;
  json_t     *value;

  json_object_foreach((json_t *)cases->lists.options, name, value)
  {
    if (IsIncidental(name)) continue;
    digest += MoraDigestFinish(DigestValue(MoraDigestText(MORA_DIGEST_BASIS, name), problem,
                                           json_is_string(value) ? json_string_value(value) : ""));
  }
  return digest;
}

json_t *MoraCasesKeyFormat1(MoraCases cases, const MoraJob *job, PetscInt index)
{
  MoraCombinations c      = cases->combinations;
  uint64_t         digest = 0;

  (void)MoraProblemDigestData(c->problem, &digest); /* without its tables, the case is refused */
  for (PetscInt k = 0; k < c->nswept; k++) {
    const MoraChoice *choice = MoraCasesChoice(cases, index, k);
    const uint64_t    name   = MoraDigestText(MORA_DIGEST_BASIS, c->swept[k].name.text);

    if (choice == &c->swept[k].otherwise) continue;
    const char *text = isnan(choice->number) ? choice->source.text : NULL;

    digest += MoraDigestFinish(
        text && c->swept[k].option
            ? DigestValue(name, c->problem, text)
            : MoraDigestText(name, text ? text : MoraWriteNumber(choice->number).text));
  }
  return json_sprintf("%s-%016" PRIx64 "-%016" PRIx64 "-%d", job->name, cases->digest, digest,
                      (int)(index % cases->nlevels));
}
