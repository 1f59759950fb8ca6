/* Parses a name with what belongs to it: primes, an order or a power, and arguments. */
#include "formula/reading/builtins.h"
#include "formula/reading/parser.h"

#include <ctype.h>

PetscErrorCode MoraParseBareName(MoraParser *p, MoraSyntax **tree)
{
  /* A dot above a letter takes two bytes, and so does what stands for it. */
  const size_t length = p->next.to - p->next.from, size = 2 * length + sizeof(MoraWord);
  char        *name;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(p->arena, size, &name));
  if (MoraScanName(MoraParserText(p), name, size) > length) name[length] = 0;
  PetscCall(MoraParserOperation(p, p->next, MORA_TOKEN_NAME, NULL, NULL, tree));
  (*tree)->name    = name;
  (*tree)->builtin = MoraScanModule(MoraParserText(p));
  PetscCall(MoraParserAdvance(p));
  if (p->snippet->text[(*tree)->token.to - 1] == '_' && MoraParserSeesBracket(p, '{'))
    MoraRefuseToken(p, p->next,
                    "a subscript holds letters and digits only, as in u_{xx} or c_{1}; a system "
                    "takes a name for each unknown");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The built-in name for one from a module, from Mathematica or from LaTeX, where it is no slip. */
static const char *Translate(const char *name, bool called)
{
  static const char *const synonyms[][2] = {{"arcsinh arsinh", "asinh"},
                                            {"arccosh arcosh", "acosh"},
                                            {"arctanh artanh", "atanh"},
                                            {"arctan2", "atan2"},
                                            {"power", "pow"},
                                            {"maximum", "max"},
                                            {"minimum", "min"},
                                            {"where", "if"},
                                            {"absolute", "abs"},
                                            {"real", "re"},
                                            {"imag", "im"},
                                            {"angle", "arg"},
                                            {"conjugate", "conj"},
                                            {"ceiling", "ceil"},
                                            {"gammaln loggamma", "lgamma"},
                                            {"sgn", "sign"},
                                            {"tg", "tan"},
                                            {"ctg", "cot"},
                                            {"round", "rint"},
                                            {"diracdelta", "delta"},
                                            {"heavisidetheta unitstep", "heaviside"}};
  MoraWord                 small         = {""};

  for (size_t k = 0; name[k] && k + 1 < sizeof(small.text); k++)
    small.text[k] = (char)(name[k] >= 'A' && name[k] <= 'Z' ? name[k] - 'A' + 'a' : name[k]);
  for (PetscInt k = 0; k < MORA_LENGTH(synonyms) && called; k++)
    if (MoraIsAmong(small.text, synonyms[k][0])) return synonyms[k][1];
  const MoraBuiltin *builtin = MoraBuiltinFind(small.text);

  return builtin && (builtin->most > 0) == called ? builtin->name : name;
}

static void Naturalise(const MoraParser *p, MoraSyntax *node)
{
  const char *text    = p->snippet->text + node->token.from;
  const bool  called  = MoraParserSees(p, MORA_TOKEN_OPEN);
  const bool  typeset = called && (*text == '\\' || MoraParserSeesBracket(p, '['));

  if (!node->builtin && MoraKindOfName(p->vocabulary, node->name)) return;
  if (node->builtin && !strcmp(node->name, "remainder") && *text == 'n')
    node->name = "mod"; /* NumPy's */
  else if (node->builtin || typeset || !strcmp(node->name, "Pi"))
    node->name = Translate(node->name, called);
  if (called && !strcmp(node->name, "Γ")) node->name = "gamma";
  if (MoraIsAmong(node->name, "log_10 log_2")) node->name = node->name[4] == '1' ? "log10" : "log2";
  const bool imaginary =
      node->token.from && isdigit((unsigned char)text[-1]) && !strcmp(node->name, "j");

  if (imaginary) node->name = "i", node->builtin = true; /* Python's 2j */
}

/* Where any number of arguments will do, as in max(x, 0,5), a decimal comma would pass unseen. */
static PetscErrorCode CheckCommas(MoraParser *p, const MoraSyntax *call)
{
  const char *text   = p->snippet->text;
  size_t      tight  = 0;
  bool        spaced = false;

  PetscFunctionBegin;
  if (!MoraIsAmong(call->name, "min max hypot")) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k + 1 < call->narguments; k++) {
    const size_t comma = call->argument[k]->token.to;

    if (isdigit((unsigned char)text[comma - 1]) && isdigit((unsigned char)text[comma + 1]))
      tight = comma;
    spaced = spaced || text[comma + 1] == ' ';
  }
  if (tight && spaced)
    MoraRefuseAt(p->snippet, tight, tight + 1,
                 "this looks like a decimal comma; write a point, or else a space after the comma");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes the "x =" of u(x = 0), and gives its variable. */
static PetscErrorCode TakeLabel(MoraParser *p, int *variable)
{
  const MoraWord word  = MoraParserWord(p);
  const char    *rest  = word.text;
  MoraParser     ahead = *p;

  PetscFunctionBegin;
  *variable = MoraTakeVariable(&p->vocabulary->coordinates, &rest);
  if (*variable >= 0 && !*rest) PetscCall(MoraParserAdvance(&ahead));
  if (*variable < 0 || !MoraParserSees(&ahead, MORA_TOKEN_IS)) *variable = MORA_NO_VARIABLE;
  else PetscCall(MoraParserSeek(p, ahead.next.to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the name the arguments at which one variable has the value, and the others are free. */
static PetscErrorCode Restrict(MoraParser *p, MoraSyntax *node, int variable, MoraSyntax *value)
{
  const MoraCoordinates *coordinates = &p->vocabulary->coordinates;

  PetscFunctionBegin;
  for (int d = 0; d < coordinates->n; d++) {
    MoraSyntax *argument = value;

    if (d != variable) PetscCall(MoraParserName(p, value->token, coordinates->name[d], &argument));
    PetscCall(MoraParserAdopt(p, node, argument));
  }
  if (variable == MORA_T) PetscCall(MoraParserAdopt(p, node, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseRestriction(MoraParser *p, MoraSyntax *tree)
{
  const MoraToken bar = p->next;
  MoraSyntax     *value;
  int             variable = MORA_NO_VARIABLE;

  PetscFunctionBegin;
  PetscCall(MoraParserSeek(p, bar.to + 1));
  const MoraToken open = p->next;

  if (open.kind == MORA_TOKEN_OPEN) {
    PetscCall(MoraParserAdvance(p));
    PetscCall(TakeLabel(p, &variable));
  }
  if (variable < 0 || !MoraIsBareName(tree))
    MoraRefuseToken(p, bar, "write the place as an argument of the unknown, as in u_x(0)");
  PetscCall(MoraParseInside(p, &value));
  PetscCall(Restrict(p, tree, variable, value));
  PetscCall(MoraParseClose(p, open, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `tuples`, a list among the arguments counts for its items, as in Integrate[f, {s, 0, 1}]. */
static PetscErrorCode ParseList(MoraParser *p, bool tuples, MoraSyntax *node)
{
  const MoraToken open  = p->next;
  const bool      named = MoraIsAmong(node->name, "if") || node->builtin;

  PetscFunctionBegin;
  do {
    MoraBracket inner = {0};
    MoraSyntax *argument;
    int         variable = MORA_NO_VARIABLE;

    PetscCall(MoraParserAdvance(p));
    if (tuples && MoraParserSees(p, MORA_TOKEN_OPEN)) PetscCall(MoraSurveyBracket(p, &inner));
    if (inner.list) {
      PetscCall(ParseList(p, false, node));
      continue;
    }
    const MoraToken label = p->next;

    if (!named) PetscCall(TakeLabel(p, &variable));
    PetscCall(MoraParseInside(p, &argument));
    const bool alone    = !node->narguments && !MoraParserSees(p, MORA_TOKEN_COMMA);
    const int  position = variable == MORA_T ? p->vocabulary->coordinates.n : variable;

    if (variable >= 0 && !MoraIsFunctionOfPlace(p->vocabulary, node->name))
      MoraRefuseToken(p, label,
                      "only an unknown or a formula takes a place; a comparison is written ==");
    if (variable >= 0 && !alone && position != node->narguments)
      MoraRefuseToken(p, label, "write the arguments in the order %s",
                      MoraListVariables(&p->vocabulary->coordinates, true).text);
    PetscCall(variable >= 0 && alone ? Restrict(p, node, variable, argument)
                                     : MoraParserAdopt(p, node, argument));
  } while (MoraParserSees(p, MORA_TOKEN_COMMA));
  PetscCall(MoraParseClose(p, open, node));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Mathematica's D[u, x] may stand beside a coefficient D. */
static PetscErrorCode IsDiff(const MoraParser *p, const MoraSyntax *node, bool own, bool *diff)
{
  MoraBracket bracket;

  PetscFunctionBegin;
  *diff = !own && MoraIsAmong(node->name, "diff Derivative");
  if (strcmp(node->name, "D") != 0 || !MoraParserSeesBracket(p, '['))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSurveyBracket(p, &bracket));
  *diff = bracket.list && (!own || bracket.field || MoraIsConstantName(p->vocabulary, "D"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseArguments(MoraParser *p, MoraSyntax **tree)
{
  MoraSyntax *node = *tree;
  bool        factor, diff;

  PetscFunctionBegin;
  if (!MoraParserSees(p, MORA_TOKEN_OPEN)) PetscFunctionReturn(PETSC_SUCCESS);
  const bool own = !node->builtin && MoraKindOfName(p->vocabulary, node->name);
  const bool integral =
      !own && MoraIsAmong(node->name, "Integrate NIntegrate integrate Integral int");
  const bool braces = MoraParserSeesBracket(p, '{');

  PetscCall(IsDiff(p, node, own, &diff));
  if (diff) PetscFunctionReturn(MoraParseDiff(p, tree));
  PetscCall(MoraBracketIsFactor(p, node, &factor));
  if (factor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ParseList(p, integral, node));
  PetscCall(CheckCommas(p, node));
  if (braces && MoraParserSees(p, MORA_TOKEN_POWER))
    MoraRefuseToken(p, node->token, "this power can be read in two ways; write %s(x)^2 or %s(x^2)",
                    node->name, node->name);
  if (integral && node->narguments == 4) node->name = "integral", node->builtin = true;
  if (own || node->narguments > 2 || !MoraIsAmong(node->name, "laplace grad div dot"))
    PetscFunctionReturn(PETSC_SUCCESS);
  node->builtin = true;
  PetscCall(MoraParserMeetNabla(p, node));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order that a number or a Roman numeral gives; else 0. */
static int OrderOf(const MoraParser *p, bool *roman)
{
  static const char *const numerals[] = {"iii III", "iv IV", "v V", "vi VI"};
  enum { FIRST_NUMERAL = 3, HIGHEST = 20 };
  const MoraWord word  = MoraParserWord(p);
  const double   value = p->next.value;

  for (int k = 0; k < MORA_LENGTH(numerals); k++)
    if ((*roman = MoraIsAmong(word.text, numerals[k]) && !MoraKindOfName(p->vocabulary, word.text)))
      return FIRST_NUMERAL + k;
  return MoraParserSees(p, MORA_TOKEN_NUMBER) && value == floor(value) && value <= HIGHEST
             ? (int)value
             : 0;
}

/* The orders in u^{(4)}, u^(iv) and u^(4)(0) become primes. A bare u^(4) is left to the reader. */
static PetscErrorCode ParseOrder(MoraParser *p, MoraSyntax *node)
{
  MoraParser  ahead   = *p;
  MoraBracket bracket = {0};
  int         nopen   = 0;
  bool        roman;

  PetscFunctionBegin;
  PetscCall(MoraParserAdvance(&ahead));
  const bool braces = MoraParserSeesBracket(&ahead, '{');

  for (const char *open = "{("; *open; open++) {
    if (!MoraParserSeesBracket(&ahead, *open)) continue;
    PetscCall(MoraParserAdvance(&ahead));
    nopen++;
  }
  const int  order = OrderOf(&ahead, &roman);
  const bool named = MoraParserSees(&ahead, MORA_TOKEN_NAME), round = nopen > braces;
  size_t     to = ahead.next.to;

  if (!nopen || !(order || named) || !(round || roman)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraParserAdvance(&ahead));
  for (; nopen && MoraParserSees(&ahead, MORA_TOKEN_CLOSE); nopen--) {
    to = ahead.next.to;
    PetscCall(MoraParserAdvance(&ahead));
  }
  if (nopen || !MoraIsFunctionOfPlace(p->vocabulary, node->name))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (braces && !order)
    MoraRefuseAt(p->snippet, node->token.from, to,
                 "write the order of a derivative as a number, or a power without round brackets");
  if (MoraParserSees(&ahead, MORA_TOKEN_OPEN)) PetscCall(MoraSurveyBracket(&ahead, &bracket));
  const bool called = bracket.list || bracket.lone || bracket.begins_variably;

  if (!order || !(braces || roman || called)) PetscFunctionReturn(PETSC_SUCCESS);
  node->token.value += order;
  node->token.to = to;
  *p             = ahead;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseExponent(MoraParser *p, MoraSyntax **exponent)
{
  const MoraToken token = p->next;

  PetscFunctionBegin;
  PetscCall(MoraParserAdvance(p));
  PetscCall(token.kind == MORA_TOKEN_POWER ? MoraParseAtom(p, exponent)
                                           : MoraParserNumber(p, token, token.value, exponent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power of sin^2 x, which is taken last. */
static PetscErrorCode ParsePowerOfFunction(MoraParser *p, const MoraSyntax *node,
                                           MoraSyntax **exponent)
{
  PetscFunctionBegin;
  PetscCall(ParseExponent(p, exponent));
  const MoraToken inner = ((*exponent)->bracket ? (*exponent)->argument[0] : *exponent)->token;

  if (inner.kind == MORA_TOKEN_MINUS || inner.value < 0)
    MoraRefuseAt(
        p->snippet, node->token.from, (*exponent)->token.to,
        "this can be read in two ways; write 1/%s(x) for the reciprocal, or the inverse by "
        "its name, as in asin(x)",
        node->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of u^2(x, t), but not of u^2(1 - u). */
static PetscErrorCode ParsePowerOfValue(MoraParser *p, const MoraSyntax *node,
                                        MoraSyntax **exponent)
{
  MoraParser  ahead = *p;
  MoraBracket b;

  PetscFunctionBegin;
  PetscCall(MoraParserAdvance(&ahead));
  if (MoraParserSees(p, MORA_TOKEN_POWER)) {
    if (MoraParserSeesBracket(&ahead, '{')) PetscCall(MoraParserSkipBracket(&ahead));
    else if (MoraParserSees(&ahead, MORA_TOKEN_NUMBER)) PetscCall(MoraParserAdvance(&ahead));
    else PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!MoraParserSeesBracket(&ahead, '(') || !MoraIsFunctionOfPlace(p->vocabulary, node->name))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSurveyBracket(&ahead, &b));
  if (!b.list && (b.field || !(b.lone || b.begins_variably))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ParseExponent(p, exponent));
  if (!b.list && !b.lone)
    PetscCall(MoraParserNote(p, (MoraToken){.from = node->token.from, .to = p->next.to},
                             "a power of a value at that place or time",
                             "write %s(...)^%.*s for that, or a * before the bracket for a product",
                             node->name, MORA_SPAN(p, (*exponent)->token)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseName(MoraParser *p, MoraSyntax **tree)
{
  MoraSyntax *exponent = NULL;

  PetscFunctionBegin;
  PetscCall(MoraParseBareName(p, tree));
  MoraSyntax *node = *tree;

  Naturalise(p, node);
  for (; MoraParserSees(p, MORA_TOKEN_PRIME);) {
    node->token.value += p->next.value;
    node->token.to = p->next.to;
    PetscCall(MoraParserAdvance(p));
  }
  if (MoraParserSees(p, MORA_TOKEN_POWER)) PetscCall(ParseOrder(p, node));
  const bool elementary = node->token.value == 0 && MoraIsElementary(p->vocabulary, node->name);

  if (MoraParserSees(p, MORA_TOKEN_POWER) || MoraParserSees(p, MORA_TOKEN_SUPERSCRIPT))
    PetscCall((elementary ? ParsePowerOfFunction : ParsePowerOfValue)(p, node, &exponent));
  if (elementary && !MoraParserSees(p, MORA_TOKEN_OPEN)) PetscCall(MoraParseLooseArgument(p, node));
  else PetscCall(MoraParseArguments(p, tree));
  if (!exponent) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraParserOperation(p, node->token, MORA_TOKEN_POWER, *tree, exponent, tree));
  PetscCall(MoraParserEnclose(p, node->token, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
