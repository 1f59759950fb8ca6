/* The text of a formula as a tree. Every notation for a product, a derivative or an integral gives
   the same tree, so the parser must know what kind of thing each name is, though not its value. */
#pragma once
#include "base/ambiguity.h"
#include "formula/reading/names.h"

typedef enum {
  MORA_TOKEN_END,
  MORA_TOKEN_NUMBER,
  MORA_TOKEN_NAME,
  MORA_TOKEN_SUPERSCRIPT,
  MORA_TOKEN_PRIME,
  MORA_TOKEN_OPEN,
  MORA_TOKEN_CLOSE,
  MORA_TOKEN_COMMA,
  MORA_TOKEN_IS,
  MORA_TOKEN_OR,
  MORA_TOKEN_AND,
  MORA_TOKEN_LESS,
  MORA_TOKEN_LESS_EQUAL,
  MORA_TOKEN_GREATER,
  MORA_TOKEN_GREATER_EQUAL,
  MORA_TOKEN_EQUAL,
  MORA_TOKEN_UNEQUAL,
  MORA_TOKEN_PLUS,
  MORA_TOKEN_MINUS,
  MORA_TOKEN_TIMES,
  MORA_TOKEN_OVER,
  MORA_TOKEN_POWER,
  /* These begin an operand, and are in no tree: */
  MORA_TOKEN_BAR,
  MORA_TOKEN_PARTIAL,
  MORA_TOKEN_NABLA,
  MORA_TOKEN_LAPLACIAN,
  MORA_TOKEN_ROOT,
  MORA_TOKEN_FRACTION,
  MORA_TOKEN_INTEGRAL
} MoraTokenKind;

/* The values of a bar whose side is known, and of the sign ×. */
enum { MORA_LEFT_BAR = 1, MORA_RIGHT_BAR, MORA_CROSS };

typedef struct {
  MoraTokenKind kind;
  size_t        from, to; /* bytes of the text */
  double        value;    /* of a number or superscript; how many primes; of a bracket, ( [ or { */
} MoraToken;

/* The first token at or after byte `from`. */
PetscErrorCode MoraScan(const MoraSnippet *snippet, size_t from, MoraToken *token);
/* The bytes of the name at `text`, or 0. Unless `size` is 0, it is also spelled plainly, as u_xx
   for u_{xx}, θ for \theta and sin for np.sin. */
size_t MoraScanName(const char *text, char name[], size_t size);
/* The bytes of a known module's prefix, such as np., or 0. */
size_t MoraScanModule(const char *text);
/* The bytes of `symbol` if the text begins with it, and a command of LaTeX ends there; else 0. */
size_t MoraScanSymbol(const char *text, const char *symbol);

/* A number; a name, with its primes in `value` and its arguments if it is called; primes after a
   bracket, or a subscript there as its name; or an operator with one or two arguments. */
typedef struct MoraSyntax {
  MoraToken           token; /* its span is that of the whole node */
  const char         *name;
  bool                builtin; /* the name is not the user's, even if the user has one like it */
  bool                bracket; /* the node is a sign + that stands for brackets */
  int                 order;   /* of the derivative that a power such as u^(4) may be */
  PetscInt            narguments, depth, size;
  struct MoraSyntax **argument;
} MoraSyntax;

typedef enum {
  MORA_UNDEFINED,
  MORA_NAMES_VARIABLE,
  MORA_NAMES_FIELD, /* any unknown but a scalar beside fields */
  MORA_NAMES_SCALAR,
  MORA_NAMES_FORMULA, /* under `let` */
  MORA_NAMES_EXTERNAL /* a table or a C function */
} MoraNameKind;

/* The user's names. */
typedef struct {
  MoraCoordinates coordinates;
  MoraNameKind (*kind)(const void *context, const char *name);
  bool (*is_constant)(const void *context, const char *name); /* of a formula */
  const void      *context;
  bool             searching; /* for the unknowns, so that an undefined name may be one */
  MoraAmbiguities *ambiguous; /* takes notes, in the parser's arena; or null */
} MoraVocabulary;

/* The root is MORA_TOKEN_IS if the text is an equation. */
PetscErrorCode MoraParse(MoraArena *arena, const MoraVocabulary *vocabulary,
                         const MoraSnippet *snippet, MoraSyntax **tree);
/* Spells an undefined name as a product, as a*x for ax, if there is just one way to. */
bool MoraSpellProduct(const MoraVocabulary *vocabulary, const char *name,
                      char product[MORA_MESSAGE_SIZE]);
