/* Scans a name as programs, LaTeX and print write it, and spells it plainly. */
#include "formula/reading/syntax.h"

#include <ctype.h>

typedef struct {
  char  *text;
  size_t size, used;
  int    dots; /* above the name: derivatives in time */
} Spelling;

static void Put(Spelling *s, const char *text, size_t length)
{
  if (s->used + length >= s->size) s->used = s->size; /* and nothing more */
  else {
    memcpy(s->text + s->used, text, length);
    s->text[s->used += length] = 0;
  }
}

size_t MoraScanSymbol(const char *text, const char *symbol)
{
  if (*text != *symbol) return 0;
  const size_t length = strlen(symbol);

  if (strncmp(text, symbol, length) != 0) return 0;
  const bool word = strchr(symbol, '\\') && isalpha((unsigned char)symbol[length - 1]);

  return word && isalpha((unsigned char)text[length]) ? 0 : length;
}

/* The symbol of the list that the text begins with, or -1. */
static int Find(const char *text, const char *const symbols[], size_t *length)
{
  for (int k = 0; symbols[k]; k++)
    if ((*length = MoraScanSymbol(text, symbols[k]))) return k;
  return -1;
}

size_t MoraScanModule(const char *text)
{
  static const char *const modules[] = {
      "np.", "numpy.",  "math.", "cmath.", "scipy.special.", "scipy.", "special.", "sympy.", "sym.",
      "sp.", "mpmath.", "jnp.",  "torch.", "ufl.",           "Math.",  "std::",    NULL};
  size_t length;

  return Find(text, modules, &length) >= 0 && MoraNameLength(text + length) ? length : 0;
}

/* A Greek letter, or else the word itself, as for \sin. */
static size_t ScanCommand(const char *text, Spelling *s)
{
  size_t length = 0;

  while (*text == '\\' && isalpha((unsigned char)text[1 + length])) length++;
  if (!length) return 0;
  const char *letter = MoraGreekLetter(text + 1, length);

  Put(s, letter ? letter : text + 1, letter ? strlen(letter) : length);
  return 1 + length;
}

static const char *const fonts[] = {
    "\\mathrm", "\\operatorname", "\\text",    "\\textrm", "\\mathit",
    "\\mathbf", "\\boldsymbol",   "\\mathcal", "\\rm",     NULL};

/* Letters and digits in braces, without the spaces, commas and fonts among them; or 0. */
static size_t ScanBraces(const char *text, Spelling *s)
{
  size_t used = 0, length;

  for (int depth = 0; text[used] == '{' || depth > 0; used += length) {
    const char *c = text + used;

    depth += (*c == '{') - (*c == '}');
    if (!depth) return used + 1;
    if (Find(c, fonts, &length) >= 0 || (length = MoraScanSymbol(c, "\\,"))) continue;
    if ((length = ScanCommand(c, s))) continue;
    if ((length = MoraNameLength(c)) || (length = isdigit((unsigned char)*c) != 0))
      Put(s, c, length);
    else if (*c && strchr("{} ,", *c)) length = 1;
    else break;
  }
  return 0;
}

/* What stands before any subscript in braces. */
static size_t ScanStem(const char *text, Spelling *s)
{
  static const char *const dots[]   = {"\\dot", "\\ddot", "\\dddot", NULL};
  static const char *const dotted[] = {"ẋ", "ẍ", "ẏ", NULL};
  size_t                   length;
  int                      k;

  if ((length = MoraNameLength(text))) {
    Put(s, text, length);
    return length;
  }
  if ((k = Find(text, dotted, &length)) >= 0) {
    Put(s, &"xxy"[k], 1);
    s->dots = 1 + k % 2;
    return length;
  }
  s->dots = 1 + Find(text, dots, &length);
  if (!s->dots && Find(text, fonts, &length) < 0) return ScanCommand(text, s);
  length += strspn(text + length, " ");
  size_t inner = text[length] == '{' ? ScanBraces(text + length, s) : ScanCommand(text + length, s);

  if (!inner && isalpha((unsigned char)text[length])) Put(s, text + length, inner = 1);
  return inner ? length + inner : 0;
}

/* Letters that are set low, as in uₓₓ. */
static size_t ScanLowered(const char *text, Spelling *s)
{
  static const char *const lowered[] = {"ₓ", "ᵧ", "ₜ", "ₙ", "ᵣ", "ₛ", "ₐ", NULL};
  size_t                   used      = 0, length;

  for (int k; (k = Find(text + used, lowered, &length)) >= 0; used += length) {
    if (!used) Put(s, "_", 1);
    Put(s, &"xytnrsa"[k], 1);
  }
  return used;
}

/* The subscripts after the `used` bytes of the stem. A plain stem has taken their underscore. */
static size_t ScanSubscripts(const char *text, size_t used, Spelling *s)
{
  for (size_t length = 1; length; used += length) {
    const Spelling before = *s;
    const bool     open   = used && text[used - 1] == '_';

    if (open && text[used] == '{') length = ScanBraces(text + used, s);
    else if (open) length = ScanCommand(text + used, s);
    else if (text[used] == '_') Put(s, text + used, length = MoraNameLength(text + used));
    else if ((length = MoraScanSymbol(text + used, "\u0307"))) s->dots += 1;
    else if ((length = MoraScanSymbol(text + used, "\u0308"))) s->dots += 2;
    else return used + ScanLowered(text + used, s);
    if (length || before.used >= s->size) continue;
    s->used          = before.used;
    s->text[s->used] = 0;
  }
  return used;
}

size_t MoraScanName(const char *text, char name[], size_t size)
{
  const size_t module = MoraScanModule(text);
  Spelling     s      = {name, size, 0, 0};

  if (size) *name = 0;
  const size_t stem = ScanStem(text + module, &s);

  if (!stem) return s.dots || *text == '\\' ? 0 : ScanLowered(text, &s);
  const size_t length = ScanSubscripts(text, module + stem, &s);

  for (int k = 0; k < s.dots; k++) Put(&s, k ? "t" : "_t", k ? 1 : 2);
  return length;
}
