/* Constant formulas in PETSc's own numeric options, such as -ts_theta_theta 2/3. */
#include "problem/options/database.h"
#include "problem/options/options.h"

#include <langinfo.h>

static bool HasWord(const char *option, const char *const words[])
{
  for (const char *word = option; *word; word += strcspn(word, "_")) {
    word++;
    for (const char *const *w = words; *w; w++)
      if (strlen(*w) == strcspn(word, "_") && !strncasecmp(word, *w, strlen(*w))) return true;
  }
  return false;
}

/* PETSc does not tell which of its options are numbers. Those of its solvers are taken to be,
   unless they are plainly something else. Mora reads the step and the end time itself. */
static bool MayBeNumeric(const char *option)
{
  static const char *const solvers[] = {"ts", "snes", "ksp", "pc", "mat", "eps",
                                        "st", "nep",  "pep", "mg", NULL};
  static const char *const others[]  = {"type",   "view", "monitor", "file", "filename", "dirname",
                                        "prefix", "name", "dir",     "side", "solver",   NULL};

  return HasWord(option, solvers) && !HasWord(option, others) && !MoraIsStepOption(option + 1) &&
         strcasecmp(option, "-ts_max_time") != 0;
}

/* What PETSc can read is left to it: a number, a list, words like `true` or `non-symmetric`. */
static bool IsFormula(MoraProblem problem, const char *value)
{
  char *end, word[64] = "";

  (void)strtod(value, &end);
  if (!*end) return false;
  if (strchr(value, '(')) return true;
  if (strpbrk(value, ",:")) return false;
  MoraAppend(word, sizeof(word), "%.*s", (int)strcspn(value, "+-*/^ "), value);
  const bool is_pi          = !strcmp(word, "pi") || !strcmp(word, "π");
  const bool has_arithmetic = strpbrk(value + strlen(word), "0123456789*^");

  return !MoraIsName(word) || MoraEntriesFind(&problem->let, word) || is_pi || has_arithmetic;
}

/* PETSc reads with strtod, and so in the caller's locale. */
static MoraNumeral LocalNumeral(PetscReal number)
{
  const MoraNumeral plain = MoraWriteNumber(number);
  const char       *point = strchr(plain.text, '.');
  MoraNumeral       local = {""};

  if (!point) return plain;
  MoraAppend(local.text, sizeof(local.text), "%.*s%s%s", (int)(point - plain.text), plain.text,
             nl_langinfo(RADIXCHAR), point + 1);
  return local;
}

/* The option's entry among those resolved. Its values are the formula, then the number that stands
   for it in the database; a value that is neither was set since, and is the new formula. */
static PetscErrorCode Recall(MoraProblem problem, const char *option, MoraEntry **entry)
{
  MoraArena  *arena = &problem->resolved.arena;
  const char *value;

  PetscFunctionBegin;
  PetscCall(MoraOptionText(option, &value));
  *entry = MoraEntriesFind(&problem->resolved.options, option);
  if (!*entry) {
    PetscCall(MoraArenaCopy(arena, option, strlen(option), &option));
    PetscCall(
        MoraEntriesAdd(arena, &problem->resolved.options, MoraSnippetOf(option, option), entry));
    PetscCall(MoraArenaNew(arena, (*entry)->n = 2, &(*entry)->value));
  }
  MoraSnippet *texts = (*entry)->value;

  if (!texts[1].text || strcmp(value, texts[1].text) != 0)
    PetscCall(MoraArenaCopy(arena, value, strlen(value), &texts[0].text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resolve(const char *option, const char *value, void *context)
{
  MoraModel   model   = context;
  MoraProblem problem = model->problem;
  MoraEntry  *entry   = MoraEntriesFind(&problem->resolved.options, option);
  PetscReal   number;

  PetscFunctionBegin;
  if (!MayBeNumeric(option)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!IsFormula(problem, value)) {
    if (entry && entry->value[1].text && strcmp(value, entry->value[1].text) != 0)
      entry->value[1].text = NULL;
    if (!entry || !entry->value[1].text) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Recall(problem, option, &entry));
  const MoraSnippet formula = MoraOptionSnippet(model, entry->name.text, entry->value->text);

  PetscCall(MoraScopeNumber(&model->scope, &formula, &number));
  const MoraNumeral numeral = LocalNumeral(number);

  PetscCall(MoraArenaCopy(&problem->resolved.arena, numeral.text, strlen(numeral.text),
                          &entry->value[1].text));
  PetscCall(PetscOptionsClearValue(NULL, option)); /* so that it counts as unused again */
  PetscCall(PetscOptionsSetValue(NULL, option, numeral.text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraModelResolveOptions(MoraModel model)
{
  return MoraOptionsVisit(Resolve, model);
}
