/* Derivatives as others write them: ∂²u/∂x², d/dx(...), ∂_t u, Δu, ∇u and diff(u, x, 2). Each
   becomes a subscript, or a call of laplace, grad or div. */
#include "formula/reading/parser.h"

#include <ctype.h>

enum { HIGHEST_ORDER = 20 }; /* the reader has its own limits, and says them */

/* A subscript, with its underscore, and the number of its variables. */
typedef struct {
  char text[256];
  int  order;
} Subscript;

static void Extend(Subscript *s, const char *variable, int times)
{
  for (int k = 0; k < times && s->order <= HIGHEST_ORDER; k++, s->order++)
    MoraAppend(s->text, sizeof(s->text), "%s%s", *s->text ? "" : "_", variable);
}

static int WholeOrder(MoraToken token)
{
  const bool whole =
      token.value >= 1 && token.value <= HIGHEST_ORDER && token.value == floor(token.value);

  return whole && (token.kind == MORA_TOKEN_NUMBER || token.kind == MORA_TOKEN_SUPERSCRIPT)
             ? (int)token.value
             : 0;
}

/* Passes ², ^2 or ^{2}; with `flat`, also the 2 of ∂2u, as a PDF gives it. The order is 1 if there
   is none, and 0 if it is no whole number. */
static PetscErrorCode TakeOrder(MoraParser *p, bool flat, int *order)
{
  const bool tight = flat && MoraParserSees(p, MORA_TOKEN_NUMBER) && MoraParserText(p)[-1] != ' ';

  PetscFunctionBegin;
  *order = 1;
  if (!tight && !MoraParserSees(p, MORA_TOKEN_SUPERSCRIPT) && !MoraParserSees(p, MORA_TOKEN_POWER))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (MoraParserSees(p, MORA_TOKEN_POWER)) PetscCall(MoraParserAdvance(p));
  const bool enclosed = MoraParserSees(p, MORA_TOKEN_OPEN);

  if (enclosed) PetscCall(MoraParserAdvance(p));
  *order = WholeOrder(p->next);
  PetscCall(MoraParserAdvance(p));
  if (enclosed && !MoraParserSees(p, MORA_TOKEN_CLOSE)) *order = 0;
  if (enclosed) PetscCall(MoraParserAdvance(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes the name of a variable, which may be the front of a word; leaves it empty if none comes.
 */
static PetscErrorCode TakeVariable(MoraParser *p, MoraWord *variable)
{
  const MoraWord word  = MoraParserWord(p);
  const bool     plain = !strncmp(MoraParserText(p), word.text, strlen(word.text));
  const char    *text  = plain ? MoraParserText(p) : word.text;
  const char    *rest  = text;

  PetscFunctionBegin;
  *variable = (MoraWord){""};
  if (!*word.text || MoraTakeVariable(&p->vocabulary->coordinates, &rest) == MORA_NO_VARIABLE)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!plain && *rest) PetscFunctionReturn(PETSC_SUCCESS);
  MoraAppend(variable->text, sizeof(variable->text), "%.*s", (int)(rest - text), text);
  PetscCall(MoraParserSeek(p, plain ? p->next.from + (size_t)(rest - text) : p->next.to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool SeesMark(const MoraParser *p)
{
  if (!MoraParserSees(p, MORA_TOKEN_NAME)) return MoraParserSees(p, MORA_TOKEN_PARTIAL);
  return *MoraParserText(p) == 'd' ||
         (*MoraParserText(p) == '\\' && !strcmp(MoraParserWord(p).text, "d"));
}

/* Passes ∂, or the d that a word begins with. */
static PetscErrorCode TakeMark(MoraParser *p)
{
  return MoraParserSeek(p, *MoraParserText(p) == 'd' ? p->next.from + 1 : p->next.to);
}

static bool IsInsideWord(const MoraParser *p)
{
  return MoraParserSees(p, MORA_TOKEN_NAME) && isalpha((unsigned char)*MoraParserText(p)) &&
         isalpha((unsigned char)MoraParserText(p)[-1]);
}

/* Passes ∂x∂y or dx^2, up to the order. The subscript has another order if the text is no such. */
static PetscErrorCode TakeDenominator(MoraParser *p, int order, Subscript *by)
{
  const bool enclosed = MoraParserSees(p, MORA_TOKEN_OPEN);

  PetscFunctionBegin;
  if (enclosed) PetscCall(MoraParserAdvance(p));
  for (int times = 1; times && by->order < order && SeesMark(p);) {
    MoraWord variable;

    PetscCall(TakeMark(p));
    PetscCall(TakeVariable(p, &variable));
    if (*variable.text) PetscCall(TakeOrder(p, order > 1, &times));
    else times = 0;
    Extend(by, variable.text, times);
  }
  if (IsInsideWord(p) || (enclosed && !MoraParserSees(p, MORA_TOKEN_CLOSE))) by->order = 0;
  else if (enclosed) PetscCall(MoraParserAdvance(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes what stands between ∂ and the slash: a name or a bracket, with arguments and a power. */
static PetscErrorCode SkipNumerator(MoraParser *p)
{
  int order;

  PetscFunctionBegin;
  if (MoraParserSees(p, MORA_TOKEN_NAME)) PetscCall(MoraParserAdvance(p));
  while (MoraParserSees(p, MORA_TOKEN_PRIME)) PetscCall(MoraParserAdvance(p));
  if (MoraParserSees(p, MORA_TOKEN_OPEN)) PetscCall(MoraParserSkipBracket(p));
  PetscCall(TakeOrder(p, false, &order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Mentions(const MoraParser *p, const MoraSyntax *node, MoraNameKind kind)
{
  bool found =
      node->token.kind == MORA_TOKEN_NAME && MoraKindOfName(p->vocabulary, node->name) == kind;

  for (PetscInt k = 0; k < node->narguments && !found; k++)
    found = Mentions(p, node->argument[k], kind);
  return found;
}

static bool NamesVariableOf(const MoraParser *p, const MoraSyntax *node, const char *subscript)
{
  const MoraCoordinates *coordinates = &p->vocabulary->coordinates;
  const char            *name        = MoraIsBareName(node) ? node->name : "";
  const int              variable    = MoraTakeVariable(coordinates, &name);

  for (const char *rest = subscript + 1; *rest && variable >= 0 && !*name;)
    if (MoraTakeVariable(coordinates, &rest) == variable) return true;
  for (PetscInt k = 0; k < node->narguments; k++)
    if (NamesVariableOf(p, node->argument[k], subscript)) return true;
  return false;
}

/* Does it name an unknown, or something under `let` that is no constant? */
static bool MayVary(const MoraParser *p, const MoraSyntax *node)
{
  const bool own = node->token.kind == MORA_TOKEN_NAME &&
                   MoraKindOfName(p->vocabulary, node->name) != MORA_NAMES_SCALAR;
  bool found = own && MoraKindOfName(p->vocabulary, node->name) &&
               MoraIsFunctionOfPlace(p->vocabulary, node->name);

  for (PetscInt k = 0; k < node->narguments && !found; k++) found = MayVary(p, node->argument[k]);
  return found;
}

/* ∂u(0, t)/∂x is u_x(0, t), not 0. But in du(t/2)/dt the chain rule applies. */
static bool TakesSubscript(const MoraParser *p, const MoraSyntax *node, const char *subscript)
{
  if (node->token.kind != MORA_TOKEN_NAME || node->builtin) return false;
  if (!MoraIsFunctionOfPlace(p->vocabulary, node->name)) return false;
  if (MoraKindOfName(p->vocabulary, node->name) == MORA_NAMES_EXTERNAL && node->narguments)
    return false;
  for (PetscInt k = 0; k < node->narguments; k++) {
    const MoraSyntax *argument = node->argument[k];

    if (argument->narguments && NamesVariableOf(p, argument, subscript)) return false;
    if (MayVary(p, argument)) return false;
  }
  return true;
}

/* Differentiates the tree, whose text then has the span. */
static PetscErrorCode Derive(MoraParser *p, MoraToken span, const Subscript *by, MoraSyntax **tree)
{
  const MoraVocabulary *v                                         = p->vocabulary;
  MoraSyntax           *node                                      = *tree;
  char                  name[sizeof(MoraWord) + sizeof(by->text)] = "";

  PetscFunctionBegin;
  if (by->order > HIGHEST_ORDER || strlen(by->text) + 1 == sizeof(by->text))
    MoraRefuseToken(p, span, "a derivative of so high an order is not supported");
  if (TakesSubscript(p, node, by->text) && strlen(node->name) < sizeof(MoraWord)) {
    const bool derived =
        !v->kind(v->context, node->name) && MoraFindSubscript(&v->coordinates, node->name);

    MoraAppend(name, sizeof(name), "%s%s", node->name, by->text + derived);
    if (v->kind(v->context, name) && node->narguments)
      MoraRefuseToken(p, span, "this is %s(...), but that name is taken; rename %s", name, name);
  }
  if (!*name || v->kind(v->context, name)) {
    PetscCall(MoraParserOperation(p, span, MORA_TOKEN_PRIME, node, NULL, tree));
    PetscCall(MoraArenaCopy(p->arena, by->text, strlen(by->text), &(*tree)->name));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraArenaCopy(p->arena, name, strlen(name), &node->name));
  node->token.from = span.from;
  node->token.to   = PetscMax(node->token.to, span.to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What an operator such as ∂_x or Δ acts on: the next factor, with its power. */
static PetscErrorCode ParseOperand(MoraParser *p, MoraToken sign, bool gradient, MoraSyntax **tree)
{
  bool factor;

  PetscFunctionBegin;
  PetscCall(MoraParserSeesFactor(p, &factor));
  if (!factor)
    MoraRefuseToken(p, sign,
                    "this operator has nothing to act on; write each term, as in u_t + a*u_x");
  PetscCall(MoraParseBinary(p, MORA_POWER, tree));
  PetscCall(MoraParserSeesFactor(p, &factor));
  const MoraSyntax *node = *tree;
  const MoraToken   span = {.from = sign.from, .to = node->token.to};
  const bool        more = factor || MoraParserSees(p, MORA_TOKEN_TIMES);
  const bool        plain =
      !node->narguments && (!node->name || !MoraIsFunctionOfPlace(p->vocabulary, node->name));

  if (plain && !p->vocabulary->searching &&
      (!node->name || MoraKindOfName(p->vocabulary, node->name)))
    MoraRefuseToken(p, span, "put brackets around all that this acts on, as in %.*s(%.*s*u)",
                    MORA_SPAN(p, sign), MORA_SPAN(p, node->token));
  if (node->token.kind == MORA_TOKEN_POWER)
    PetscCall(MoraParserNote(p, span, "a derivative of the power",
                             "write %.*s(%.*s) for that, or brackets around the derivative",
                             MORA_SPAN(p, sign), MORA_SPAN(p, node->token)));
  else if (more && !gradient && !Mentions(p, node, MORA_NAMES_FIELD))
    PetscCall(MoraParserNote(p, span, "a derivative of that factor alone",
                             "write (%.*s) for that, or brackets around all that it acts on",
                             MORA_SPAN(p, span)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The span from `from` to the end of what was passed last. */
static MoraToken SpanSince(const MoraParser *p, size_t from)
{
  MoraToken span = {.from = from, .to = p->next.from};

  while (span.to > from && p->snippet->text[span.to - 1] == ' ') span.to--;
  return span;
}

/* Where the parts of a derivative in Leibniz's notation lie. */
typedef struct {
  bool       fraction, partial;
  bool       acts_after; /* as d/dx does */
  int        order;
  MoraWord   upper, lower; /* the words that begin the numerator and the denominator */
  MoraParser operand, divide, end;
  Subscript  by;
} Leibniz;

/* Leaves the order 0 if the text is no such. */
static PetscErrorCode MatchLeibniz(const MoraParser *at, Leibniz *l)
{
  MoraParser p = *at, brace;
  int        order;

  PetscFunctionBegin;
  if ((l->fraction = MoraParserSees(&p, MORA_TOKEN_FRACTION))) {
    PetscCall(MoraParserAdvance(&p));
    if (!MoraParserSeesBracket(&p, '{')) PetscFunctionReturn(PETSC_SUCCESS);
  }
  brace = p;
  if (l->fraction) PetscCall(MoraParserAdvance(&p));
  if (!SeesMark(&p)) PetscFunctionReturn(PETSC_SUCCESS);
  l->partial = MoraParserSees(&p, MORA_TOKEN_PARTIAL);
  l->upper   = MoraParserWord(&p);
  PetscCall(TakeMark(&p));
  PetscCall(TakeOrder(&p, true, &order));
  l->operand    = p;
  l->acts_after = MoraParserSees(&p, l->fraction ? MORA_TOKEN_CLOSE : MORA_TOKEN_OVER);
  if (l->fraction) p = brace;
  PetscCall(l->fraction ? MoraParserSkipBracket(&p) : SkipNumerator(&p));
  l->divide = p;
  if (!order || !MoraParserSees(&p, l->fraction ? MORA_TOKEN_OPEN : MORA_TOKEN_OVER))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!l->fraction) PetscCall(MoraParserAdvance(&p));
  MoraParser inside = p;

  if (MoraParserSees(&p, MORA_TOKEN_OPEN)) PetscCall(MoraParserAdvance(&inside));
  l->lower = MoraParserWord(&inside);
  PetscCall(TakeDenominator(&p, order, &l->by));
  l->end = p;
  if (l->by.order == order) l->order = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The letter d also begins the user's names and dx(...). Where those make sense, they win. */
static PetscErrorCode IsQuotient(const MoraParser *p, const Leibniz *l, bool *quotient)
{
  const MoraVocabulary *v       = p->vocabulary;
  const MoraWord        operand = MoraParserWord(&l->operand);
  const bool upper = MoraKindOfName(v, l->upper.text), lower = MoraKindOfName(v, l->lower.text);
  const bool single =
      l->order == 1 && !l->fraction && (l->acts_after || strcmp(l->upper.text, "d") != 0);

  PetscFunctionBegin;
  if (*operand.text) {
    const bool sought = v->searching && !MoraKindOfName(v, operand.text);

    *quotient = !sought && !MoraIsFunctionOfPlace(v, operand.text);
  } else *quotient = !l->acts_after && !MoraParserSees(&l->operand, MORA_TOKEN_OPEN);
  *quotient = *quotient || (upper && lower);
  if (*quotient || !upper || !single || !MoraParserSeesBracket(&l->end, '('))
    PetscFunctionReturn(PETSC_SUCCESS);
  *quotient = true;
  PetscCall(MoraParserNote(p, SpanSince(&l->end, p->next.from),
                           "a quotient, since its numerator is a name under 'let'",
                           "write (%s)/%s(...) for that, or ∂%s/∂%s for a derivative",
                           l->upper.text, l->lower.text, operand.text, l->by.text + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* du/dx(0) is u_x(0). */
static PetscErrorCode ParsePlace(MoraParser *p, MoraSyntax **tree)
{
  MoraBracket b;

  PetscFunctionBegin;
  if (!MoraIsBareName(*tree) || !MoraParserSees(p, MORA_TOKEN_OPEN))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraSurveyBracket(p, &b));
  PetscCall(MoraParseArguments(p, tree));
  if ((*tree)->narguments == 1 && b.sum && !b.time)
    PetscCall(MoraParserNote(p, (*tree)->token, "the derivative at a place",
                             "write %s(...) for that, or a * before the bracket for a product",
                             (*tree)->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseLeibniz(MoraParser *p, MoraSyntax **tree)
{
  const size_t from     = p->next.from;
  bool         quotient = false;

  PetscFunctionBegin;
  *tree = NULL;
  if (!SeesMark(p) && !MoraParserSees(p, MORA_TOKEN_FRACTION)) PetscFunctionReturn(PETSC_SUCCESS);
  Leibniz *l;

  PetscCall(MoraArenaNew(p->arena, 1, &l)); /* too large for the stack of a deep formula */
  PetscCall(MatchLeibniz(p, l));
  if (l->order && !l->partial) PetscCall(IsQuotient(p, l, &quotient));
  if (!l->order || quotient) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraToken span = SpanSince(&l->end, from);

  *p = l->end;
  if (l->acts_after) PetscCall(ParseOperand(p, span, false, tree));
  else {
    l->operand.bars = l->operand.integrals = 0;
    PetscCall(MoraParseBinary(&l->operand, l->fraction ? MORA_PRODUCT : MORA_POWER, tree));
    if (l->fraction && MoraParserSees(&l->operand, MORA_TOKEN_CLOSE))
      PetscCall(MoraParserAdvance(&l->operand));
    if (l->operand.next.from != l->divide.next.from)
      MoraRefuseToken(p, span, "put brackets around all that is differentiated, as in (u*v)%s",
                      l->by.text);
  }
  PetscCall(Derive(p, span, &l->by, tree));
  if (!l->acts_after) PetscCall(ParsePlace(p, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The variables of ∂_xx, ∂_{xy}, ∂ₜ or ∂x. A word may go on with the operand, as in ∂_tu. */
static PetscErrorCode TakeVariables(MoraParser *p, Subscript *by)
{
  const MoraCoordinates *coordinates = &p->vocabulary->coordinates;
  const char            *text        = MoraParserText(p);
  MoraWord               word        = {""};
  const size_t           length =
      MoraParserSees(p, MORA_TOKEN_NAME) ? MoraScanName(text, word.text, sizeof(word.text)) : 0;
  const char *rest = word.text + (*word.text == '_');

  PetscFunctionBegin;
  for (const char *start = rest; MoraTakeVariable(coordinates, &rest) != MORA_NO_VARIABLE;
       start             = rest) {
    MoraWord variable = {""};

    memcpy(variable.text, start, (size_t)(rest - start));
    Extend(by, variable.text, 1);
  }
  const size_t taken = (size_t)(rest - word.text);

  if (*rest && strncmp(text, word.text, taken) != 0) by->order = 0;
  if (by->order) PetscCall(MoraParserSeek(p, p->next.from + (*rest ? taken : length)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParsePartial(MoraParser *p, MoraSyntax **tree)
{
  const MoraToken mark = p->next;
  Subscript       once = {0}, by = {0};
  int             before, after  = 1;

  PetscFunctionBegin;
  PetscCall(MoraParserAdvance(p));
  PetscCall(TakeOrder(p, true, &before));
  if (before) PetscCall(TakeVariables(p, &once));
  if (once.order) PetscCall(TakeOrder(p, false, &after));
  if (!before || !after)
    MoraRefuseToken(
        p, mark,
        "the order must be a whole number; write caputo(u, alpha) for Caputo's derivative in time");
  if (!once.order || MoraParserSees(p, MORA_TOKEN_OVER))
    MoraRefuseToken(p, mark, "write a derivative by %s like ∂u/∂t, ∂²u/∂t², ∂_t u or u_t",
                    MoraListVariables(&p->vocabulary->coordinates, true).text);
  Extend(&by, once.text + 1, once.order > HIGHEST_ORDER ? HIGHEST_ORDER + 1 : before * after);
  const MoraToken span = SpanSince(p, mark.from);

  PetscCall(ParseOperand(p, span, false, tree));
  PetscCall(Derive(p, span, &by, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseNabla(MoraParser *p, MoraSyntax **tree)
{
  const MoraToken mark = p->next;
  const char     *name = "laplace";
  int             times;

  PetscFunctionBegin;
  PetscCall(MoraParserAdvance(p));
  PetscCall(TakeOrder(p, true, &times));
  if (mark.kind == MORA_TOKEN_NABLA && times == 1) {
    name = MoraParserSees(p, MORA_TOKEN_TIMES) ? "div" : "grad";
    if (p->next.value == MORA_CROSS && *name == 'd')
      MoraRefuseToken(p, mark, "a curl is not supported; write its components, as in v_x - u_y");
    if (*name == 'd') PetscCall(MoraParserAdvance(p));
  } else if (mark.kind == MORA_TOKEN_NABLA) times = times % 2 ? 0 : times / 2;
  if (!times) MoraRefuseToken(p, mark, "write a whole power of the Laplacian, as Δu, ∇²u or Δ²u");
  const MoraToken span = SpanSince(p, mark.from);

  PetscCall(ParseOperand(p, span, *name == 'g', tree));
  for (int k = 0; k < times; k++) PetscCall(MoraParserBuiltin(p, span, name, *tree, tree));
  PetscCall(MoraParserMeetNabla(p, *tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes ", x", ", 2" or ", {x, 2}". An order goes to the variable before it, which is a prime if
   there is none. */
static PetscErrorCode TakeDiffArgument(MoraParser *p, MoraWord *variable, Subscript *by,
                                       int *primes)
{
  const MoraWord word  = MoraParserWord(p);
  const char    *rest  = word.text;
  const int      order = WholeOrder(p->next);

  PetscFunctionBegin;
  if (MoraTakeVariable(&p->vocabulary->coordinates, &rest) != MORA_NO_VARIABLE && !*rest) {
    *variable = word;
    Extend(by, word.text, 1);
  } else if (order && *variable->text) {
    Extend(by, variable->text, order - 1);
    *variable->text = 0;
  } else if (order && !by->order) *primes = order;
  else
    MoraRefuseToken(p, p->next, "a variable (%s) or its order goes here, as in diff(u, t, 2)",
                    MoraListVariables(&p->vocabulary->coordinates, true).text);
  PetscCall(MoraParserAdvance(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseDiff(MoraParser *p, MoraSyntax **tree)
{
  MoraSyntax     *call     = *tree;
  const MoraToken open     = p->next;
  MoraWord        variable = {""};
  Subscript       by       = {0};
  int             primes   = 1;

  PetscFunctionBegin;
  PetscCall(MoraParserAdvance(p));
  PetscCall(MoraParseInside(p, tree));
  while (MoraParserSees(p, MORA_TOKEN_COMMA)) {
    PetscCall(MoraParserAdvance(p));
    const MoraToken tuple = p->next;

    if (tuple.kind == MORA_TOKEN_OPEN) {
      do {
        PetscCall(MoraParserAdvance(p));
        PetscCall(TakeDiffArgument(p, &variable, &by, &primes));
      } while (MoraParserSees(p, MORA_TOKEN_COMMA));
      PetscCall(MoraParseClose(p, tuple, call));
    } else PetscCall(TakeDiffArgument(p, &variable, &by, &primes));
  }
  PetscCall(MoraParseClose(p, open, call));
  if (by.order) PetscCall(Derive(p, call->token, &by, tree));
  else
    PetscCall(
        MoraParserNode(p, (MoraToken){MORA_TOKEN_PRIME, call->token.from, call->token.to, primes},
                       *tree, NULL, tree));
  PetscCall(ParsePlace(p, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
