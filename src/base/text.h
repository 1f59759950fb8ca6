/* The user's text: where it came from, what was probably meant, and numbers in it. */
#pragma once
#include "base/base.h"

/* A piece of input. `text` is its value, which quoting and folding may have changed; it begins at
   `start` inside `document`, the whole file or argument that `origin` names. */
typedef struct {
  const char *text, *origin, *document, *start;
} MoraSnippet;

/* Text that is its own document, such as the value of an option. */
MoraSnippet MoraSnippetOf(const char *origin, const char *text);

/* The bytes [from, to) of a snippet's text, without the spaces around them, in their own place. */
PetscErrorCode MoraSnippetPart(MoraArena *arena, const MoraSnippet *whole, size_t from, size_t to,
                               MoraSnippet *part);

/* Where a byte of the snippet's text stands in its document. Both count from 1. */
typedef struct {
  int line, column;
} MoraPosition;
MoraPosition MoraSnippetPosition(const MoraSnippet *snippet, size_t offset);

/* Raises MORA_ERR_INPUT, showing the bytes [from, to) of the snippet's text in their line. */
void MoraSnippetRaise(const MoraSnippet *snippet, size_t from, size_t to, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

#define MoraRefuseAt(snippet, from, to, ...)                                                       \
  do {                                                                                             \
    MoraSnippetRaise(snippet, from, to, __VA_ARGS__);                                              \
    return MORA_ERR_INPUT;                                                                         \
  } while (0)
#define MoraRequireOf(holds, snippet, ...)                                                         \
  do {                                                                                             \
    if (!(holds)) MoraRefuseAt(snippet, 0, SIZE_MAX, __VA_ARGS__);                                 \
  } while (0)

/* Finds the likeliest correction of `word`: start from {.word = word} and offer candidates. */
typedef struct {
  const char *word, *best;
  int         distance;
  char        phrase[160];
} MoraGuess;

void MoraGuessOffer(MoraGuess *guess, const char *candidate);
/* "; did you mean 'tau'?", or `otherwise` if nothing was close. */
const char *MoraGuessPhrase(MoraGuess *guess, const char *otherwise);

/* The code point at `text`, and its length in bytes. An invalid byte is U+FFFD of length 1. */
uint32_t MoraDecodeCharacter(const char *text, size_t *length);

/* Plain UTF-8 from UTF-8, -16 or -32: without byte-order marks, with \n for every line end, and
   with ASCII for typographic spaces, dashes and quotes. Refuses a legacy code page, except in
   comments, which begin with #. */
PetscErrorCode MoraTextDecode(MoraArena *arena, const char *origin, const char *bytes, size_t size,
                              const char **text);

/* strtod, whatever the locale. */
double MoraReadNumber(const char *text, char **end);
/* The length of the unsigned decimal number at `text`, or 0. Its exponent may have Fortran's d. */
size_t MoraScanNumber(const char *text, double *value);

/* The shortest decimal text that reads back as `value`, whatever the locale. */
typedef struct {
  char text[32];
} MoraNumeral;
MoraNumeral MoraWriteNumber(double value);

/* Appends to the string in `buffer`, whatever the locale, and cuts what does not fit. */
void MoraAppend(char *buffer, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void MoraAppendList(char *buffer, size_t size, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));
