/* The combinations that lists of values ask for. */
#include "study/cases/combinations.h"
#include "problem/options/database.h"

/* Combinations of some of the names; the choices of the others are null. */
typedef struct {
  PetscInt         n;
  MoraCombination *row;
} Block;

PetscInt MoraCombinationsFind(MoraCombinations c, const char *name)
{
  for (PetscInt k = 0; k < c->nswept; k++)
    if (!strcmp(c->swept[k].name.text, name)) return k;
  return -1;
}

bool MoraChoicesAgree(const MoraChoice *a, const MoraChoice *b)
{
  if (a == b || a->number == b->number) return true;
  return a->source.text && b->source.text && !strcmp(a->source.text, b->source.text);
}

static bool IsAmong(const char *name, const char *const words[])
{
  while (*words && strcmp(name, *words) != 0) words++;
  return *words;
}

/* Of the options without an underscore only Mora's own are taken: PETSc has some, like -n and -M,
   that would hide a name missing from `let`. */
static PetscErrorCode RequireOption(MoraProblem problem, const MoraSnippet *name)
{
  static const char *const plain[] = {"elements", "steps", "degree", "continuity", "quadrature",
                                      "mesh",     "tol",   "atol",   "roots",      NULL};
  static const char *const whole[] = {"refine",         "out",         "plot",    "shard",
                                      "merge",          "double_mesh", "dry_run", "table_norm",
                                      "ranks_per_case", NULL};
  MoraGuess                guess   = {.word = name->text};

  PetscFunctionBegin;
  if (IsAmong(name->text, plain)) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequireOf(!IsAmong(name->text, whole), name,
                "'%s' holds for the whole sweep; write -%s, or put it under 'options'", name->text,
                name->text);
  for (PetscInt k = 0; k < problem->let.n; k++)
    MoraGuessOffer(&guess, problem->let.entry[k].name.text);
  for (PetscInt k = 0; plain[k]; k++) MoraGuessOffer(&guess, plain[k]);
  MoraRequireOf(strchr(name->text, '_') && (!guess.best || strlen(name->text) > 4), name,
                "%s has no '%s' under 'let'%s", problem->name, name->text,
                MoraGuessPhrase(&guess, "; add it there"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Declare(MoraCombinations c, const MoraLists *lists, const MoraSnippet *name)
{
  const MoraEntry *entry = MoraEntriesFind(&c->problem->let, name->text);
  char            *option;

  PetscFunctionBegin;
  if (MoraCombinationsFind(c, name->text) >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequireOf(c->nswept < MORA_MOST_SWEPT, name,
                "a sweep takes at most %d names; put fixed values in the problem file",
                MORA_MOST_SWEPT);
  if (!entry) PetscCall(RequireOption(c->problem, name));
  MoraSwept *swept = &c->swept[c->nswept++];

  swept->name = *name;
  if (entry) {
    swept->otherwise.source = entry->value[0];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraArenaNew(&c->arena, strlen(name->text) + 2, &option));
  MoraAppend(option, strlen(name->text) + 2, "-%s", name->text);
  swept->option = option;
  swept->otherwise.source =
      MoraSnippetOf(option, json_string_value(json_object_get(lists->options, name->text)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds NAME=LIST to the entries. */
static PetscErrorCode ReadAssignment(MoraCombinations c, const MoraSnippet *word,
                                     MoraEntries *entries)
{
  const size_t length = strcspn(word->text, "=");
  MoraEntry    entry  = {.name = *word, .n = 1};

  PetscFunctionBegin;
  PetscCall(MoraArenaCopy(&c->arena, word->text, length, &entry.name.text));
  MoraRequireOf(word->text[length] && MoraIsName(entry.name.text), word,
                "a line of 'cases' holds words NAME=LIST, with no spaces inside them");
  MoraRequireOf(!MoraEntriesFind(entries, entry.name.text), &entry.name,
                "'%s' is given twice; join the values in one list", entry.name.text);
  PetscCall(MoraArenaNew(&c->arena, 1, &entry.value));
  *entry.value = (MoraSnippet){word->text + length + 1, word->origin, word->document,
                               word->start + strnlen(word->start, length + 1)};
  PetscCall(MoraArenaGrow(&c->arena, entries->n, &entries->entry));
  entries->entry[entries->n++] = entry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lines of lists, whose combinations follow one another. A plain list is one line of one entry. */
typedef struct {
  PetscInt     nlines;
  MoraEntries *line;
} Factor;

typedef struct {
  MoraCombinations c;
  const MoraLists *lists;
  MoraEntries      typed; /* on the command line */
  Factor           lines; /* its `cases` */
  PetscInt         nfactors;
  Factor          *factor;
} Reader;

static bool IsTyped(const Reader *r, const char *name)
{
  for (PetscInt k = 0; k < r->lines.nlines; k++)
    if (MoraEntriesFind(&r->lines.line[k], name)) return true;
  return MoraEntriesFind(&r->typed, name);
}

/* Does the command line settle what the file would sweep? */
static bool IsOverruled(const Reader *r, const char *name)
{
  if (IsTyped(r, name)) return true;
  if (MoraEntriesFind(&r->c->problem->let, name)) return false;
  for (int k = 0; k < MORA_NUM_STEP_OPTIONS && MoraIsStepOption(name); k++) {
    const char *rival = MoraStepOptions[k] + 1;

    if (json_object_get(r->lists->given, rival) || IsTyped(r, rival)) return true;
  }
  return json_object_get(r->lists->given, name);
}

static PetscErrorCode ReadLine(Reader *r, const MoraSnippet *text, bool from_file, Factor *factor)
{
  MoraSnippet *words = NULL;
  MoraEntries  line  = {0};
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(MoraListSplit(text, ' ', &r->c->arena, &n, &words));
  for (PetscInt k = 0; k < n; k++)
    if (words[k].text[0]) PetscCall(ReadAssignment(r->c, &words[k], &line));
  n = 0;
  for (PetscInt k = 0; k < line.n; k++)
    if (!from_file || !IsOverruled(r, line.entry[k].name.text)) line.entry[n++] = line.entry[k];
  line.n = n;
  PetscCall(MoraArenaGrow(&r->c->arena, factor->nlines, &factor->line));
  factor->line[factor->nlines++] = line;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLines(Reader *r, MoraEntry *entry, bool from_file, Factor *factor)
{
  PetscFunctionBegin;
  MoraRequireOf(entry->n, &entry->name, "this list is empty; add values, or remove it");
  if (strcmp(entry->name.text, "cases") != 0 || MoraEntriesFind(&r->c->problem->let, "cases")) {
    PetscCall(MoraArenaNew(&r->c->arena, 1, &factor->line));
    factor->line[factor->nlines++] = (MoraEntries){entry, 1};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < entry->n; k++) {
    MoraSnippet *lines = NULL;
    PetscInt     n;

    PetscCall(MoraListSplit(&entry->value[k], ';', &r->c->arena, &n, &lines));
    for (PetscInt j = 0; j < n; j++)
      if (lines[j].text[0]) PetscCall(ReadLine(r, &lines[j], from_file, factor));
  }
  MoraRequireOf(factor->nlines, &entry->name, "'cases' is empty; write lines like a=1 b=2");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFactor(Reader *r, MoraEntry *entry, bool from_file)
{
  MoraCombinations c      = r->c;
  const PetscInt   before = c->nswept;
  Factor           factor = {0};

  PetscFunctionBegin;
  PetscCall(ReadLines(r, entry, from_file, &factor));
  for (const MoraEntries *line = factor.line; line < factor.line + factor.nlines; line++)
    for (const MoraEntry *e = line->entry; e < line->entry + line->n; e++) {
      PetscCall(Declare(c, r->lists, &e->name));
      MoraRequireOf(MoraCombinationsFind(c, e->name.text) >= before, &e->name,
                    "'%s' has a list of its own and is among 'cases' too; keep one", e->name.text);
    }
  PetscCall(MoraArenaGrow(&c->arena, r->nfactors, &r->factor));
  r->factor[r->nfactors++] = factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireFew(double n)
{
  PetscFunctionBegin;
  MoraRequire(
      n <= MORA_MOST_CASES,
      "the lists make %.0f cases or more, and a sweep has at most %d; shorten or split them", n,
      MORA_MOST_CASES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each row of `block` with each of `other`, which varies fastest. */
static PetscErrorCode Multiply(MoraCombinations c, Block *block, const Block *other)
{
  MoraCombination *row = block->row;

  PetscFunctionBegin;
  PetscCall(RequireFew((double)block->n * other->n));
  if (other->n > 1) PetscCall(MoraArenaNew(&c->arena, block->n * other->n, &row));
  for (PetscInt i = 0; i < block->n * other->n; i++)
    for (PetscInt k = 0; k < c->nswept; k++) {
      MoraChoice *choice = other->row[i % other->n].choice[k];

      row[i].choice[k] = choice ? choice : block->row[i / other->n].choice[k];
    }
  *block = (Block){block->n * other->n, row};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the combinations of a line to `sum`. */
static PetscErrorCode Expand(MoraCombinations c, const MoraEntries *line, Block *sum)
{
  MoraCombination none    = {0};
  Block           product = {1, &none};

  PetscFunctionBegin;
  for (const MoraEntry *entry = line->entry; entry < line->entry + line->n; entry++) {
    const PetscInt k       = MoraCombinationsFind(c, entry->name.text);
    MoraChoice    *choices = NULL;
    Block          list    = {0};

    for (PetscInt j = 0; j < entry->n; j++)
      PetscCall(MoraListRead(c, &c->swept[k], &entry->value[j], &list.n, &choices));
    PetscCall(MoraArenaNew(&c->arena, list.n, &list.row));
    for (PetscInt j = 0; j < list.n; j++) list.row[j].choice[k] = &choices[j];
    PetscCall(Multiply(c, &product, &list));
  }
  PetscCall(RequireFew((double)sum->n + product.n));
  for (PetscInt i = 0; i < product.n; i++) {
    PetscCall(MoraArenaGrow(&c->arena, sum->n, &sum->row));
    sum->row[sum->n++] = product.row[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Combine(const Reader *r)
{
  MoraCombinations c   = r->c;
  Block            all = {.n = 1};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&c->arena, 1, &all.row));
  for (PetscInt k = 0; k < c->nswept; k++) {
    PetscCall(MoraChoiceEvaluate(c, &c->swept[k], &c->swept[k].otherwise));
    all.row->choice[k] = &c->swept[k].otherwise;
  }
  for (const Factor *factor = r->factor; factor < r->factor + r->nfactors; factor++) {
    Block sum = {0};

    for (PetscInt k = 0; k < factor->nlines; k++) PetscCall(Expand(c, &factor->line[k], &sum));
    PetscCall(Multiply(c, &all, &sum));
  }
  for (PetscInt i = 0; i < all.n; i++)
    for (PetscInt k = 0; k < c->nswept; k++)
      if (!MoraChoicesAgree(all.row[i].choice[k], all.row->choice[k])) c->swept[k].varies = true;
  c->n           = all.n;
  c->combination = all.row;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCombinationsCreate(MoraProblem problem, const MoraLists *lists,
                                      MoraCombinations *combinations)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(combinations));
  Reader r = {.c = *combinations, .lists = lists};

  r.c->problem = problem;
  for (int k = 0; k < lists->nassignments; k++) {
    const MoraSnippet word = MoraSnippetOf("argument", lists->assignment[k]);

    PetscCall(ReadAssignment(r.c, &word, &r.typed));
  }
  MoraEntry *lines = MoraEntriesFind(&r.typed, "cases");

  if (lines) PetscCall(ReadLines(&r, lines, false, &r.lines));
  for (PetscInt k = 0; lists->defaults && k < problem->sweep.n; k++)
    if (!IsOverruled(&r, problem->sweep.entry[k].name.text))
      PetscCall(ReadFactor(&r, &problem->sweep.entry[k], true));
  for (PetscInt k = 0; k < r.typed.n; k++) PetscCall(ReadFactor(&r, &r.typed.entry[k], false));
  PetscCall(Combine(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCombinationsDestroy(MoraCombinations *combinations)
{
  PetscFunctionBegin;
  if (*combinations) PetscCall(MoraArenaDestroy(&(*combinations)->arena));
  PetscCall(PetscFree(*combinations));
  PetscFunctionReturn(PETSC_SUCCESS);
}
