/* Products without a sign, as in 2u, u u_x and u(1 - u). Where print itself is unclear, as in 1/2u
   and e^2x, the text is refused with the spelling of each reading. */
#include "formula/reading/builtins.h"
#include "formula/reading/foreign.h"
#include "formula/reading/parser.h"

/* A bracket with more tokens is left to be an argument, so that looking ahead stays cheap. */
enum { FURTHEST_LOOK = 200 };

/* Looks at one name in a bracket, and passes it with its arguments. */
static PetscErrorCode SurveyName(MoraParser *p, bool first, MoraBracket *b)
{
  const MoraVocabulary *v    = p->vocabulary;
  const MoraWord        word = MoraParserWord(p);
  const MoraNameKind    kind = MoraKindOfName(v, word.text);

  PetscFunctionBegin;
  PetscCall(MoraParserAdvance(p));
  const bool steady = kind == MORA_NAMES_FIELD || MoraIsConstantName(v, word.text);

  b->field  = b->field || kind == MORA_NAMES_FIELD;
  b->time   = b->time || MoraFindVariable(&v->coordinates, word.text) == MORA_T;
  b->varies = b->varies || !steady;
  if (first) b->begins_variably = !steady && (kind || !MoraBuiltinFind(word.text));
  if (kind == MORA_NAMES_FIELD && MoraFindSubscript(&v->coordinates, word.text)) b->lone = false;
  if (MoraParserSees(p, MORA_TOKEN_OPEN) && MoraIsFunctionOfPlace(v, word.text))
    PetscCall(MoraParserSkipBracket(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSurveyBracket(const MoraParser *at, MoraBracket *b)
{
  MoraParser p     = *at;
  int        depth = 1, count = 0;

  PetscFunctionBegin;
  *b = (MoraBracket){.lone = true};
  PetscCall(MoraParserAdvance(&p));
  for (; count < FURTHEST_LOOK && !MoraParserSees(&p, MORA_TOKEN_END); count++) {
    const MoraTokenKind kind = p.next.kind;

    depth += (kind == MORA_TOKEN_OPEN) - (kind == MORA_TOKEN_CLOSE);
    if (!depth) PetscFunctionReturn(PETSC_SUCCESS);
    b->lone = b->lone && !count;
    b->list = b->list || (depth == 1 && kind == MORA_TOKEN_COMMA);
    b->sum =
        b->sum || (depth == 1 && count && (kind == MORA_TOKEN_PLUS || kind == MORA_TOKEN_MINUS));
    PetscCall(kind == MORA_TOKEN_NAME ? SurveyName(&p, !count, b) : MoraParserAdvance(&p));
  }
  b->list = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unknown cannot be taken at a place that holds an unknown, but it can at such a time. */
static PetscErrorCode NoteReading(const MoraParser *p, const MoraSyntax *name, bool factor)
{
  MoraParser end = *p;

  PetscFunctionBegin;
  PetscCall(MoraParserSkipBracket(&end));
  MoraToken span = {.from = name->token.from, .to = end.next.from};

  while (p->snippet->text[span.to - 1] == ' ') span.to--;
  PetscCall(MoraParserNote(p, span, factor ? "a product" : "a rate at an earlier time",
                           "write %.*s*(...) for %s; an argument that holds t is a time",
                           MORA_SPAN(p, name->token), factor ? "that" : "a product"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is the bracket a name less a number, as the time of a delay is? */
static PetscErrorCode SeesLag(const MoraParser *at, bool *lag)
{
  static const MoraTokenKind kinds[] = {MORA_TOKEN_NAME, MORA_TOKEN_MINUS, MORA_TOKEN_NUMBER,
                                        MORA_TOKEN_CLOSE};
  MoraParser                 p       = *at;

  PetscFunctionBegin;
  *lag = true;
  for (int k = 0; *lag && k < MORA_LENGTH(kinds); k++) {
    PetscCall(MoraParserAdvance(&p));
    *lag = MoraParserSees(&p, kinds[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBracketIsFactor(const MoraParser *p, const MoraSyntax *name, bool *factor)
{
  const MoraVocabulary *v       = p->vocabulary;
  const MoraNameKind    kind    = name->builtin ? MORA_UNDEFINED : MoraKindOfName(v, name->name);
  const MoraBuiltin    *builtin = kind ? NULL : MoraBuiltinFind(name->name);
  const bool            round   = MoraParserSeesBracket(p, '(');
  MoraBracket           b;

  PetscFunctionBegin;
  *factor = MoraParserSeesBracket(p, '{') && !(builtin && builtin->most);
  if (*factor || (kind ? kind == MORA_NAMES_EXTERNAL && round : !builtin || builtin->most))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSurveyBracket(p, &b));
  if (b.list || b.lone) PetscFunctionReturn(PETSC_SUCCESS);
  const bool shifted = b.sum && b.begins_variably; /* as in f(x - 1) */

  if (builtin || kind == MORA_NAMES_VARIABLE) *factor = !builtin || strcmp(name->name, "e") != 0;
  else if (MoraIsConstantName(v, name->name))
    *factor = !round || (b.field && !shifted) || (b.sum && !b.varies);
  else if (!round) *factor = !b.time && !shifted && (b.field || (b.sum && b.varies));
  else if (kind != MORA_NAMES_FORMULA) {
    *factor      = b.field && !b.time && !b.begins_variably && (b.sum || !b.varies);
    bool neutral = false; /* as in u'(u - 2) */

    if (*factor && !v->coordinates.n && name->token.value > 0) PetscCall(SeesLag(p, &neutral));
    if (*factor && (b.varies || !v->coordinates.n)) PetscCall(NoteReading(p, name, !neutral));
    if (neutral) *factor = false;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParserSeesFactor(const MoraParser *p, bool *factor)
{
  const MoraTokenKind kind = p->next.kind;
  bool                differential;

  PetscFunctionBegin;
  PetscCall(MoraParserSeesDifferential(p, &differential));
  if (kind == MORA_TOKEN_BAR)
    *factor = p->next.value == MORA_LEFT_BAR || (p->next.value == 0 && !p->bars);
  else
    *factor = kind == MORA_TOKEN_NUMBER || kind == MORA_TOKEN_OPEN || kind > MORA_TOKEN_BAR ||
              (kind == MORA_TOKEN_NAME && !differential);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor that the tree ends in; and the quotient whose denominator that is, or null. */
static const MoraSyntax *LastFactor(const MoraSyntax *tree, const MoraSyntax **quotient)
{
  *quotient = tree->token.kind == MORA_TOKEN_OVER ? tree : NULL;
  for (;;) {
    const MoraTokenKind kind = tree->token.kind;
    const bool signs = (kind == MORA_TOKEN_PLUS || kind == MORA_TOKEN_MINUS) && !tree->bracket;

    if (!signs && kind != MORA_TOKEN_TIMES && kind != MORA_TOKEN_OVER) return tree;
    tree = tree->argument[tree->narguments - 1];
  }
}

/* Is the whole text like 2 m or 1e-3 m^2/s? The problem may well have an m of its own. */
static bool IsQuantity(const MoraParser *p, const MoraSyntax *left, const char *word)
{
  const char *text = p->snippet->text;

  if (left->token.kind != MORA_TOKEN_NUMBER || left->token.to == p->next.from) return false;
  if (left->token.from > strspn(text, " +-") || strpbrk(MoraParserText(p), "=+(_'")) return false;
  return MoraIsAmong(word,
                     "s sec ms min h hr d day days yr m km cm mm nm um μm µm g kg K N Pa kPa MPa "
                     "GPa J W V A L M mM mol Hz rad deg");
}

/* Refuses what cannot begin a factor after `left`. */
static PetscErrorCode CheckNext(const MoraParser *p, const MoraSyntax *left)
{
  const MoraToken next = p->next;
  const char     *text = MoraParserText(p), *after = p->snippet->text + next.to;
  const MoraWord  word = MoraParserWord(p);
  const bool  spaced = left->token.to < next.from, number = left->token.kind == MORA_TOKEN_NUMBER;
  const bool  undefined = *word.text && !MoraKindOfName(p->vocabulary, word.text);
  const char *foreign   = undefined ? MoraForeignOperator(word.text, strlen(word.text)) : NULL;

  PetscFunctionBegin;
  if (foreign && *after != '(')
    MoraRefuseToken(p, next, "'%s' is no operator; write %s", word.text, foreign);
  if (undefined && spaced && MoraIsAmong(word.text, "for at on in where with when"))
    MoraRefuseToken(p, next,
                    "a formula ends before '%s'; write a place as in u(0) = 0, a range under "
                    "'domain' or 'time', and values under 'let'",
                    word.text);
  if (*word.text == '_')
    MoraRefuseToken(p, next,
                    "a subscript follows a name or a bracket, and names %s, as in u_t^2 or (u^2)_t",
                    MoraListVariables(&p->vocabulary->coordinates, true).text);
  if (number && !spaced && *text == '.')
    MoraRefuseToken(p, next,
                    "a number has one point; write it like 1234.5, and an interval like [0, 1]");
  if (number && !spaced && !strcmp(word.text, "e") && (*after == '-' || *after == '+'))
    MoraRefuseToken(p, next,
                    "an operator is missing; write %.*s*exp(...) for a power of e, or %.*s*e",
                    MORA_SPAN(p, left->token), MORA_SPAN(p, left->token));
  if (next.kind == MORA_TOKEN_BAR && next.value == 0 && spaced && *after == ' ')
    MoraRefuseToken(p, next,
                    "this bar can be read in two ways; write *abs(...), or a || b for 'or'");
  if (next.kind == MORA_TOKEN_NUMBER || IsQuantity(p, left, word.text))
    MoraRefuseToken(p, next, "an operator is missing; for a product write %.*s*%.*s%s",
                    MORA_SPAN(p, left->token), MORA_SPAN(p, next),
                    *word.text ? ", and leave out a unit"
                    : number   ? ""
                               : ", or ^ for a power");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Might the factor be meant as a part of the exponent before it? */
static bool MayJoinExponent(const MoraParser *p, const MoraSyntax *power, const MoraSyntax *right)
{
  const MoraSyntax *base = power->argument[0], *exponent = power->argument[1];
  const bool        spaced = power->token.to < right->token.from;
  const bool        number = exponent->token.kind == MORA_TOKEN_NUMBER;

  if (exponent->bracket || (number && (p->snippet->text[exponent->token.from] & 0x80)))
    return false;
  if (MoraIsBareName(base) && !strcmp(base->name, "e")) return !spaced || !right->narguments;
  return !spaced && (!number || base->token.kind == MORA_TOKEN_NUMBER);
}

static PetscErrorCode CheckProduct(const MoraParser *p, const MoraSyntax *left,
                                   const MoraSyntax *quotient, const MoraSyntax *right)
{
  const MoraToken factor = right->token;
  const bool      spaced = left->token.to < factor.from;
  const bool      round  = right->bracket && p->snippet->text[factor.from] == '(';

  PetscFunctionBegin;
  if (round && !right->argument[0]->narguments && left->token.kind != MORA_TOKEN_NUMBER)
    MoraRefuseToken(
        p, factor,
        "an operator is missing; for a product write %.*s*%.*s, and leave out the number "
        "of an equation",
        MORA_SPAN(p, left->token), MORA_SPAN(p, factor));
  if (left->token.kind == MORA_TOKEN_POWER && MayJoinExponent(p, left, right))
    MoraRefuseAt(p->snippet, left->token.from, factor.to,
                 "this can be read in two ways; write %.*s^(%.*s*%.*s) or %.*s*%.*s",
                 MORA_SPAN(p, left->argument[0]->token), MORA_SPAN(p, left->argument[1]->token),
                 MORA_SPAN(p, factor), MORA_SPAN(p, left->token), MORA_SPAN(p, factor));
  if (!quotient) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraToken span                       = {.from = quotient->token.from, .to = factor.to};
  char            outside[MORA_MESSAGE_SIZE] = "", inside[MORA_MESSAGE_SIZE] = "";

  MoraAppend(outside, sizeof(outside), "%.*s*%.*s", MORA_SPAN(p, quotient->token),
             MORA_SPAN(p, factor));
  MoraAppend(inside, sizeof(inside), "%.*s/(%.*s*%.*s)", MORA_SPAN(p, quotient->argument[0]->token),
             MORA_SPAN(p, quotient->argument[1]->token), MORA_SPAN(p, factor));
  if (!spaced)
    MoraRefuseToken(p, span, "this can be read in two ways; write %s or %s", outside, inside);
  PetscCall(MoraParserNote(p, span, "a quotient times a factor", "write %s for that, or %s",
                           outside, inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseFactor(MoraParser *p, MoraSyntax **tree)
{
  const MoraSyntax *quotient, *left = LastFactor(*tree, &quotient);
  MoraSyntax       *right;

  PetscFunctionBegin;
  PetscCall(CheckNext(p, left));
  PetscCall(MoraParseBinary(p, MORA_POWER, &right));
  PetscCall(CheckProduct(p, left, quotient, right));
  PetscCall(MoraParserOperation(p, right->token, MORA_TOKEN_TIMES, *tree, right, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsConstantFactor(const MoraParser *p, const MoraSyntax *node)
{
  if (node->token.kind == MORA_TOKEN_NAME) return MoraIsConstantName(p->vocabulary, node->name);
  for (PetscInt k = 0; k < node->narguments; k++)
    if (!IsConstantFactor(p, node->argument[k])) return false;
  return true;
}

/* The argument runs over constants up to the first factor that varies. What comes after that must
   be no factor, or another function, as in sin πx cos t. */
PetscErrorCode MoraParseLooseArgument(MoraParser *p, MoraSyntax *function)
{
  MoraSyntax *argument;
  bool        factor;

  PetscFunctionBegin;
  PetscCall(MoraParserSeesFactor(p, &factor));
  if (!factor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraParseBinary(p, MORA_POWER, &argument));
  for (;;) {
    const bool sign  = MoraParserSees(p, MORA_TOKEN_TIMES) || MoraParserSees(p, MORA_TOKEN_OVER);
    MoraParser ahead = *p;

    PetscCall(MoraParserSeesFactor(p, &factor));
    if (sign) PetscCall(MoraParserAdvance(&ahead));
    if ((!sign && !factor) || MoraIsElementary(p->vocabulary, MoraParserWord(&ahead).text)) break;
    if (sign || !IsConstantFactor(p, argument))
      MoraRefuseAt(p->snippet, function->token.from, ahead.next.to,
                   "it is unclear where the argument ends; write %s(%.*s)%s... or %s(%.*s%s...)",
                   function->name, MORA_SPAN(p, argument->token),
                   *MoraParserText(p) == '/' ? "/" : "*", function->name,
                   MORA_SPAN(p, argument->token), *MoraParserText(p) == '/' ? "/" : "*");
    PetscCall(MoraParseFactor(p, &argument));
  }
  PetscCall(MoraParserAdopt(p, function, argument));
  PetscFunctionReturn(PETSC_SUCCESS);
}
