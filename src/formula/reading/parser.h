/* The state of parsing one formula, and the parts of the grammar. Private to this folder. */
#pragma once
#include "formula/reading/syntax.h"

/* From loose to tight. */
typedef enum {
  MORA_EQUATION = 1,
  MORA_DISJUNCTION,
  MORA_CONJUNCTION,
  MORA_COMPARISON,
  MORA_SUM,
  MORA_PRODUCT,
  MORA_POWER
} MoraPrecedence;

/* A copy looks ahead. */
typedef struct {
  MoraArena            *arena;
  const MoraVocabulary *vocabulary;
  const MoraSnippet    *snippet;
  MoraToken             next;
  int                   nesting;
  int                   bars, integrals; /* that are open, within the nearest brackets */
  bool                 *has_vectors;
} MoraParser;

#define MoraRefuseToken(parser, token, ...)                                                        \
  MoraRefuseAt((parser)->snippet, (token).from, (token).to, __VA_ARGS__)
/* The text of a token, for "%.*s". */
#define MORA_SPAN(parser, token)                                                                   \
  (int)((token).to - (token).from), (parser)->snippet->text + (token).from

/* In parser.c: tokens, names and nodes. */

PetscErrorCode MoraParserAdvance(MoraParser *p);
/* Goes on from a byte, which may be inside the next token. */
PetscErrorCode MoraParserSeek(MoraParser *p, size_t from);
/* Passes a bracket with all that it holds, or stops at the end of the text. */
PetscErrorCode MoraParserSkipBracket(MoraParser *p);

static inline bool MoraParserSees(const MoraParser *p, MoraTokenKind kind)
{
  return p->next.kind == kind;
}
static inline bool MoraParserSeesBracket(const MoraParser *p, char bracket)
{
  return p->next.kind == MORA_TOKEN_OPEN && p->next.value == bracket;
}
static inline const char *MoraParserText(const MoraParser *p)
{
  return p->snippet->text + p->next.from;
}

/* The plain spelling of the next token; empty if that is no name, and cut if it is very long. */
typedef struct {
  char text[128];
} MoraWord;
MoraWord MoraParserWord(const MoraParser *p);

/* That of the name itself, or of the stem whose derivative it names. */
MoraNameKind MoraKindOfName(const MoraVocabulary *vocabulary, const char *name);
bool         MoraIsConstantName(const MoraVocabulary *vocabulary, const char *name);
/* May it take a place and a time? */
bool MoraIsFunctionOfPlace(const MoraVocabulary *vocabulary, const char *name);
/* Is it a function that print writes without brackets, as in sin x? */
bool MoraIsElementary(const MoraVocabulary *vocabulary, const char *name);

/* A node over up to two arguments. Its span grows to hold theirs. */
PetscErrorCode MoraParserNode(MoraParser *p, MoraToken token, MoraSyntax *a, MoraSyntax *b,
                              MoraSyntax **node);
PetscErrorCode MoraParserAdopt(MoraParser *p, MoraSyntax *node, MoraSyntax *argument);
/* Nodes that the text does not spell out; `at` is where it implies them. */
PetscErrorCode MoraParserOperation(MoraParser *p, MoraToken at, MoraTokenKind kind, MoraSyntax *a,
                                   MoraSyntax *b, MoraSyntax **node);
PetscErrorCode MoraParserNumber(MoraParser *p, MoraToken at, double value, MoraSyntax **node);
PetscErrorCode MoraParserName(MoraParser *p, MoraToken at, const char *name, MoraSyntax **node);
PetscErrorCode MoraParserBuiltin(MoraParser *p, MoraToken at, const char *name,
                                 MoraSyntax *argument, MoraSyntax **node);
PetscErrorCode MoraParserEnclose(MoraParser *p, MoraToken at, MoraSyntax **node);
/* Notes that the span "is read as `reading`". The format gives the spelling of each reading. */
PetscErrorCode MoraParserNote(const MoraParser *p, MoraToken span, const char *reading,
                              const char *format, ...) __attribute__((format(printf, 4, 5)));

static inline bool MoraIsBareName(const MoraSyntax *node)
{
  return node->token.kind == MORA_TOKEN_NAME && !node->narguments;
}

/* In parse.c. Each of these functions, and of those below, starts at the next token. */

PetscErrorCode MoraParseBinary(MoraParser *p, MoraPrecedence loosest, MoraSyntax **tree);
/* What stands in brackets, between commas or not. */
PetscErrorCode MoraParseInside(MoraParser *p, MoraSyntax **tree);
/* Requires the bracket that closes `open`, and widens the node's span to both. */
PetscErrorCode MoraParseClose(MoraParser *p, MoraToken open, MoraSyntax *node);
/* A number, a bare name or a bracket, perhaps with a minus sign. */
PetscErrorCode MoraParseAtom(MoraParser *p, MoraSyntax **tree);

/* In calls.c. */

PetscErrorCode MoraParseName(MoraParser *p, MoraSyntax **tree);
PetscErrorCode MoraParseBareName(MoraParser *p, MoraSyntax **tree);
/* Gives the name its arguments, if the next token opens such. */
PetscErrorCode MoraParseArguments(MoraParser *p, MoraSyntax **tree);
/* The bar of u|_{x = 0}, and what follows it. */
PetscErrorCode MoraParseRestriction(MoraParser *p, MoraSyntax *tree);

/* In products.c. */

/* What a bracket holds, as far as its tokens tell. The inner calls are not looked into. */
typedef struct {
  bool list, sum;
  bool lone;            /* one number, or one name without a derivative */
  bool field, time;     /* it names an unknown; it names t */
  bool varies;          /* it names something that is neither an unknown nor a constant */
  bool begins_variably; /* and that comes first, as in x - 1 */
} MoraBracket;
PetscErrorCode MoraSurveyBracket(const MoraParser *p, MoraBracket *bracket);
/* Does the next bracket multiply the name before it, as in u(1 - u)? */
PetscErrorCode MoraBracketIsFactor(const MoraParser *p, const MoraSyntax *name, bool *factor);
/* Does the next token begin an operand, which would multiply the one before it? */
PetscErrorCode MoraParserSeesFactor(const MoraParser *p, bool *factor);
/* Multiplies the tree by the next operand. */
PetscErrorCode MoraParseFactor(MoraParser *p, MoraSyntax **tree);
/* The argument of sin 2x. */
PetscErrorCode MoraParseLooseArgument(MoraParser *p, MoraSyntax *function);

/* In derivatives.c. The first leaves the tree null, unless the text is like du/dx. */

PetscErrorCode MoraParseLeibniz(MoraParser *p, MoraSyntax **tree);
PetscErrorCode MoraParsePartial(MoraParser *p, MoraSyntax **tree);
PetscErrorCode MoraParseNabla(MoraParser *p, MoraSyntax **tree);
/* The arguments of diff(u, x, 2), whose name is the tree. */
PetscErrorCode MoraParseDiff(MoraParser *p, MoraSyntax **tree);

/* In typeset.c. */

PetscErrorCode MoraParseBars(MoraParser *p, MoraSyntax **tree);
PetscErrorCode MoraParseFraction(MoraParser *p, MoraSyntax **tree);
PetscErrorCode MoraParseRoot(MoraParser *p, MoraSyntax **tree);
PetscErrorCode MoraParseIntegral(MoraParser *p, MoraSyntax **tree);
/* Is the next token the ds that ends an integral, or the * before it? */
PetscErrorCode MoraParserSeesDifferential(const MoraParser *p, bool *differential);

/* In vectors.c. */

/* Records a call of laplace, grad or div. */
PetscErrorCode MoraParserMeetNabla(MoraParser *p, const MoraSyntax *call);
/* Writes out grad, div and the products of vectors in their components. */
PetscErrorCode MoraExpandVectors(MoraParser *p, MoraSyntax **tree);
