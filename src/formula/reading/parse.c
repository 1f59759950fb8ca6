/* Parses a formula by precedence climbing. From loose to tight:
     =    ||    &&    comparisons    + -    * /    signs    ^ (from the right)    ' ² _x */
#include "formula/reading/builtins.h"
#include "formula/reading/foreign.h"
#include "formula/reading/syntax.h"

#include <ctype.h>

enum { DEEPEST_NESTING = 200, LONGEST_CHAIN = 2000 };
enum { EQUATION = 1, DISJUNCTION, CONJUNCTION, COMPARISON, SUM, PRODUCT, POWER };

typedef struct {
  MoraArena             *arena;
  const MoraCoordinates *coordinates;
  const MoraSnippet     *snippet;
  MoraToken              next;
  int                    nesting;
} Parser;

#define Refuse(parser, token, ...)                                                                 \
  MoraRefuseAt((parser)->snippet, (token).from, (token).to, __VA_ARGS__)

static PetscErrorCode ParseBinary(Parser *parser, int loosest, MoraSyntax **tree);

static int Precedence(MoraTokenKind kind)
{
  switch (kind) {
  case MORA_TOKEN_IS: return EQUATION;
  case MORA_TOKEN_OR: return DISJUNCTION;
  case MORA_TOKEN_AND: return CONJUNCTION;
  case MORA_TOKEN_PLUS:
  case MORA_TOKEN_MINUS: return SUM;
  case MORA_TOKEN_TIMES:
  case MORA_TOKEN_OVER: return PRODUCT;
  case MORA_TOKEN_POWER: return POWER;
  default: return kind >= MORA_TOKEN_LESS && kind <= MORA_TOKEN_UNEQUAL ? COMPARISON : 0;
  }
}

static PetscErrorCode Advance(Parser *parser)
{
  return MoraScan(parser->snippet, parser->next.to, &parser->next);
}

static PetscErrorCode Adopt(Parser *parser, MoraSyntax *node, MoraSyntax *argument)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(parser->arena, node->narguments, &node->argument));
  node->argument[node->narguments++] = argument;
  node->token.from                   = PetscMin(node->token.from, argument->token.from);
  node->token.to                     = PetscMax(node->token.to, argument->token.to);
  node->depth                        = PetscMax(node->depth, argument->depth + 1);
  if (node->depth > LONGEST_CHAIN)
    Refuse(parser, parser->next,
           "more than %d operations in a chain; name parts of the formula under 'let'",
           LONGEST_CHAIN);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewNode(Parser *parser, MoraToken token, MoraSyntax *a, MoraSyntax *b,
                              MoraSyntax **node)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(parser->arena, 1, node));
  (*node)->token = token;
  if (a) PetscCall(Adopt(parser, *node, a));
  if (b) PetscCall(Adopt(parser, *node, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Parser *parser, MoraToken open, MoraSyntax *node)
{
  PetscFunctionBegin;
  if (parser->next.kind == MORA_TOKEN_END)
    Refuse(parser, open, "this bracket is never closed; add ')'");
  if (parser->next.kind != MORA_TOKEN_CLOSE)
    Refuse(parser, parser->next, "expected ')' here%s",
           parser->next.kind == MORA_TOKEN_IS ? "; a comparison is written =="
                                              : "; a decimal comma is written as a point");
  node->token.from = PetscMin(node->token.from, open.from);
  node->token.to   = parser->next.to;
  PetscCall(Advance(parser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where any number of arguments will do, as in max(x, 0,5), a decimal comma would pass unseen. */
static PetscErrorCode CheckCommas(Parser *parser, const MoraSyntax *call)
{
  const char *text   = parser->snippet->text;
  size_t      tight  = 0;
  bool        spaced = false;

  PetscFunctionBegin;
  if (strcmp(call->name, "min") != 0 && strcmp(call->name, "max") != 0 &&
      strcmp(call->name, "hypot") != 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k + 1 < call->narguments; k++) {
    const size_t comma = call->argument[k]->token.to;

    if (isdigit((unsigned char)text[comma - 1]) && isdigit((unsigned char)text[comma + 1]))
      tight = comma;
    spaced = spaced || text[comma + 1] == ' ';
  }
  if (tight && spaced)
    MoraRefuseAt(parser->snippet, tight, tight + 1,
                 "this looks like a decimal comma; write a point, or else a space after the comma");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What follows a name: its primes, then its arguments. */
static PetscErrorCode ParseName(Parser *parser, MoraSyntax *node)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaCopy(parser->arena, parser->snippet->text + node->token.from,
                          node->token.to - node->token.from, &node->name));
  node->token.value = 0;
  while (parser->next.kind == MORA_TOKEN_PRIME) {
    node->token.value += parser->next.value;
    node->token.to = parser->next.to;
    PetscCall(Advance(parser));
  }
  const MoraToken open = parser->next;
  if (open.kind != MORA_TOKEN_OPEN) PetscFunctionReturn(PETSC_SUCCESS);
  do {
    MoraSyntax *argument;

    PetscCall(Advance(parser));
    PetscCall(ParseBinary(parser, DISJUNCTION, &argument));
    PetscCall(Adopt(parser, node, argument));
  } while (parser->next.kind == MORA_TOKEN_COMMA);
  PetscCall(Close(parser, open, node));
  PetscCall(CheckCommas(parser, node));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseJuxtaposition(Parser *parser, const MoraSyntax *left)
{
  const MoraToken right  = parser->next;
  const char     *text   = parser->snippet->text;
  const int       length = (int)(right.to - right.from);
  const bool      bare   = left->token.kind == MORA_TOKEN_NAME && !left->narguments;
  const bool      spaced = text[right.from - 1] == ' ';
  const char     *word   = MoraForeignOperator(text + right.from, (size_t)length);

  PetscFunctionBegin;
  if (word && text[right.to] != '(')
    Refuse(parser, right, "'%.*s' is no operator; write %s", length, text + right.from, word);
  if (left->token.kind == MORA_TOKEN_NUMBER && !spaced && length == 1 && text[right.from] == 'j')
    Refuse(parser, right, "an operator is missing; write %.*s*i for an imaginary number",
           (int)(left->token.to - left->token.from), text + left->token.from);
  if (left->token.kind == MORA_TOKEN_NUMBER && !spaced && text[right.from] == '.')
    Refuse(parser, right,
           "a number has one point; write it like 1234.5, and an interval like [0, 1]");
  const bool unit =
      left->token.kind == MORA_TOKEN_NUMBER && spaced && right.kind == MORA_TOKEN_NAME;

  if (right.kind == MORA_TOKEN_OPEN && left->token.kind == MORA_TOKEN_POWER &&
      left->argument[0]->name && !left->argument[0]->narguments)
    Refuse(parser, right,
           "an operator is missing; write sin(x)² for a power, or x²*(...) for a product");
  if (right.kind == MORA_TOKEN_OPEN && left->token.from && text[left->token.from - 1] == '^')
    Refuse(parser, right,
           "an operator is missing; write sin(x)^2 for a power, or x^2*(...) for a product");
  if (bare && MoraBuiltinFind(left->name) && MoraBuiltinFind(left->name)->fewest)
    Refuse(parser, right, "a function takes brackets, as in %s(%.*s); a product takes a *",
           left->name, length, text + right.from);
  Refuse(parser, right, "an operator is missing; for a product write %.*s*%.*s%s",
         (int)(left->token.to - left->token.from), text + left->token.from, length,
         text + right.from,
         right.kind == MORA_TOKEN_OPEN ? "...)"
         : unit                        ? ", and leave out a unit"
                                       : "");
}

/* The subscript of (k*u_x)_x, or null. */
static PetscErrorCode ReadSubscript(Parser *parser, const char **subscript)
{
  const MoraToken token = parser->next;
  const char     *text  = parser->snippet->text + token.from;

  PetscFunctionBegin;
  *subscript = NULL;
  if (token.kind == MORA_TOKEN_NAME && text[-1] == ')')
    PetscCall(MoraArenaCopy(parser->arena, text, token.to - token.from, subscript));
  if (*subscript && MoraFindSubscript(parser->coordinates, *subscript) != *subscript)
    *subscript = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Primes, subscripts and superscripts after a value; another value there lacks its '*'. */
static PetscErrorCode ParseSuffixes(Parser *parser, MoraSyntax **tree)
{
  PetscFunctionBegin;
  for (;;) {
    MoraToken   token    = parser->next;
    MoraSyntax *exponent = NULL;
    const char *subscript;

    PetscCall(ReadSubscript(parser, &subscript));
    if (subscript) token = (MoraToken){MORA_TOKEN_PRIME, token.from, token.to, 0};
    else if (token.kind == MORA_TOKEN_SUPERSCRIPT) {
      PetscCall(NewNode(parser, (MoraToken){MORA_TOKEN_NUMBER, token.from, token.to, token.value},
                        NULL, NULL, &exponent));
      token.kind = MORA_TOKEN_POWER;
    } else if (token.kind != MORA_TOKEN_PRIME) break;
    PetscCall(NewNode(parser, token, *tree, exponent, tree));
    (*tree)->name = subscript;
    PetscCall(Advance(parser));
  }
  if (parser->next.kind == MORA_TOKEN_NUMBER || parser->next.kind == MORA_TOKEN_NAME ||
      parser->next.kind == MORA_TOKEN_OPEN)
    PetscCall(RefuseJuxtaposition(parser, *tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseOperand(Parser *parser, MoraSyntax **tree)
{
  const MoraToken token = parser->next;

  PetscFunctionBegin;
  if (token.kind == MORA_TOKEN_END)
    Refuse(parser, token, "the formula ends too early; add a number or a name");
  PetscCall(Advance(parser));
  switch (token.kind) {
  case MORA_TOKEN_PLUS:
  case MORA_TOKEN_MINUS:
    PetscCall(ParseBinary(parser, POWER, tree));
    PetscCall(NewNode(parser, token, *tree, NULL, tree));
    break;
  case MORA_TOKEN_OPEN:
    PetscCall(ParseBinary(parser, DISJUNCTION, tree));
    PetscCall(
        NewNode(parser, (MoraToken){MORA_TOKEN_PLUS, token.from, token.to, 0}, *tree, NULL, tree));
    PetscCall(Close(parser, token, *tree));
    break;
  case MORA_TOKEN_NUMBER:
  case MORA_TOKEN_NAME:
    PetscCall(NewNode(parser, token, NULL, NULL, tree));
    if (token.kind == MORA_TOKEN_NAME) PetscCall(ParseName(parser, *tree));
    break;
  default: Refuse(parser, token, "expected a number, a name or '(' here");
  }
  PetscCall(ParseSuffixes(parser, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseBinary(Parser *parser, int loosest, MoraSyntax **tree)
{
  MoraSyntax *compared = NULL; /* the right side of the comparison just before */

  PetscFunctionBegin;
  if (++parser->nesting > DEEPEST_NESTING)
    Refuse(parser, parser->next, "nested more than %d deep; name parts of the formula under 'let'",
           DEEPEST_NESTING);
  PetscCall(ParseOperand(parser, tree));
  while (Precedence(parser->next.kind) >= loosest) {
    MoraToken   token = parser->next;
    const int   level = Precedence(token.kind);
    MoraSyntax *right, *link;

    if (level == EQUATION && (*tree)->token.kind == MORA_TOKEN_IS)
      Refuse(parser, token, "an equation has one '='; write two equations as a list");
    PetscCall(Advance(parser));
    PetscCall(ParseBinary(parser, level == POWER ? POWER : level + 1, &right));
    link = right;
    if (level == COMPARISON && compared) { /* a < b < c is a < b && b < c */
      PetscCall(NewNode(parser, token, compared, right, &link));
      token.kind = MORA_TOKEN_AND;
    }
    PetscCall(NewNode(parser, token, *tree, link, tree));
    compared = level == COMPARISON ? right : NULL;
  }
  parser->nesting--;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParse(MoraArena *arena, const MoraCoordinates *coordinates,
                         const MoraSnippet *snippet, MoraSyntax **tree)
{
  Parser parser = {.arena = arena, .coordinates = coordinates, .snippet = snippet};

  PetscFunctionBegin;
  PetscCall(Advance(&parser));
  PetscCall(ParseBinary(&parser, EQUATION, tree));
  if (parser.next.kind == MORA_TOKEN_COMMA)
    Refuse(&parser, parser.next,
           "a formula has no comma here; a decimal comma is written as a point, and a list in [ ]");
  if (parser.next.kind != MORA_TOKEN_END)
    Refuse(&parser, parser.next, "this bracket was never opened; remove it or add '('");
  PetscFunctionReturn(PETSC_SUCCESS);
}
