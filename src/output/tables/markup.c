/* The user's names and values in LaTeX and Markdown. */
#include "output/tables/markup.h"

#include <ctype.h>

/* In the order of Unicode, from U+03B1 and from U+0391. Omicron and some capitals are Latin. */
static const char *const small[] = {"\\alpha",   "\\beta", "\\gamma",    "\\delta", "\\varepsilon",
                                    "\\zeta",    "\\eta",  "\\theta",    "\\iota",  "\\kappa",
                                    "\\lambda",  "\\mu",   "\\nu",       "\\xi",    "o",
                                    "\\pi",      "\\rho",  "\\varsigma", "\\sigma", "\\tau",
                                    "\\upsilon", "\\phi",  "\\chi",      "\\psi",   "\\omega"};
static const char *const capital[] = {
    "A",       "B",        "\\Gamma",   "\\Delta", "E",    "Z",     "H",      "\\Theta", "I",
    "K",       "\\Lambda", "M",         "N",       "\\Xi", "O",     "\\Pi",   "P",       "\\Sigma",
    "\\Sigma", "T",        "\\Upsilon", "\\Phi",   "X",    "\\Psi", "\\Omega"};

/* The mathematics for a character, or null. */
static const char *Symbol(uint32_t code)
{
  if (code >= 0x3B1 && code <= 0x3C9) return small[code - 0x3B1];
  if (code >= 0x391 && code <= 0x3A9) return capital[code - 0x391];
  switch (code) {
  case 0xB5: return "\\mu";
  case 0x3D1: return "\\vartheta";
  case 0x3D5: return "\\phi";
  case 0x3F5: return "\\epsilon";
  case 0x2212: return "-";
  default: return NULL;
  }
}

/* The mathematics for a word such as a Greek letter's name, or null. */
static const char *Spelled(const char *name)
{
  if (!strcmp(name, "max")) return "\\max";
  if (!strcmp(name, "eps") || !strcmp(name, "epsilon")) return "\\varepsilon";
  for (PetscInt k = 0; k < MORA_LENGTH(small); k++)
    if (small[k][0] == '\\' && !strcmp(name, small[k] + 1)) return small[k];
  return NULL;
}

/* Prints 0.5, 1e-10, 2.5e-3 or 2^-4 as mathematics; false for anything else. */
static bool PrintNumeral(FILE *stream, const char *text)
{
  const int sign = *text == '-', length = sign + (int)strspn(text + sign, "0123456789.");
  char     *end;

  if (length == sign) return false;
  if (!text[length]) return fprintf(stream, "$%s$", text);
  const long power = strtol(text + length + 1, &end, 10);

  if (*end || end == text + length + 1 || !strchr("^eEdD", text[length])) return false;
  if (text[length] == '^') return fprintf(stream, "$%.*s^{%ld}$", length, text, power);
  if (length == sign + 1 && text[sign] == '1')
    return fprintf(stream, "$%s10^{%ld}$", sign ? "-" : "", power);
  return fprintf(stream, "$%.*s\\times10^{%ld}$", length, text, power);
}

void MoraPrintLaTeX(FILE *stream, const char *text)
{
  if (!*text || PrintNumeral(stream, text)) return;
  if (Spelled(text)) {
    (void)fprintf(stream, "$%s$", Spelled(text));
    return;
  }
  (void)fputs("\\texttt{", stream);
  for (size_t length; *text; text += length) {
    const uint32_t code = MoraDecodeCharacter(text, &length);

    if (Symbol(code)) (void)fprintf(stream, "$%s$", Symbol(code));
    else if (code < ' ') (void)fputc(' ', stream);
    else if (strchr("\\{}$&#^_%~`", *text)) (void)fprintf(stream, "\\symbol{%d}", *text);
    else (void)fwrite(text, 1, length, stream);
  }
  (void)fputc('}', stream);
}

void MoraPrintMarkdown(FILE *stream, const char *text)
{
  for (; *text; text++)
    if (iscntrl((unsigned char)*text)) (void)fputc(' ', stream);
    else (void)fprintf(stream, strchr("\\`*_[]<>|$&~^!", *text) ? "\\%c" : "%c", *text);
}
