/* Names and numbers as mathematics. */
#include "base/notation.h"
#include "base/text.h"

#include <ctype.h>

/* In the order of Unicode. Omicron and some capitals are Latin. */
enum { ALPHA = 0x3B1, CAPITAL_ALPHA = 0x391, EPSILON = 0x3B5, MINUS = 0x2212 };
static const char *const small[] = {"\\alpha",   "\\beta", "\\gamma",    "\\delta", "\\varepsilon",
                                    "\\zeta",    "\\eta",  "\\theta",    "\\iota",  "\\kappa",
                                    "\\lambda",  "\\mu",   "\\nu",       "\\xi",    "o",
                                    "\\pi",      "\\rho",  "\\varsigma", "\\sigma", "\\tau",
                                    "\\upsilon", "\\phi",  "\\chi",      "\\psi",   "\\omega"};
static const char *const capital[] = {
    "A",       "B",        "\\Gamma",   "\\Delta", "E",    "Z",     "H",      "\\Theta", "I",
    "K",       "\\Lambda", "M",         "N",       "\\Xi", "O",     "\\Pi",   "P",       "\\Sigma",
    "\\Sigma", "T",        "\\Upsilon", "\\Phi",   "X",    "\\Psi", "\\Omega"};

/* A subscript of up to two letters is a product of symbols, as in u_tt, and a longer one a word. A
   name with more than LONGEST_SUBSCRIPT is no symbol. */
enum { SYMBOLS_IN_SUBSCRIPT = 2, LONGEST_SUBSCRIPT = 8, LONGEST_NUMBER = 40 };
/* gnuplot passes over these two spaces, but they make it tell SVG viewers to keep the spaces
   between symbols and words. */
#define ITALIC "{/  :Italic %s}"
static const PetscReal SCRIPT_SIZE = 0.8; /* of subscripts and exponents */

const char *MoraCharacterInLaTeX(uint32_t code)
{
  if (code >= ALPHA && code - ALPHA < (uint32_t)MORA_LENGTH(small)) return small[code - ALPHA];
  if (code >= CAPITAL_ALPHA && code - CAPITAL_ALPHA < (uint32_t)MORA_LENGTH(capital))
    return capital[code - CAPITAL_ALPHA];
  switch (code) {
  case 0xB5: return "\\mu";
  case 0x3D1: return "\\vartheta";
  case 0x3D5: return "\\phi";
  case 0x3F5: return "\\epsilon";
  case MINUS: return "-";
  default: return NULL;
  }
}

static bool Spells(const char *text, size_t length, const char *command)
{
  return command[0] == '\\' && strlen(command + 1) == length && !strncmp(text, command + 1, length);
}

static bool IsLatin(uint32_t code)
{
  return (code >= 'a' && code <= 'z') || (code >= 'A' && code <= 'Z');
}

/* The letter that these bytes are, or spell; or 0. */
static uint32_t ReadLetter(const char *text, size_t length)
{
  size_t         first;
  const uint32_t code = length ? MoraDecodeCharacter(text, &first) : 0;

  if (!code || code == MINUS) return 0;
  if (first == length) return IsLatin(code) || MoraCharacterInLaTeX(code) ? code : 0;
  if (Spells(text, length, "\\eps") || Spells(text, length, "\\epsilon")) return EPSILON;
  for (uint32_t k = MORA_LENGTH(small); k--;) { /* from the end, since no letter is at 0x3A2 */
    if (Spells(text, length, small[k])) return ALPHA + k;
    if (Spells(text, length, capital[k])) return CAPITAL_ALPHA + k;
  }
  return 0;
}

#define Append(symbol, ...) MoraAppend((symbol)->text, sizeof((symbol)->text), __VA_ARGS__)

/* Letters are italic, except for Greek capitals. A Greek letter takes two bytes of UTF-8. */
static void AddLetter(MoraNotation *symbol, uint32_t code, MoraDialect dialect)
{
  const char greek[] = {(char)(0xC0 | code >> 6), (char)(0x80 | (code & 0x3F)), 0};
  const char latin[] = {(char)code, 0};

  if (dialect == MORA_LATEX)
    Append(symbol, "%s", IsLatin(code) ? latin : MoraCharacterInLaTeX(code));
  else if (code >= CAPITAL_ALPHA && code < ALPHA) Append(symbol, "%s", greek);
  else Append(symbol, ITALIC, IsLatin(code) ? latin : greek);
}

static bool AddSubscript(MoraNotation *symbol, const char *text, MoraDialect dialect)
{
  const size_t   length = strlen(text);
  const uint32_t letter = ReadLetter(text, length);
  size_t         plain  = 0;

  while (IsLatin((unsigned char)text[plain]) || isdigit((unsigned char)text[plain])) plain++;
  if (!letter && (!length || plain < length || length > LONGEST_SUBSCRIPT)) return false;
  const bool digits = strspn(text, "0123456789") == length;
  const bool word   = length > SYMBOLS_IN_SUBSCRIPT;

  Append(symbol, "_{");
  if (letter) AddLetter(symbol, letter, dialect);
  else if (dialect == MORA_LATEX) Append(symbol, word && !digits ? "\\mathrm{%s}" : "%s", text);
  else Append(symbol, word || digits ? "%s" : ITALIC, text);
  Append(symbol, "}");
  symbol->length += SCRIPT_SIZE * (letter ? 1 : (PetscReal)length);
  return true;
}

static bool AddName(MoraNotation *symbol, const char *text, MoraDialect dialect)
{
  const size_t   length = strcspn(text, "_0123456789");
  const uint32_t letter = ReadLetter(text, length);
  const char    *rest   = text + length;

  if (!letter) return false;
  AddLetter(symbol, letter, dialect);
  symbol->length = 1;
  return !*rest || AddSubscript(symbol, rest + (*rest == '_'), dialect);
}

static bool AddNumber(MoraNotation *symbol, const char *text, MoraDialect dialect)
{
  const char *minus  = dialect == MORA_LATEX ? "-" : "−";
  const char *digits = text + (*text == '-');
  const int   length = (int)strspn(digits, "0123456789.");
  const char  mark   = digits[length];
  char       *end;

  if (!length || strlen(text) > LONGEST_NUMBER) return false;
  const bool decimal = mark && mark != '^', bare = decimal && length == 1 && *digits == '1';

  Append(symbol, "%s%.*s", digits > text ? minus : "", bare ? 0 : length, digits);
  symbol->length = (digits > text) + (bare ? 0 : length);
  if (!mark) return true;
  const long power = strtol(digits + length + 1, &end, 10);

  if (*end || end == digits + length + 1 || !strchr("^eEdD", mark)) return false;
  if (decimal) Append(symbol, "%s10", bare ? "" : dialect == MORA_LATEX ? "\\times" : "×");
  Append(symbol, "^{%s%.0f}", power < 0 ? minus : "", fabs((double)power));
  symbol->length += (decimal ? 2 + !bare : 0) + SCRIPT_SIZE * snprintf(NULL, 0, "%ld", power);
  return true;
}

MoraNotation MoraTypeset(const char *text, MoraDialect dialect)
{
  MoraNotation name = {0}, number = {0};

  if (AddName(&name, text, dialect)) return name;
  return AddNumber(&number, text, dialect) ? number : (MoraNotation){0};
}
