/* Ranges as papers write them. Whether an end belongs to its interval makes no difference. */
#include "problem/file/ranges.h"
#include "formula/reading/syntax.h"
#include "problem/file/pieces.h"

static const char *const COMMAS[] = {",", ";", " and ", NULL};
static const char *const LESS[]   = {"<=",    "<",    "≤",    "⩽", "\\leqslant",
                                     "\\leq", "\\le", "\\lt", NULL};
static const char *const MEMBER[] = {" in ", "∈", "\\in", "=", NULL};

typedef struct {
  MoraArena  *arena;
  MoraEntries found; /* a name is null where the text gives none */
  bool        understood;
} Ranges;

/* Without LaTeX's dollars and spaces, and the sentence's full stop. */
static PetscErrorCode Trim(Ranges *r, MoraSnippet *s)
{
  size_t from = 0, to = strlen(s->text), length;

  while ((length = strspn(s->text + from, " $") + MoraScanSymbol(s->text + from, "\\quad") +
                   MoraScanSymbol(s->text + from, "\\,")))
    from += length;
  while (to > from && strchr(" $.,;\n", s->text[to - 1])) to--;
  return MoraSnippetPart(r->arena, s, from, to, s);
}

/* The items between the brackets that the text begins with, and the byte after those; else none. */
static PetscErrorCode Unwrap(Ranges *r, const MoraSnippet *s, MoraEntry *items, size_t *end)
{
  static const char *const closing[] = {")", "]", NULL};
  MoraSnippet              inside;
  size_t                   length;

  PetscFunctionBegin;
  items->n = 0;
  if (*s->text != '(' && *s->text != '[') PetscFunctionReturn(PETSC_SUCCESS);
  *end = MoraFindOutside(s->text, 1, closing, &length);
  PetscCall(MoraSnippetPart(r->arena, s, 1, (*end)++, &inside));
  if (length) PetscCall(MoraCutOutside(r->arena, &inside, COMMAS, items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Add(Ranges *r, MoraSnippet name, MoraSnippet lower, MoraSnippet upper)
{
  MoraEntry *entry;

  PetscFunctionBegin;
  PetscCall(MoraEntriesAdd(r->arena, &r->found, name, &entry));
  PetscCall(MoraEntryAppend(r->arena, entry, lower));
  PetscCall(MoraEntryAppend(r->arena, entry, upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x, or x, y, or (x, y). */
static PetscErrorCode ReadNames(Ranges *r, const MoraSnippet *s, MoraEntry *names)
{
  PetscFunctionBegin;
  PetscCall(Unwrap(r, s, names, &(size_t){0}));
  if (!names->n) PetscCall(MoraCutOutside(r->arena, s, COMMAS, names));
  for (MoraSnippet *name = names->value; name < names->value + names->n; name++) {
    char plain[64];

    if (!*name->text || name->text[MoraScanName(name->text, plain, sizeof(plain))])
      r->understood = false;
    else PetscCall(MoraArenaCopy(r->arena, plain, strlen(plain), &name->text));
  }
  if (names->n == 1 && MoraNamesAreAlike(names->value->text, "Ω")) names->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* [0, 1] x (0, 2), or [0, 1]^2. */
static PetscErrorCode ReadProduct(Ranges *r, const MoraSnippet *s)
{
  static const char *const times[]  = {"x", "×", "\\times", "*", NULL};
  static const char *const powers[] = {"", "^2 **2 ^{2} ²", "^3 **3 ^{3} ³"};
  MoraEntry                factors, ends;

  PetscFunctionBegin;
  PetscCall(MoraCutOutside(
      r->arena, s, strstr(s->text, "]**") ? times + MORA_LENGTH(times) - 1 : times, &factors));
  for (const MoraSnippet *f = factors.value; f < factors.value + factors.n && r->understood; f++) {
    size_t end;
    int    power = 0;

    PetscCall(Unwrap(r, f, &ends, &end));
    for (int k = 0; ends.n == 2 && k < MORA_LENGTH(powers); k++)
      if (k ? MoraIsAmong(f->text + end, powers[k]) : !f->text[end]) power = k + 1;
    r->understood = power > 0;
    while (power--)
      PetscCall(Add(r, (MoraSnippet){NULL, f->origin, f->document, f->start}, ends.value[0],
                    ends.value[1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One interval serves all the names, as in x, y in [0, 1]. */
static PetscErrorCode ReadMembership(Ranges *r, const MoraEntry *sides)
{
  const PetscInt first = r->found.n;
  MoraEntry      names = {0};

  PetscFunctionBegin;
  if (sides->n == 2) PetscCall(ReadNames(r, sides->value, &names));
  PetscCall(ReadProduct(r, &sides->value[sides->n - 1]));
  if (!r->understood || !names.n) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraEntry interval = r->found.entry[first];

  if (r->found.n == first + 1)
    while (r->found.n < first + names.n)
      PetscCall(Add(r, interval.name, interval.value[0], interval.value[1]));
  r->understood = r->found.n == first + names.n;
  for (PetscInt k = 0; k < names.n && r->understood; k++)
    r->found.entry[first + k].name = names.value[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Ranges *r, MoraSnippet s, bool whole)
{
  MoraEntry chain, sides, names;

  PetscFunctionBegin;
  PetscCall(Trim(r, &s));
  PetscCall(MoraCutOutside(r->arena, &s, LESS, &chain));
  PetscCall(MoraCutOutside(r->arena, &s, MEMBER, &sides));
  size_t     length;
  const bool open_time = strstr(s.text, "t > 0") || strstr(s.text, "t>0");
  const bool last      = !chain.value[chain.n - 1]
                         .text[MoraFindOutside(chain.value[chain.n - 1].text, 0, COMMAS, &length)];

  if (open_time && strlen(s.text) <= strlen("t > 0") && !whole) PetscFunctionReturn(PETSC_SUCCESS);
  if (chain.n == 3 && last &&
      !chain.value->text[MoraFindOutside(chain.value->text, 0, COMMAS, &length)]) {
    PetscCall(ReadNames(r, &chain.value[1], &names));
    for (PetscInt k = 0; k < names.n; k++)
      PetscCall(Add(r, names.value[k], chain.value[0], chain.value[2]));
  } else if (chain.n == 1 && sides.n <= 2 && !open_time) PetscCall(ReadMembership(r, &sides));
  else if (whole) {
    PetscCall(MoraCutOutside(r->arena, &s, COMMAS, &sides));
    for (PetscInt k = 0; k < sides.n; k++) PetscCall(Read(r, sides.value[k], false));
  } else r->understood = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAll(MoraProblem p, const MoraEntry *entry, Ranges *r)
{
  PetscFunctionBegin;
  *r = (Ranges){&p->arena, .understood = entry->n > 0};
  for (PetscInt k = 0; k < entry->n && r->understood; k++)
    PetscCall(Read(r, entry->value[k], entry->n == 1));
  r->understood = r->understood && r->found.n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The range of one variable, under its own key. */
static PetscErrorCode ReadOwn(MoraProblem p, const char *name, MoraEntry *entry)
{
  Ranges r;

  PetscFunctionBegin;
  PetscCall(ReadAll(p, entry, &r));
  if (!r.understood || r.found.n > 1) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraSnippet *given = &r.found.entry->name;

  MoraRequireOf(!given->text || !strcmp(given->text, name), given,
                "the range of %s goes here; write a < %s < b, or [a, b]", name, name);
  entry->value = r.found.entry->value;
  entry->n     = 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A domain that is no map has one entry, named x, at the place of its key. */
static PetscErrorCode ReadLoneDomain(MoraProblem p)
{
  static const char *const usual[] = {"x", "y", "z"};
  Ranges                   r;

  PetscFunctionBegin;
  PetscCall(ReadAll(p, p->domain.entry, &r));
  if (!r.understood) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < r.found.n; d++) {
    MoraSnippet *name = &r.found.entry[d].name;

    MoraRequireOf(d <= MORA_T && (name->text || d < MORA_T), p->domain.entry->value,
                  "more than three coordinates are not supported; remove the last");
    if (!name->text) name->text = usual[d];
    MoraRequireOf(!MoraEntriesFind(&(MoraEntries){r.found.entry, d}, name->text), name,
                  "'%s' is given twice; remove one", name->text);
  }
  p->domain = r.found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraProblemReadRanges(MoraProblem p)
{
  PetscFunctionBegin;
  if (p->domain.n == 1 && !strcmp(p->domain.entry->name.text, "x")) PetscCall(ReadLoneDomain(p));
  for (MoraEntry *entry = p->domain.entry; entry < p->domain.entry + p->domain.n; entry++)
    if (entry->n == 1) PetscCall(ReadOwn(p, entry->name.text, entry));
  if (p->time.n == 1) PetscCall(ReadOwn(p, "t", &p->time));
  PetscFunctionReturn(PETSC_SUCCESS);
}
