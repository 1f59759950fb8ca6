/* Parses a formula by precedence climbing. From loose to tight:
     =    ||    &&    comparisons    + -    * / and a bare product    signs    ^ (from the right)
     ' ² _x */
#include "formula/reading/parser.h"

enum { DEEPEST_NESTING = 200, HIGHEST_ORDER = 6 };

static int Precedence(MoraTokenKind kind)
{
  switch (kind) {
  case MORA_TOKEN_IS: return MORA_EQUATION;
  case MORA_TOKEN_OR: return MORA_DISJUNCTION;
  case MORA_TOKEN_AND: return MORA_CONJUNCTION;
  case MORA_TOKEN_PLUS:
  case MORA_TOKEN_MINUS: return MORA_SUM;
  case MORA_TOKEN_TIMES:
  case MORA_TOKEN_OVER: return MORA_PRODUCT;
  case MORA_TOKEN_POWER: return MORA_POWER;
  default: return kind >= MORA_TOKEN_LESS && kind <= MORA_TOKEN_UNEQUAL ? MORA_COMPARISON : 0;
  }
}

PetscErrorCode MoraParseClose(MoraParser *p, MoraToken open, MoraSyntax *node)
{
  const char close = open.value == '(' ? ')' : open.value == '[' ? ']' : '}';

  PetscFunctionBegin;
  if (MoraParserSees(p, MORA_TOKEN_END))
    MoraRefuseToken(p, open, "this bracket is never closed; add '%c'", close);
  if (!MoraParserSees(p, MORA_TOKEN_CLOSE) || p->next.value != open.value)
    MoraRefuseToken(p, p->next, "expected '%c' here%s", close,
                    MoraParserSees(p, MORA_TOKEN_IS) ? "; a comparison is written =="
                    : MoraParserSees(p, MORA_TOKEN_COMMA)
                        ? "; a decimal comma is written as a point"
                        : "");
  node->token.from = PetscMin(node->token.from, open.from);
  node->token.to   = p->next.to;
  PetscCall(MoraParserAdvance(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseInside(MoraParser *p, MoraSyntax **tree)
{
  const MoraParser outside = *p;

  PetscFunctionBegin;
  p->bars = p->integrals = 0;
  PetscCall(MoraParseBinary(p, MORA_DISJUNCTION, tree));
  p->bars      = outside.bars;
  p->integrals = outside.integrals;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseAtom(MoraParser *p, MoraSyntax **tree)
{
  const MoraToken sign = p->next;

  PetscFunctionBegin;
  if (sign.kind == MORA_TOKEN_MINUS) PetscCall(MoraParserAdvance(p));
  const MoraToken token = p->next;

  switch (token.kind) {
  case MORA_TOKEN_NAME: PetscCall(MoraParseBareName(p, tree)); break;
  case MORA_TOKEN_NUMBER:
    PetscCall(MoraParserNode(p, token, NULL, NULL, tree));
    PetscCall(MoraParserAdvance(p));
    break;
  case MORA_TOKEN_OPEN:
    PetscCall(MoraParserAdvance(p));
    PetscCall(MoraParseInside(p, tree));
    PetscCall(MoraParserEnclose(p, token, tree));
    PetscCall(MoraParseClose(p, token, *tree));
    break;
  case MORA_TOKEN_END:
    MoraRefuseToken(p, token, "the formula ends too early; add a number or a name");
  default: MoraRefuseToken(p, token, "expected a number, a name or '(' here");
  }
  if (sign.kind == MORA_TOKEN_MINUS) PetscCall(MoraParserNode(p, sign, *tree, NULL, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The subscript of (k*u_x)_x, or null. That of u^{2}_x would go to the exponent. */
static PetscErrorCode ReadSubscript(MoraParser *p, const MoraSyntax *tree, const char **subscript)
{
  const char    *text = MoraParserText(p), *start = p->snippet->text + tree->token.from;
  const MoraWord word = MoraParserWord(p);

  PetscFunctionBegin;
  *subscript = NULL;
  if (*word.text != '_' || !strchr(")]}|", text[-1])) PetscFunctionReturn(PETSC_SUCCESS);
  if (MoraFindSubscript(&p->vocabulary->coordinates, word.text) != word.text)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (*start == '{' && tree->token.from && start[-1] == '^') PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaCopy(p->arena, word.text, strlen(word.text), subscript));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Primes, subscripts and superscripts after a value. */
static PetscErrorCode ParseSuffixes(MoraParser *p, MoraSyntax **tree)
{
  PetscFunctionBegin;
  for (;;) {
    MoraToken   token    = p->next;
    MoraSyntax *exponent = NULL;
    const char *subscript;

    if (token.kind == MORA_TOKEN_BAR && !p->bars && p->snippet->text[token.to] == '_') {
      PetscCall(MoraParseRestriction(p, *tree));
      continue;
    }
    PetscCall(ReadSubscript(p, *tree, &subscript));
    if (subscript) token = (MoraToken){MORA_TOKEN_PRIME, token.from, token.to, 0};
    else if (token.kind == MORA_TOKEN_SUPERSCRIPT) {
      PetscCall(MoraParserNumber(p, token, token.value, &exponent));
      token.kind = MORA_TOKEN_POWER;
    } else if (token.kind != MORA_TOKEN_PRIME) break;
    PetscCall(MoraParserNode(p, token, *tree, exponent, tree));
    (*tree)->name = subscript;
    PetscCall(MoraParserAdvance(p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseOperand(MoraParser *p, MoraSyntax **tree)
{
  const MoraToken token = p->next;

  PetscFunctionBegin;
  PetscCall(MoraParseLeibniz(p, tree));
  if (!*tree) switch (token.kind) {
    case MORA_TOKEN_PLUS:
    case MORA_TOKEN_MINUS:
      PetscCall(MoraParserAdvance(p));
      PetscCall(MoraParseBinary(p, MORA_POWER, tree));
      PetscCall(MoraParserNode(p, token, *tree, NULL, tree));
      PetscFunctionReturn(PETSC_SUCCESS);
    case MORA_TOKEN_NAME: PetscCall(MoraParseName(p, tree)); break;
    case MORA_TOKEN_OR:
    case MORA_TOKEN_BAR: PetscCall(MoraParseBars(p, tree)); break;
    case MORA_TOKEN_PARTIAL: PetscCall(MoraParsePartial(p, tree)); break;
    case MORA_TOKEN_NABLA:
    case MORA_TOKEN_LAPLACIAN: PetscCall(MoraParseNabla(p, tree)); break;
    case MORA_TOKEN_ROOT: PetscCall(MoraParseRoot(p, tree)); break;
    case MORA_TOKEN_FRACTION: PetscCall(MoraParseFraction(p, tree)); break;
    case MORA_TOKEN_INTEGRAL: PetscCall(MoraParseIntegral(p, tree)); break;
    default: PetscCall(MoraParseAtom(p, tree));
    }
  PetscCall(ParseSuffixes(p, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The 4 of u^(4), or 0. */
static int OrderInBrackets(const MoraParser *p, const MoraSyntax *power)
{
  const MoraSyntax *base = power->argument[0], *exponent = power->argument[1];

  if (!MoraIsBareName(base) || !exponent->bracket) return 0;
  const MoraToken    order = exponent->argument[0]->token;
  const MoraNameKind kind  = MoraKindOfName(p->vocabulary, base->name);

  if (p->snippet->text[exponent->token.from] != '(' || order.kind != MORA_TOKEN_NUMBER) return 0;
  if (kind != MORA_NAMES_FIELD && (kind || !p->vocabulary->searching)) return 0;
  return order.value <= HIGHEST_ORDER && order.value == floor(order.value) ? (int)order.value : 0;
}

/* `compared` is the right side of the comparison just before, since a < b < c is a < b && b < c. */
static PetscErrorCode ParseOperation(MoraParser *p, MoraSyntax **compared, MoraSyntax **tree)
{
  MoraToken   token = p->next;
  const int   level = Precedence(token.kind);
  MoraSyntax *right, *link;

  PetscFunctionBegin;
  if (level == MORA_EQUATION && (*tree)->token.kind == MORA_TOKEN_IS)
    MoraRefuseToken(p, token, "an equation has one '='; write two equations as a list");
  PetscCall(MoraParserAdvance(p));
  if (level == MORA_POWER && MoraParserSees(p, MORA_TOKEN_TIMES))
    MoraRefuseToken(p, p->next, "this is no exponent; write conj(...) for the conjugate");
  PetscCall(MoraParseBinary(p, level == MORA_POWER ? MORA_POWER : level + 1, &right));
  link = right;
  if (level == MORA_COMPARISON && *compared) {
    PetscCall(MoraParserNode(p, token, *compared, right, &link));
    token.kind = MORA_TOKEN_AND;
  }
  PetscCall(MoraParserNode(p, token, *tree, link, tree));
  if (level == MORA_POWER) (*tree)->order = OrderInBrackets(p, *tree);
  *compared = level == MORA_COMPARISON ? right : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseBinary(MoraParser *p, MoraPrecedence loosest, MoraSyntax **tree)
{
  MoraSyntax *compared = NULL;

  PetscFunctionBegin;
  if (++p->nesting > DEEPEST_NESTING)
    MoraRefuseToken(p, p->next, "nested more than %d deep; name parts of the formula under 'let'",
                    DEEPEST_NESTING);
  PetscCall(ParseOperand(p, tree));
  for (;;) {
    bool factor = false, differential;

    PetscCall(MoraParserSeesDifferential(p, &differential));
    if (loosest <= MORA_PRODUCT) PetscCall(MoraParserSeesFactor(p, &factor));
    if (factor) PetscCall(MoraParseFactor(p, tree));
    else if (differential || Precedence(p->next.kind) < (int)loosest) break;
    else PetscCall(ParseOperation(p, &compared, tree));
  }
  p->nesting--;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParse(MoraArena *arena, const MoraVocabulary *vocabulary,
                         const MoraSnippet *snippet, MoraSyntax **tree)
{
  bool       has_vectors = false;
  MoraParser p           = {arena, vocabulary, snippet, .has_vectors = &has_vectors};

  PetscFunctionBegin;
  PetscCall(MoraParserSeek(&p, 0));
  PetscCall(MoraParseBinary(&p, MORA_EQUATION, tree));
  if (MoraParserSees(&p, MORA_TOKEN_COMMA) && strpbrk(MoraParserText(&p), "<>\xE2\\"))
    MoraRefuseToken(&p, p.next,
                    "a formula ends before this comma; the ranges go under 'domain' and 'time'");
  if (MoraParserSees(&p, MORA_TOKEN_COMMA))
    MoraRefuseToken(
        &p, p.next,
        "a formula has no comma here; a decimal comma is written as a point, and a list in [ ]");
  if (!MoraParserSees(&p, MORA_TOKEN_END))
    MoraRefuseToken(&p, p.next, "this bracket was never opened; remove it or add '('");
  if (has_vectors) PetscCall(MoraExpandVectors(&p, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
