/* Equations as papers list them. */
#include "problem/file/statements.h"
#include "problem/file/pieces.h"
#include "problem/unknowns.h"

#include <ctype.h>

/* Its sides. Mathematica's == is a comparison wherever there is a single = too. */
static PetscErrorCode CutSides(MoraArena *arena, const MoraSnippet *s, MoraEntry *sides)
{
  static const char *const signs[] = {"<=", ">=", "!=", "~=", "==", "&=", "=", NULL};

  PetscFunctionBegin;
  for (int doubled = 0; doubled < 2; doubled++) {
    size_t      from = 0, length;
    MoraSnippet side;

    *sides = (MoraEntry){0};
    for (size_t at = 0; s->text[at = MoraFindOutside(s->text, at, signs, &length)]; at += length) {
      const bool twice = !strncmp(s->text + at, "==", 2);

      if (!strchr("&=", s->text[at]) || twice != doubled) continue;
      MoraRequireOf(sides->n < MORA_MAX_ARGUMENTS, s,
                    "this chain is too long; write its equations as a list");
      PetscCall(MoraSnippetPart(arena, s, from, at, &side));
      PetscCall(MoraEntryAppend(arena, sides, side));
      from = at + length;
    }
    PetscCall(MoraSnippetPart(arena, s, from, strlen(s->text), &side));
    PetscCall(MoraEntryAppend(arena, sides, side));
    if (sides->n > 1) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The text with a form feed before each line, which YAML may have joined to the last, unless that
   goes on with an operator or the last ends in one. */
static PetscErrorCode MarkLines(MoraArena *arena, const MoraSnippet *s, MoraSnippet *marked)
{
  const char *source = s->start;
  char       *text, last = '+';

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, strlen(s->text) + 1, &text));
  memcpy(text, s->text, strlen(s->text) + 1);
  *marked = (MoraSnippet){text, s->origin, s->document, s->start};
  for (char *c = text; *c; c++) {
    if (isspace((unsigned char)*c)) continue;
    const char *found = strchr(source, *c);

    if (!found) break;
    const bool begins_line =
        c > text && isspace((unsigned char)c[-1]) && memchr(source, '\n', (size_t)(found - source));
    const bool goes_on =
        strchr("+*/^=)", *c) || (*c == '-' && !memchr(found, '=', strcspn(found, "\n")));

    if (begins_line && !goes_on && !strchr("+-*/^=(,;", last)) c[-1] = '\f';
    source = found + 1;
    last   = *c;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* a = b = c is a = c and b = c. A link that begins with a number is two equations run together. */
static PetscErrorCode AddChain(MoraArena *arena, const MoraSnippet *s, MoraEntry *entry)
{
  MoraEntry sides;

  PetscFunctionBegin;
  PetscCall(CutSides(arena, s, &sides));
  if (sides.n <= 2) PetscFunctionReturn(MoraEntryAppend(arena, entry, *s));
  const char *right = sides.value[sides.n - 1].text;

  for (MoraSnippet *left = sides.value; left < sides.value + sides.n - 1; left++) {
    const size_t size = strlen(left->text) + strlen(right) + sizeof(" = ");
    char        *text;

    MoraRequireOf(left == sides.value || !isdigit((unsigned char)*left->text), left,
                  "an equation has one '='; put a comma between two");
    PetscCall(MoraArenaNew(arena, size, &text));
    MoraAppend(text, size, "%s = %s", left->text, right);
    left->text = text;
    PetscCall(MoraEntryAppend(arena, entry, *left));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The value alone, unless each of its pieces is an equation. */
static PetscErrorCode CutStatements(MoraArena *arena, const MoraSnippet *s, MoraEntry *statements)
{
  static const char *const signs[] = {",", ";", "\f", "\\\\", " and ", NULL};
  const char              *first   = strchr(s->text, '=');
  MoraEntry                pieces  = {0}, sides;
  MoraSnippet              marked;
  bool                     all = first && strchr(first + 1, '=');

  PetscFunctionBegin;
  *statements = (MoraEntry){0};
  if (all) PetscCall(MarkLines(arena, s, &marked));
  if (all) PetscCall(MoraCutOutside(arena, &marked, signs, &pieces));
  for (PetscInt k = 0; k < pieces.n && all; k++) {
    if (!*pieces.value[k].text) continue;
    PetscCall(CutSides(arena, &pieces.value[k], &sides));
    PetscCall(MoraEntryAppend(arena, statements, pieces.value[k]));
    all = sides.n > 1;
  }
  if (all && statements->n > 1) PetscFunctionReturn(PETSC_SUCCESS);
  *statements = (MoraEntry){0};
  PetscCall(MoraEntryAppend(arena, statements, *s));
  /* Lines that are not all equations must not be taken for one chain. */
  statements->name = pieces.n > 1 && *pieces.value[1].text ? *s : (MoraSnippet){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSplitStatements(MoraProblem p, bool chains, MoraEntry *entry)
{
  MoraEntry all = {.name = entry->name}, statements;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < entry->n; k++) {
    PetscCall(CutStatements(&p->arena, &entry->value[k], &statements));
    for (const MoraSnippet *s = statements.value; s < statements.value + statements.n; s++)
      PetscCall(chains && !statements.name.text ? AddChain(&p->arena, s, &all)
                                                : MoraEntryAppend(&p->arena, &all, *s));
  }
  if (all.n) *entry = all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsStart(MoraProblem p, const MoraSnippet *left, const MoraSyntax *time)
{
  const char  *start  = p->time.n == 2 ? p->time.value->text : "0";
  const size_t length = time->token.to - time->token.from;
  double       number;

  if (time->token.kind == MORA_TOKEN_NUMBER && *start && !start[MoraScanNumber(start, &number)])
    return number == time->token.value;
  return strlen(start) == length && !strncmp(start, left->text + time->token.from, length);
}

static int VariableOf(const MoraCoordinates *coordinates, const MoraSyntax *node)
{
  const char *rest     = node->token.kind == MORA_TOKEN_NAME && !node->narguments ? node->name : "";
  const int   variable = MoraTakeVariable(coordinates, &rest);

  return *rest ? MORA_NO_VARIABLE : variable;
}

/* The arguments must say nothing that the formula does not: they are coordinates in their order,
   and t or the start. */
static PetscErrorCode CheckArguments(MoraProblem p, const char *section, const MoraSnippet *left,
                                     const MoraCoordinates *coordinates, const MoraSyntax *head)
{
  const bool initial    = !strcmp(section, "initial"),
             of_unknown = initial || !strcmp(section, "exact");
  int last = MORA_NO_VARIABLE, times = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < head->narguments; k++) {
    const MoraSyntax *argument = head->argument[k];
    const int         variable = VariableOf(coordinates, argument);
    const bool        ends_in_time =
        VariableOf(coordinates, head->argument[head->narguments - 1]) == MORA_T;
    const bool at_end  = k == head->narguments - 1 || (of_unknown && k == 0 && !ends_in_time);
    const bool is_time = at_end && head->narguments > coordinates->n && !times;

    if (variable > last && variable < MORA_T) last = variable;
    else if ((variable == MORA_T && at_end && !times) ||
             (initial && is_time && IsStart(p, left, argument)))
      times++;
    else if (initial && is_time && variable < 0)
      MoraRefuseAt(
          left, argument->token.from, argument->token.to,
          "the start is at t = %s; write that here, or another start as in 'time: [%.*s, 10]'",
          p->time.n == 2 ? p->time.value->text : "0",
          (int)(argument->token.to - argument->token.from), left->text + argument->token.from);
    else
      MoraRefuseAt(left, argument->token.from, argument->token.to,
                   "'%s' holds formulas in %s, which take no other arguments; leave out the "
                   "arguments, and write %s: ...",
                   section, MoraListVariables(coordinates, true).text, head->name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The key that the left side of an equation stands for, such as u_t for ∂u/∂t(x, 0). */
static PetscErrorCode ReadKey(MoraProblem p, const char *section, MoraSnippet *key)
{
  const MoraVocabulary vocabulary = MoraProblemVocabulary(p);
  const bool           in_let     = !strcmp(section, "let");
  MoraSyntax          *head;
  char                 name[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  if (MoraIsName(key->text)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraParse(&p->arena, &vocabulary, key, &head));
  MoraRequireOf(head->token.kind == MORA_TOKEN_NAME && !head->builtin &&
                    head->token.value < MORA_MOST_RATES && !(in_let && head->token.value > 0),
                key, "a name goes here, as in %s", in_let ? "a: 1" : "u: sin(x)");
  PetscCall(CheckArguments(p, section, key, &vocabulary.coordinates, head));
  MoraAppend(name, sizeof(name), "%s%.*s", head->name, (int)head->token.value, "''''");
  PetscCall(MoraArenaCopy(&p->arena, name, strlen(name), &key->text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assign(MoraProblem p, const char *section, MoraEntry given,
                             MoraEntries *entries)
{
  MoraEntry *entry;

  PetscFunctionBegin;
  PetscCall(ReadKey(p, section, &given.name));
  MoraRequireOf(!MoraEntriesFind(entries, given.name.text), &given.name,
                "'%s' is given twice; remove one", given.name.text);
  PetscCall(MoraEntriesAdd(&p->arena, entries, given.name, &entry));
  *entry = given;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in u(x, 0) = 1 and u[x, 0] == 1, but not in x == 1, which is a formula. */
static bool IsAssignment(const MoraSnippet *s, const MoraEntry *sides)
{
  if (sides->n != 2) return false;
  const char *left    = sides->value->text,
             *sign    = strchr(s->text + strspn(s->text, " \n") + strlen(left), '=');
  const size_t length = MoraScanName(left, NULL, 0);

  if (sign && sign[1] != '=') return true;
  return left[length + strspn(left + length, "'")] == '[';
}

PetscErrorCode MoraReadAssignments(MoraProblem p, const char *section, MoraEntries *entries)
{
  MoraEntries all        = {0};
  MoraEntry   statements = entries->n == 1 ? *entries->entry : (MoraEntry){0}, sides;
  bool        equations  = statements.n && !strcmp(statements.name.text, section);

  PetscFunctionBegin;
  if (equations) PetscCall(MoraSplitStatements(p, true, &statements));
  for (PetscInt k = 0; k < statements.n && equations; k++) {
    PetscCall(CutSides(&p->arena, &statements.value[k], &sides));
    equations = IsAssignment(&statements.value[k], &sides);
    if (equations)
      PetscCall(Assign(p, section, (MoraEntry){sides.value[0], &sides.value[1], 1}, &all));
  }
  if (equations) *entries = all;
  all = (MoraEntries){0};
  for (PetscInt k = 0; k < entries->n && !equations; k++)
    PetscCall(Assign(p, section, entries->entry[k], &all));
  if (!equations) *entries = all;
  PetscFunctionReturn(PETSC_SUCCESS);
}
