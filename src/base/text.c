/* Characters, numerals and spelling. */
#include "base/text.h"

#include <ctype.h>
#include <float.h>
#include <locale.h>

enum { LONGEST_WORD = 63 };

/* Twice the number of insertions, deletions, changes and swaps; a change of case counts half. */
static int EditDistance(const char *a, const char *b)
{
  const int m = (int)strlen(a), n = (int)strlen(b);
  int       d[m + 1][n + 1];

  for (int i = 0; i <= m; i++)
    for (int j = 0; j <= n; j++) {
      if (!i || !j) {
        d[i][j] = 2 * (i + j);
        continue;
      }
      const int change = (a[i - 1] != b[j - 1]) +
                         (tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]));

      d[i][j] = PetscMin(d[i - 1][j - 1] + change, 2 + PetscMin(d[i - 1][j], d[i][j - 1]));
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        d[i][j] = PetscMin(d[i][j], d[i - 2][j - 2] + 2);
    }
  return d[m][n];
}

/* A candidate may differ by one edit, and one more for every five letters; a single letter only by
   its case. Distances are doubled, as in EditDistance. */
void MoraGuessOffer(MoraGuess *guess, const char *candidate)
{
  const int length = (int)strlen(guess->word), allowed = length < 2 ? 1 : 2 + 2 * (length / 5);

  if (length > LONGEST_WORD || 2 * abs((int)strlen(candidate) - length) > allowed) return;
  const int distance = EditDistance(guess->word, candidate);

  if (distance > allowed || (guess->best && distance >= guess->distance)) return;
  guess->best     = candidate;
  guess->distance = distance;
}

const char *MoraGuessPhrase(MoraGuess *guess, const char *otherwise)
{
  if (!guess->best) return otherwise;
  (void)snprintf(guess->phrase, sizeof(guess->phrase), "; did you mean '%s'?", guess->best);
  return guess->phrase;
}

uint32_t MoraDecodeCharacter(const char *text, size_t *length)
{
  static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000}; /* by length */
  const unsigned char  *bytes   = (const unsigned char *)text;
  const size_t count = 1 + (size_t)(bytes[0] >= 0xC0) + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
  uint32_t     code  = bytes[0] & (0xFFU >> (count + 1));

  *length = 1;
  if (bytes[0] < 0x80) return bytes[0];
  if (bytes[0] < 0xC2 || bytes[0] > 0xF4) return 0xFFFD;
  for (size_t i = 1; i < count; i++) {
    if ((bytes[i] & 0xC0) != 0x80) return 0xFFFD;
    code = code << 6 | (bytes[i] & 0x3FU);
  }
  const bool overlong = code < least[count], surrogate = code >= 0xD800 && code <= 0xDFFF;

  if (overlong || surrogate || code > 0x10FFFF) return 0xFFFD;
  *length = count;
  return code;
}

static locale_t UsePlainLocale(void)
{
  static locale_t plain;

  if (!plain) plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  return uselocale(plain);
}

double MoraReadNumber(const char *text, char **end)
{
  locale_t     users = UsePlainLocale();
  const double value = strtod(text, end);

  uselocale(users);
  return value;
}

static size_t ExponentSign(const char *text, bool *negative)
{
  static const char *const signs[] = {"+", "-", "−", "–"};

  for (PetscInt k = 0; k < MORA_LENGTH(signs); k++) {
    *negative = k > 0;
    if (!strncmp(text, signs[k], strlen(signs[k]))) return strlen(signs[k]);
  }
  *negative = false;
  return 0;
}

size_t MoraScanNumber(const char *text, double *value)
{
  const char  *digits     = "0123456789";
  char         plain[512] = "";
  const size_t whole      = strspn(text, digits);
  size_t       length = text[whole] == '.' ? whole + 1 + strspn(text + whole + 1, digits) : whole;

  if (length == 0 || (length == 1 && !whole)) return 0;
  memcpy(plain, text, PetscMin(length, sizeof(plain) - 1));
  if (text[length] && strchr("eEdD", text[length])) {
    bool         negative;
    const size_t first = length + 1 + ExponentSign(text + length + 1, &negative);
    const size_t count = strspn(text + first, digits);

    if (count) {
      MoraAppend(plain, sizeof(plain), "e%s%.*s", negative ? "-" : "", (int)count, text + first);
      length = first + count;
    }
  }
  *value = strlen(plain) + 1 < sizeof(plain) ? MoraReadNumber(plain, NULL) : INFINITY;
  return length;
}

MoraNumeral MoraWriteNumber(double value)
{
  locale_t    users = UsePlainLocale();
  MoraNumeral numeral;

  for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
    (void)snprintf(numeral.text, sizeof(numeral.text), "%.*g", digits, value);
    if (strtod(numeral.text, NULL) == value) break;
  }
  uselocale(users);
  return numeral;
}

void MoraAppendList(char *buffer, size_t size, const char *format, va_list arguments)
{
  const size_t used  = strlen(buffer);
  locale_t     users = UsePlainLocale();

  (void)vsnprintf(buffer + used, size - used, format, arguments);
  uselocale(users);
}

void MoraAppend(char *buffer, size_t size, const char *format, ...)
{
  va_list arguments;

  va_start(arguments, format);
  MoraAppendList(buffer, size, format, arguments);
  va_end(arguments);
}
