/* The text of a formula as a tree, before its names mean anything. */
#pragma once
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
  MORA_TOKEN_POWER
} MoraTokenKind;

typedef struct {
  MoraTokenKind kind;
  size_t        from, to; /* bytes of the text */
  double        value;    /* of a number or superscript; how many primes */
} MoraToken;

/* The first token at or after byte `from`. */
PetscErrorCode MoraScan(const MoraSnippet *snippet, size_t from, MoraToken *token);

/* A number; a name, with its primes in `value` and its arguments if it is called; primes after a
   bracket, or a subscript there as its name; or an operator with one or two arguments. */
typedef struct MoraSyntax {
  MoraToken           token; /* its span is that of the whole node */
  const char         *name;
  PetscInt            narguments, depth;
  struct MoraSyntax **argument;
} MoraSyntax;

/* The root is MORA_TOKEN_IS if the text is an equation. */
PetscErrorCode MoraParse(MoraArena *arena, const MoraCoordinates *coordinates,
                         const MoraSnippet *snippet, MoraSyntax **tree);
