/* Reads the keys of a problem file. What the formulas mean is left to the model. */
#include "problem/file/document.h"
#include "problem/file/domain.h"
#include "problem/file/pieces.h"
#include "problem/file/ranges.h"
#include "problem/file/shield.h"
#include "problem/file/statements.h"
#include "problem/unknowns.h"

#include <ctype.h>

enum { MOST_ENTRIES = 2000, MOST_BYTES = 2 << 20 };

enum {
  EQUATION,
  UNKNOWNS,
  SCALARS,
  DOMAIN,
  BOUNDARY,
  OUTSIDE,
  INITIAL,
  TIME,
  LET,
  EXACT,
  MANUFACTURE,
  MONITOR,
  SWEEP,
  OPTIONS,
  NUM_KEYS
};

/* Each key, with the shapes that its value may have. */
static const struct {
  const char *name, *shape;
} keys[NUM_KEYS] = {
    [EQUATION]    = {"equation", "'equation: u_t = u_xx', or a list like [u_t = v, v_t = u_xx]"},
    [UNKNOWNS]    = {"unknowns", "'unknowns: [u, v]'"},
    [SCALARS]     = {"scalars", "'scalars: [p]'"},
    [DOMAIN]      = {"domain", "'domain: [0, 1]', or for a box {x: [0, 1], y: [0, 2]}"},
    [BOUNDARY]    = {"boundary", "'boundary: {left: u = 0, right: u_x = 1}'"},
    [OUTSIDE]     = {"outside", "'outside: 1', {left: 1, right: x}, or for a system {u: 1, v: 0}"},
    [INITIAL]     = {"initial", "'initial: sin(x)', or for a system {u: sin(x), v: 0}"},
    [TIME]        = {"time", "'time: 10', or with a start other than 0 'time: [1, 10]'"},
    [LET]         = {"let", "'let: {a: 1, f: a*x}', and lists of values under 'sweep'"},
    [EXACT]       = {"exact", "'exact: sin(x)', or for a system {u: sin(x), v: 0}"},
    [MANUFACTURE] = {"manufacture", "'manufacture: true'"},
    [MONITOR]     = {"monitor", "'monitor: {mass: integral(u)}'"},
    [SWEEP]       = {"sweep", "'sweep: {a: [1, 2]}'"},
    [OPTIONS]     = {"options", "'options: {tol: 1e-4, degree: 3}'"}};

typedef struct {
  MoraDocument document;
  MoraProblem  problem;
  const char  *shape; /* of the key that is being read */
  size_t       bytes; /* read so far; an alias counts in full */
  MoraEntry    scalars;
} Reader;

#define Refuse(reader, ...) MoraRefuseMark(&(reader)->document, __VA_ARGS__)

const char *MoraKeyShape(const char *line)
{
  for (int k = 0; k < NUM_KEYS; k++) {
    const size_t length = strlen(keys[k].name);

    if (!strncasecmp(line, keys[k].name, length) && line[length] == ':') return keys[k].shape;
  }
  return NULL;
}

static yaml_node_t *Node(Reader *reader, int index)
{
  return yaml_document_get_node(&reader->document.tree, index);
}

static PetscErrorCode ReadScalar(Reader *reader, const yaml_node_t *node, MoraSnippet *snippet)
{
  char *text;

  PetscFunctionBegin;
  if (node->type != YAML_SCALAR_NODE)
    Refuse(reader, node->start_mark,
           "a name, number or formula goes here; check the indentation and the brackets, and "
           "write %s",
           reader->shape);
  reader->bytes += node->data.scalar.length + 1;
  if (reader->bytes > MOST_BYTES)
    Refuse(reader, node->start_mark,
           "YAML aliases expand the file beyond %d MiB; name formulas under 'let'",
           MOST_BYTES >> 20);
  PetscCall(MoraArenaNew(&reader->problem->arena, node->data.scalar.length + 1, &text));
  memcpy(text, node->data.scalar.value, node->data.scalar.length);
  if (strlen(text) < node->data.scalar.length)
    Refuse(reader, node->start_mark, "this holds a null character; remove the backslash");
  MoraUnshield(text);
  *snippet = MoraDocumentAt(&reader->document, node->start_mark, text);
  if (node->data.scalar.style == YAML_SINGLE_QUOTED_SCALAR_STYLE && strchr(text, '\''))
    PetscCall(MoraAmbiguitiesAdd(
        &reader->problem->arena, &reader->problem->ambiguous, snippet, strcspn(text, "'"),
        "'' between single quotes is read as one prime, as YAML has it",
        "write the formula in double quotes or in none, with ' for each prime"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A key in small letters; that of an option may have its dash. */
static PetscErrorCode ReadKeyword(Reader *reader, const yaml_node_t *node, MoraSnippet *key)
{
  char *small;

  PetscFunctionBegin;
  PetscCall(ReadScalar(reader, node, key));
  const char *text = key->text + strspn(key->text, "-");

  PetscCall(MoraArenaNew(&reader->problem->arena, strlen(text) + 1, &small));
  for (size_t i = 0; text[i]; i++)
    small[i] = (char)(text[i] >= 'A' && text[i] <= 'Z' ? text[i] - 'A' + 'a' : text[i]);
  key->text = small;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The comma at which YAML ended a value without quotes, or null. */
static const char *CommaAfter(Reader *reader, const yaml_node_t *node)
{
  if (node->type != YAML_SCALAR_NODE || node->data.scalar.style != YAML_PLAIN_SCALAR_STYLE ||
      !node->data.scalar.length)
    return NULL;
  const char *next = MoraDocumentAt(&reader->document, node->end_mark, "").start;

  next += strspn(next, " ");
  return *next == ',' ? next : NULL;
}

static bool IsBetweenDigits(const char *comma)
{
  return comma && isdigit((unsigned char)comma[-1]) && isdigit((unsigned char)comma[1]);
}

/* Is the text like (a, b)? Inside { } and [ ], YAML has `cut` it at the comma. */
static bool IsTuple(const char *text, bool cut)
{
  int depth = 0;

  if (*text != '(') return false;
  for (; *text; text++) {
    depth += (*text == '(') - (*text == ')');
    if (!depth) return false;
    if (depth == 1 && *text == ',') return true;
  }
  return cut && depth == 1;
}

static PetscErrorCode ReadValue(Reader *reader, const yaml_node_t *node, MoraSnippet *value)
{
  int depth = 0;

  PetscFunctionBegin;
  PetscCall(ReadScalar(reader, node, value));
  for (const char *c = value->text; *c; c++) depth += (*c == '(') - (*c == ')');
  const bool cut = depth > 0 && CommaAfter(reader, node);

  const bool range = reader->shape == keys[DOMAIN].shape || reader->shape == keys[TIME].shape;

  MoraRequireOf(range || !IsTuple(value->text, cut), value,
                "round brackets make no list, and a decimal comma is written as a point; write %s",
                reader->shape);

  if (cut)
    Refuse(reader, node->end_mark,
           "inside YAML's { } or [ ], this comma cuts the formula short; close its brackets on "
           "this line, or put it in quotes");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In {u(0) = 0, u(1) = 1}, YAML sees keys without values. */
static bool IsSetOfEquations(Reader *reader, const yaml_node_t *node)
{
  if (node->type != YAML_MAPPING_NODE) return false;
  for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
       pair < node->data.mapping.pairs.top; pair++) {
    const yaml_node_t *key = Node(reader, pair->key), *value = Node(reader, pair->value);

    if (key->type != YAML_SCALAR_NODE || !strchr((const char *)key->data.scalar.value, '='))
      return false;
    if (value->type != YAML_SCALAR_NODE || value->data.scalar.length) return false;
  }
  return node->data.mapping.pairs.top > node->data.mapping.pairs.start;
}

/* Item k of a list or a set of equations, or the lone value; null after the last. */
static const yaml_node_t *Item(Reader *reader, const yaml_node_t *node, bool set, PetscInt k)
{
  if (set) {
    const yaml_node_pair_t *pair = node->data.mapping.pairs.start + k;

    return pair < node->data.mapping.pairs.top ? Node(reader, pair->key) : NULL;
  }
  if (node->type != YAML_SEQUENCE_NODE) return k ? NULL : node;
  const yaml_node_item_t *item = node->data.sequence.items.start + k;

  return item < node->data.sequence.items.top ? Node(reader, *item) : NULL;
}

/* One value, or a list of them. In [0,5, 1,5] the commas are of two kinds. */
static PetscErrorCode ReadValues(Reader *reader, const yaml_node_t *node, MoraEntry *entry)
{
  const bool set = IsSetOfEquations(reader, node), list = set || node->type == YAML_SEQUENCE_NODE;
  const yaml_node_t *tight  = NULL;
  bool               spaced = false;

  PetscFunctionBegin;
  for (entry->n = 0; Item(reader, node, set, entry->n);) entry->n++;
  PetscCall(MoraArenaNew(&reader->problem->arena, entry->n, &entry->value));
  for (PetscInt k = 0; k < entry->n; k++) {
    const yaml_node_t *item = Item(reader, node, set, k);

    PetscCall(ReadValue(reader, item, &entry->value[k]));
    const char *comma = CommaAfter(reader, item);

    if (!tight && IsBetweenDigits(comma) && !strchr(entry->value[k].text, '.')) tight = item;
    spaced = spaced || (comma && comma[1] == ' ');
  }
  if (tight && (spaced || !list))
    Refuse(reader, tight->end_mark,
           "this looks like a decimal comma; write a point, or else a space after the comma");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntry(Reader *reader, MoraSnippet name, MoraEntries *entries,
                               MoraEntry **entry)
{
  PetscFunctionBegin;
  MoraRequireOf(!MoraEntriesFind(entries, name.text), &name, "'%s' is given twice; remove one",
                name.text);
  MoraRequireOf(entries->n < MOST_ENTRIES, &name,
                "more than %d names under one key; put data in a CSV table", MOST_ENTRIES);
  PetscCall(MoraEntriesAdd(&reader->problem->arena, entries, name, entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mapping. Anything else is its one entry, named `lone`, if that is allowed. */
static PetscErrorCode ReadEntries(Reader *reader, const MoraSnippet *key, const yaml_node_t *node,
                                  const char *lone, MoraEntries *entries)
{
  MoraProblem p        = reader->problem;
  const bool  keywords = entries == &p->boundary || entries == &p->options;
  MoraEntry  *entry;
  MoraSnippet name = *key;

  PetscFunctionBegin;
  if (node->type == YAML_SCALAR_NODE && !node->data.scalar.length)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (node->type != YAML_MAPPING_NODE || IsSetOfEquations(reader, node)) {
    if (!lone)
      Refuse(reader, node->start_mark,
             "'%s' holds names with values, with a space after each colon; write %s", key->text,
             reader->shape);
    name.text = lone;
    PetscCall(AddEntry(reader, name, entries, &entry));
    PetscCall(ReadValues(reader, node, entry));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
       pair < node->data.mapping.pairs.top; pair++) {
    PetscCall((keywords ? ReadKeyword : ReadScalar)(reader, Node(reader, pair->key), &name));
    const bool has_arguments = strchr(name.text, '(') && !strpbrk(name.text, ":=");
    const bool is_formula    = entries == &p->initial || entries == &p->exact || entries == &p->let;
    const bool left_side     = is_formula && strpbrk(name.text, "('\\") &&
                           !strpbrk(name.text, ":="); /* see statements.h */

    MoraRequireOf(MoraIsName(name.text) || left_side, &name, "'%s' is not a name; %s, and write %s",
                  name.text,
                  has_arguments ? "leave out the arguments" : "put a space after each colon",
                  reader->shape);
    PetscCall(AddEntry(reader, name, entries, &entry));
    PetscCall(ReadValues(reader, Node(reader, pair->value), entry));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireOneValue(const MoraEntry *entry, const char *shape)
{
  PetscFunctionBegin;
  MoraRequireOf(entry->n == 1, &entry->name, "one formula goes here, not a list; write %s", shape);
  MoraRequireOf(entry->value->text[0], &entry->name,
                "this key has no value; add one after the colon");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireEndTime(const MoraEntry *time)
{
  PetscFunctionBegin;
  if (time->n == 2) PetscFunctionReturn(PETSC_SUCCESS);
  MoraRequireOf(time->n == 1, &time->name,
                "the end goes here, or the start and the end; write %s, and for the times of "
                "output -at_t",
                keys[TIME].shape);
  PetscCall(RequireOneValue(time, keys[TIME].shape));
  MoraRequireOf(!strchr(time->value->text, ':') && !strstr(time->value->text, ".."), time->value,
                "one formula goes here, not a range; write %s", keys[TIME].shape);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFormulas(Reader *reader, const MoraSnippet *key, const yaml_node_t *node,
                                   const char *lone, MoraEntries *entries)
{
  PetscFunctionBegin;
  PetscCall(ReadEntries(reader, key, node, lone, entries));
  for (PetscInt k = 0; k < entries->n; k++)
    PetscCall(RequireOneValue(&entries->entry[k], reader->shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `outside` may have a map within a map, by unknown and by side. The inner entries get both names,
   with a point between them. */
static PetscErrorCode ReadOutside(Reader *reader, const MoraSnippet *key, const yaml_node_t *node)
{
  MoraProblem p = reader->problem;

  PetscFunctionBegin;
  if (node->type != YAML_MAPPING_NODE)
    PetscFunctionReturn(ReadFormulas(reader, key, node, "outside", &p->outside));
  for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
       pair < node->data.mapping.pairs.top; pair++) {
    const yaml_node_t *value = Node(reader, pair->value);
    MoraEntries        inner = {0};
    MoraSnippet        outer;

    PetscCall(ReadScalar(reader, Node(reader, pair->key), &outer));
    PetscCall(ReadFormulas(reader, &outer, value, outer.text, &inner));
    MoraRequireOf(inner.n, &outer, "this key has no value; write %s", reader->shape);
    for (MoraEntry *given = inner.entry, *entry; given < inner.entry + inner.n; given++) {
      const size_t size = strlen(outer.text) + strlen(given->name.text) + 2;
      char        *both;

      PetscCall(MoraArenaNew(&p->arena, size, &both));
      MoraAppend(both, size, "%s.%s", outer.text, given->name.text);
      if (value->type == YAML_MAPPING_NODE) given->name.text = both;
      PetscCall(AddEntry(reader, given->name, &p->outside, &entry));
      *entry = *given;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A box may be a list of intervals too. */
static PetscErrorCode ReadDomain(Reader *reader, const MoraSnippet *key, const yaml_node_t *node)
{
  static const char *const names[] = {"x", "y", "z"};
  const yaml_node_t       *item    = Item(reader, node, false, 0);

  PetscFunctionBegin;
  if (!item || item == node || item->type != YAML_SEQUENCE_NODE)
    PetscFunctionReturn(ReadEntries(reader, key, node, "x", &reader->problem->domain));
  for (PetscInt d = 0; (item = Item(reader, node, false, d)); d++) {
    MoraEntry *entry;

    if (d == MORA_LENGTH(names))
      Refuse(reader, item->start_mark,
             "more than three coordinates are not supported; remove this one");
    PetscCall(AddEntry(reader, MoraDocumentAt(&reader->document, item->start_mark, names[d]),
                       &reader->problem->domain, &entry));
    PetscCall(ReadValues(reader, item, entry));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HoldsEquation(Reader *reader, const yaml_node_t *node)
{
  const yaml_node_t *item = Item(reader, node, IsSetOfEquations(reader, node), 0);

  return item && item->type == YAML_SCALAR_NODE &&
         strchr((const char *)item->data.scalar.value, '=');
}

static PetscErrorCode ReadSwitch(Reader *reader, const yaml_node_t *node, bool *value)
{
  static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
  MoraSnippet              word;
  PetscInt                 k = 0;

  PetscFunctionBegin;
  PetscCall(ReadScalar(reader, node, &word));
  while (k < MORA_LENGTH(words) && strcasecmp(word.text, words[k]) != 0) k++;
  MoraRequireOf(k < MORA_LENGTH(words), &word, "write true or false");
  *value = k % 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSection(Reader *reader, int which, const MoraSnippet *key,
                                  const yaml_node_t *node)
{
  MoraProblem p     = reader->problem;
  MoraEntry  *entry = which == EQUATION   ? &p->equation
                      : which == UNKNOWNS ? &p->unknowns
                      : which == SCALARS  ? &reader->scalars
                                          : &p->time;

  const bool equations = HoldsEquation(reader, node); /* these become entries in Normalise */

  switch (which) {
  case DOMAIN: return ReadDomain(reader, key, node);
  case BOUNDARY: return ReadEntries(reader, key, node, "all", &p->boundary);
  case OUTSIDE: return ReadOutside(reader, key, node);
  case INITIAL:
    return (equations ? ReadEntries : ReadFormulas)(reader, key, node, "initial", &p->initial);
  case EXACT:
    return (equations ? ReadEntries : ReadFormulas)(reader, key, node, "exact", &p->exact);
  case LET:
    return (equations ? ReadEntries : ReadFormulas)(reader, key, node, equations ? "let" : NULL,
                                                    &p->let);
  case MONITOR: return ReadFormulas(reader, key, node, NULL, &p->monitor);
  case SWEEP: return ReadEntries(reader, key, node, NULL, &p->sweep);
  case OPTIONS: return ReadEntries(reader, key, node, NULL, &p->options);
  case MANUFACTURE: return ReadSwitch(reader, node, &p->manufacture);
  default: entry->name = *key; return ReadValues(reader, node, entry);
  }
}

static PetscErrorCode RefuseKey(const MoraSnippet *key)
{
  MoraGuess guess = {.word = key->text};

  PetscFunctionBegin;
  for (int k = 0; k < NUM_KEYS; k++) MoraGuessOffer(&guess, keys[k].name);
  MoraRefuseAt(
      key, 0, SIZE_MAX, "unknown key '%s'%s", key->text,
      MoraGuessPhrase(&guess, "; a parameter goes under 'let', an option under 'options'"));
}

static bool Lists(const MoraEntry *entry, const char *name)
{
  for (PetscInt k = 0; k < entry->n; k++)
    if (!strcmp(entry->value[k].text, name)) return true;
  return false;
}

/* The scalars become the last unknowns, whether `unknowns` lists them or not. Without a domain they
   are unknowns like any other, and there need be no u. */
static PetscErrorCode AddScalars(MoraProblem p, const MoraEntry *scalars)
{
  MoraEntry all = {.name = p->unknowns.n ? p->unknowns.name : scalars->name};

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&p->arena, p->unknowns.n + scalars->n + 1, &all.value));
  for (PetscInt k = 0; k < p->unknowns.n; k++)
    if (!Lists(scalars, p->unknowns.value[k].text)) all.value[all.n++] = p->unknowns.value[k];
  if (!p->unknowns.n && !Lists(scalars, "u") && (p->domain.n || p->equation.n > scalars->n))
    all.value[all.n++] = MoraSnippetOf("unknowns", "u");
  MoraRequireOf(all.n || !p->domain.n, &scalars->name,
                "no unknown is left to depend on the place; list one under 'unknowns', or leave "
                "out 'domain'");
  for (PetscInt k = 0; k < scalars->n; k++) all.value[all.n++] = scalars->value[k];
  p->unknowns = all;
  p->nscalars = p->domain.n ? scalars->n : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in "u(x, t), v(x, t)". */
static PetscErrorCode ReadNames(MoraProblem p, MoraEntry *names)
{
  static const char *const comma[] = {",", NULL};
  MoraEntry                all     = {.name = names->name}, pieces;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < names->n; k++) {
    PetscCall(MoraCutOutside(&p->arena, &names->value[k], comma, &pieces));
    for (MoraSnippet *name = pieces.value; name < pieces.value + pieces.n; name++) {
      char        plain[MORA_MESSAGE_SIZE];
      const char *rest   = name->text + MoraScanName(name->text, plain, sizeof(plain));
      const bool  called = *rest == '(' && strchr(rest, ')') && !strchr(rest, ')')[1];

      if (!MoraIsName(name->text) && *plain && (!*rest || called))
        PetscCall(MoraArenaCopy(&p->arena, plain, strlen(plain), &name->text));
      PetscCall(MoraEntryAppend(&p->arena, &all, *name));
    }
  }
  *names = all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns what is written as in a paper into plain entries. */
static PetscErrorCode Normalise(Reader *reader)
{
  MoraProblem p = reader->problem;
  const struct {
    int          key;
    MoraEntries *entries;
  } formulas[] = {{LET, &p->let}, {INITIAL, &p->initial}, {EXACT, &p->exact}};

  PetscFunctionBegin;
  PetscCall(ReadNames(p, &p->unknowns));
  PetscCall(ReadNames(p, &reader->scalars));
  PetscCall(MoraProblemReadRanges(p));
  PetscCall(MoraProblemSettleDomain(p));
  PetscCall(MoraSplitStatements(p, false, &p->equation));
  for (PetscInt k = 0; k < p->boundary.n; k++)
    PetscCall(MoraSplitStatements(p, true, &p->boundary.entry[k]));
  for (PetscInt k = 0; k < MORA_LENGTH(formulas); k++) {
    MoraEntries *entries = formulas[k].entries;

    PetscCall(MoraReadAssignments(p, keys[formulas[k].key].name, entries));
    for (PetscInt j = 0; j < entries->n; j++)
      PetscCall(RequireOneValue(&entries->entry[j], keys[formulas[k].key].shape));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDocument(Reader *reader)
{
  bool seen[NUM_KEYS] = {false};

  PetscFunctionBegin;
  const yaml_node_t *root = yaml_document_get_root_node(&reader->document.tree);
  if (!root || root->type != YAML_MAPPING_NODE)
    Refuse(reader, (yaml_mark_t){0},
           "this is not a problem file; it begins like 'equation: u_t = u_xx'");
  for (const yaml_node_pair_t *pair = root->data.mapping.pairs.start;
       pair < root->data.mapping.pairs.top; pair++) {
    MoraSnippet key;
    int         which = 0;

    PetscCall(ReadKeyword(reader, Node(reader, pair->key), &key));
    while (which < NUM_KEYS && strcmp(key.text, keys[which].name) != 0) which++;
    if (which == NUM_KEYS) PetscCall(RefuseKey(&key));
    MoraRequireOf(!seen[which], &key, "'%s' is given twice; remove one", key.text);
    seen[which]   = true;
    reader->shape = keys[which].shape;
    PetscCall(ReadSection(reader, which, &key, Node(reader, pair->value)));
  }
  if (!reader->problem->equation.n)
    Refuse(reader, root->start_mark,
           "the equation is missing; add a line like 'equation: u_t = u_xx'");
  if (!reader->problem->domain.n && (seen[DOMAIN] || seen[BOUNDARY]))
    Refuse(reader, root->start_mark, MORA_DOMAIN_MISSING);
  PetscCall(Normalise(reader));
  if (!seen[UNKNOWNS]) PetscCall(MoraProblemFindUnknowns(reader->problem, &reader->scalars));
  if (reader->scalars.n) PetscCall(AddScalars(reader->problem, &reader->scalars));
  if (reader->problem->time.name.text) PetscCall(RequireEndTime(&reader->problem->time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemReadYAML(MoraProblem problem, const char *text)
{
  Reader reader = {.problem = problem, .shape = keys[EQUATION].shape};

  PetscFunctionBegin;
  PetscErrorCode code = MoraDocumentOpen(problem, text, &reader.document);
  if (!code) code = ReadDocument(&reader);
  MoraDocumentClose(&reader.document);
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
