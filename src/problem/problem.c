/* Creates, changes and destroys a problem. */
#include "problem/problem.h"
#include "base/handle.h"
#include "problem/options/database.h"

const char *const MoraSideNames[MORA_NUM_SIDES] = {"left", "right", "bottom",
                                                   "top",  "back",  "front"};

MoraEntry *MoraEntriesFind(const MoraEntries *entries, const char *name)
{
  for (PetscInt k = 0; k < entries->n; k++)
    if (!strcmp(entries->entry[k].name.text, name)) return &entries->entry[k];
  return NULL;
}

PetscErrorCode MoraEntriesAdd(MoraArena *arena, MoraEntries *entries, MoraSnippet name,
                              MoraEntry **entry)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(arena, entries->n, &entries->entry));
  *entry  = &entries->entry[entries->n++];
  **entry = (MoraEntry){.name = name};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemBegin(const char *name, MoraProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(problem));
  (*problem)->references = 1;
  (*problem)->document   = "";
  PetscCall(MoraHandleRegister(*problem, "MoraProblem"));
  PetscCall(MoraArenaCopy(&(*problem)->arena, name, strlen(name), &(*problem)->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemDestroy(MoraProblem *problem)
{
  PetscFunctionBegin;
  MoraCheckPointer(problem);
  if (*problem) MoraCheckHandle(*problem, MoraProblem);
  if (*problem && --(*problem)->references == 0) {
    MoraHandleForget(*problem);
    PetscCall(MoraPoolDestroy(&(*problem)->generic.pool));
    PetscCall(MoraArenaDestroy(&(*problem)->generic.arena));
    PetscCall(MoraArenaDestroy(&(*problem)->resolved.arena));
    PetscCall(MoraArenaDestroy(&(*problem)->assigned));
    PetscCall(MoraArenaDestroy(&(*problem)->arena));
    PetscCall(PetscFree(*problem));
  }
  *problem = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepText(MoraArena *arena, const char **text)
{
  return MoraArenaCopy(arena, *text, strlen(*text), text);
}

PetscErrorCode MoraProblemKeepSnippet(MoraProblem problem, MoraArena *arena, MoraSnippet *snippet)
{
  PetscFunctionBegin;
  if (!snippet->text) PetscFunctionReturn(PETSC_SUCCESS);
  const ptrdiff_t offset = snippet->start - snippet->document;

  PetscCall(KeepText(arena, &snippet->text));
  PetscCall(KeepText(arena, &snippet->origin));
  if (snippet->document != problem->document) PetscCall(KeepText(arena, &snippet->document));
  snippet->start = snippet->document + offset;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemAssignment(MoraProblem problem, const char *name, const char *formula,
                                     MoraArena *arena, PetscInt *k, MoraSnippet *value)
{
  MoraEntry   *entry = MoraEntriesFind(&problem->let, name);
  const size_t skip = strlen(name) + 1, size = skip + strlen(formula) + 1;
  char        *text;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, size, &text));
  MoraAppend(text, size, "%s=%s", name, formula);
  if (!entry) {
    const MoraSnippet whole = MoraSnippetOf("argument", text);
    MoraGuess         guess = {.word = name};

    for (PetscInt j = 0; j < problem->let.n; j++)
      MoraGuessOffer(&guess, problem->let.entry[j].name.text);
    MoraGuessOffer(&guess, "elements");
    MoraGuessOffer(&guess, "steps");
    MoraGuessOffer(&guess, "degree");
    MoraRefuseAt(&whole, 0, skip - 1, "%s has no '%s' under 'let'%s", problem->name, name,
                 MoraGuessPhrase(&guess, "; add it there"));
  }
  *k     = (PetscInt)(entry - problem->let.entry);
  *value = (MoraSnippet){text + skip, "argument", text, text + skip};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values in force move to a new arena, so that those they replaced take no memory. */
PetscErrorCode MoraProblemSetParameter(MoraProblem problem, const char *name, const char *formula)
{
  MoraArena   fresh = NULL;
  MoraSnippet value;
  PetscInt    k;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  MoraCheckPointer(name);
  MoraCheckPointer(formula);
  const PetscErrorCode code = MoraProblemAssignment(problem, name, formula, &fresh, &k, &value);
  if (code) PetscCall(MoraArenaDestroy(&fresh));
  PetscCall(code);
  problem->let.entry[k].value[0] = value;
  for (PetscInt j = 0; j < problem->let.n; j++)
    if (j != k && problem->let.entry[j].value->start != problem->written[j])
      PetscCall(MoraProblemKeepSnippet(problem, &fresh, problem->let.entry[j].value));
  PetscCall(MoraArenaDestroy(&problem->assigned));
  problem->assigned = fresh;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const MoraEntries *options;
  bool              *settled;
} Settlement;

/* An option in the database wins over the file's, and over another that settles the same thing. */
static PetscErrorCode MarkSettled(const char *option, const char *value, void *context)
{
  const Settlement *s = context;

  (void)value;
  for (PetscInt k = 0; k < s->options->n; k++) {
    const char *name = s->options->entry[k].name.text;

    if (!strcasecmp(name, option + 1) || (MoraIsStepOption(name) && MoraIsStepOption(option + 1)))
      s->settled[k] = true;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode MoraProblemInsertOptions(MoraProblem problem)
{
  MoraArena arena = NULL;
  char    **keys;
  bool     *settled;

  PetscFunctionBegin;
  MoraCheckHandle(problem, MoraProblem);
  const MoraEntries *options = &problem->options;

  PetscCall(MoraArenaNew(&arena, options->n, &keys));
  PetscCall(MoraArenaNew(&arena, options->n, &settled));
  for (PetscInt k = 0; k < options->n; k++) {
    const size_t size = strlen(options->entry[k].name.text) + 2;

    PetscCall(MoraArenaNew(&arena, size, &keys[k]));
    MoraAppend(keys[k], size, "-%s", options->entry[k].name.text);
  }
  PetscCall(MoraOptionsVisit(MarkSettled, &(Settlement){options, settled}));
  for (PetscInt k = 0; k < options->n; k++) {
    const MoraEntry *entry = &options->entry[k];
    size_t           size  = 1;
    char            *list, *end;

    if (settled[k]) continue;
    for (PetscInt j = 0; j < entry->n; j++) size += strlen(entry->value[j].text) + 1;
    PetscCall(MoraArenaNew(&arena, size, &list));
    end = list;
    for (PetscInt j = 0; j < entry->n; j++)
      end = stpcpy(stpcpy(end, j ? "," : ""), entry->value[j].text);
    PetscCall(PetscOptionsSetValue(NULL, keys[k], list));
  }
  PetscCall(MoraArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}
