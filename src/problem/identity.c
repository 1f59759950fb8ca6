/* Digests of the parts of a problem, and of the options, on which a result depends. */
#include "problem/identity.h"
#include "base/digest.h"
#include "problem/file/data.h"

#include <fnmatch.h>

/* A colon stands before the heading of a column, in which every character counts. */
uint64_t MoraDigestValue(uint64_t digest, const char *text)
{
  return strchr(text, ':') ? MoraDigestText(digest, text) : MoraDigestFormula(digest, text);
}

static MoraMark MarkValues(const char *name, uint64_t start, const MoraEntry *entry)
{
  MoraMark mark = {name, start, start};

  for (PetscInt k = 0; k < entry->n; k++) {
    const char *text = entry->value[k].text ? entry->value[k].text : "";

    mark.digest   = MoraDigestValue(mark.digest, text);
    mark.verbatim = MoraDigestText(mark.verbatim, text);
  }
  return mark;
}

/* A sum, so that the order of the keys does not matter. */
MoraMark MoraEntriesMark(const char *name, const MoraEntries *entries)
{
  MoraMark sum = {.name = name};

  for (PetscInt k = 0; k < entries->n; k++) {
    const MoraEntry *entry = &entries->entry[k];
    const MoraMark   one =
        MarkValues(name, MoraDigestText(MORA_DIGEST_BASIS, entry->name.text), entry);

    sum.digest += MoraDigestFinish(one.digest);
    sum.verbatim += MoraDigestBytes(one.verbatim, &one.verbatim, sizeof(one.verbatim));
  }
  return sum;
}

/* `outside` counts as a part of `boundary`, whose mark stays as it was without it. */
static MoraMark MarkSides(MoraProblem p)
{
  MoraMark       mark    = MoraEntriesMark("boundary", &p->boundary);
  const MoraMark outside = MoraEntriesMark("outside", &p->outside);

  if (!p->outside.n) return mark;
  mark.digest   = MoraDigestBytes(mark.digest, &outside.digest, sizeof(outside.digest));
  mark.verbatim = MoraDigestBytes(mark.verbatim, &outside.verbatim, sizeof(outside.verbatim));
  return mark;
}

/* The order of the coordinates counts. Those with the usual name of their axis add nothing. */
static MoraMark MarkDomain(const MoraEntries *domain)
{
  MoraMark mark = MoraEntriesMark("domain", domain);

  for (PetscInt d = 0; d < domain->n; d++) {
    const char *name = domain->entry[d].name.text;

    if (name[0] == 'x' + d && !name[1]) continue;
    mark.digest   = MoraDigestText(mark.digest + (uint64_t)d, name);
    mark.verbatim = MoraDigestText(mark.verbatim + (uint64_t)d, name);
  }
  return mark;
}

PetscErrorCode MoraProblemGetMarks(MoraProblem p, MoraMark marks[MORA_NUM_PROBLEM_MARKS])
{
  uint64_t data = 0;

  PetscFunctionBegin;
  const PetscErrorCode code  = MoraProblemDigestData(p, &data);
  const MoraMark       all[] = {
            MarkValues("equation", MORA_DIGEST_BASIS, &p->equation),
            MarkValues("unknowns", MORA_DIGEST_BASIS + (uint64_t)p->nscalars, &p->unknowns),
            MoraEntriesMark("flux", &p->flux),
            MarkDomain(&p->domain),
            MarkSides(p),
            MoraEntriesMark("initial", &p->initial),
            MoraEntriesMark("exact", &p->exact),
            MoraEntriesMark("monitor", &p->monitor),
            {"manufacture", p->manufacture, p->manufacture},
            {"data", data, data}};

  _Static_assert(MORA_LENGTH(all) == MORA_NUM_PROBLEM_MARKS, "each mark is counted");
  memcpy(marks, all, sizeof(all));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's options may have a prefix, as in -estimate_ksp_type. */
static bool Matches(const char *pattern, const char *name, bool any_prefix)
{
  if (!fnmatch(pattern, name, FNM_CASEFOLD)) return true;
  return any_prefix && strchr(name, '_') && Matches(pattern, strchr(name, '_') + 1, true);
}

MoraOptionRole MoraOptionGetRole(const char *name)
{
  enum { MOST_PATTERNS = 24 };
  /* The first match counts. */
  static const struct {
    MoraOptionRole role;
    bool           any_prefix;
    const char    *pattern[MOST_PATTERNS];
  } rules[] = {
      {MORA_OPTION_INCIDENTAL,
       false,
       {"out",          "overwrite",    "plot*",  "vtk*",     "at_[xyz]",    "progress",
        "fresh",        "checkpoint_*", "refine", "shard",    "merge",       "ranks_per_case",
        "table_norm",   "dry_run",      "log_*",  "malloc_*", "memory_view", "options_*",
        "objects_dump", "citations",    "info"}},
      {MORA_OPTION_INCIDENTAL, true, {"monitor*", "view*", "converged_reason*"}},
      {MORA_OPTION_SETTING,
       false,
       {"elements", "degree", "continuity", "quadrature", "mesh", "mesh_constant", "mesh_width",
        "mesh_transition", "initial_fit", "steps", "ts_dt", "ts_time_step", "ts_type",
        "ts_max_time", "tol", "atol", "at_t"}},
      {MORA_OPTION_DECISIVE, true, {"ksp_[ar]tol"}},
      {MORA_OPTION_MEANS, false, {"precompute", "kronecker"}},
      {MORA_OPTION_MEANS,
       true,
       {"ksp_*", "pc_*", "mat_*", "snes_max_*", "snes_linesearch_*", "snes_lag_*", "ts_max_steps",
        "ts_max_reject", "ts_max_step_rejections", "ts_max_snes_failures"}}};

  for (PetscInt k = 0; k < MORA_LENGTH(rules); k++)
    for (const char *const *pattern = rules[k].pattern; *pattern; pattern++)
      if (Matches(*pattern, name, rules[k].any_prefix)) return rules[k].role;
  return MORA_OPTION_DECISIVE;
}

bool MoraOptionIsOfSolver(const char *name)
{
  return Matches("ts_*", name, true) || Matches("snes_*", name, true) ||
         Matches("ksp_*", name, true);
}
