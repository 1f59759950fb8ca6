/* The spelling of names, and of the subscripts that ask for derivatives. */
#include "formula/reading/names.h"

#include <ctype.h>

enum { SUBSCRIPT_ZERO = 0x2080, LONGEST_ALIKE = 128 };

/* The first letter of a word is the usual one, and so is the first word of a letter. */
static const struct {
  const char *word, *letter;
} greek[] = {
    {"alpha", "α"},   {"beta", "β"},     {"gamma", "γ"},      {"delta", "δ"},   {"epsilon", "ε"},
    {"epsilon", "ϵ"}, {"eps", "ε"},      {"varepsilon", "ε"}, {"zeta", "ζ"},    {"eta", "η"},
    {"theta", "θ"},   {"theta", "ϑ"},    {"vartheta", "ϑ"},   {"iota", "ι"},    {"kappa", "κ"},
    {"kappa", "ϰ"},   {"varkappa", "ϰ"}, {"lambda", "λ"},     {"mu", "μ"},      {"mu", "µ"},
    {"nu", "ν"},      {"xi", "ξ"},       {"pi", "π"},         {"rho", "ρ"},     {"rho", "ϱ"},
    {"varrho", "ϱ"},  {"sigma", "σ"},    {"tau", "τ"},        {"upsilon", "υ"}, {"phi", "φ"},
    {"phi", "ϕ"},     {"varphi", "ϕ"},   {"chi", "χ"},        {"psi", "ψ"},     {"omega", "ω"},
    {"Gamma", "Γ"},   {"Delta", "Δ"},    {"Theta", "Θ"},      {"Lambda", "Λ"},  {"Xi", "Ξ"},
    {"Pi", "Π"},      {"Sigma", "Σ"},    {"Phi", "Φ"},        {"Psi", "Ψ"},     {"Omega", "Ω"},
    {"ell", "ℓ"},     {"hbar", "ℏ"},     {"hbar", "ħ"},       {"h", "ℎ"}};

static size_t Match(const char *text, const char *prefix)
{
  return *text != *prefix || strncmp(text, prefix, strlen(prefix)) != 0 ? 0 : strlen(prefix);
}

/* Latin, Greek and Cyrillic letters, with the micro sign and the letter-like symbols. */
static bool IsLetter(uint32_t c)
{
  if (c < 0x80) return c == '_' || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
  return c == 0xB5 || (c >= 0xC0 && c <= 0x24F && c != 0xD7 && c != 0xF7) ||
         (c >= 0x386 && c <= 0x52F) || (c >= 0x2100 && c <= 0x214F);
}

static bool IsSubscriptDigit(uint32_t c)
{
  return c >= SUBSCRIPT_ZERO && c <= SUBSCRIPT_ZERO + 9;
}

size_t MoraNameLength(const char *text)
{
  size_t used = 0, length;

  for (;; used += length) {
    const uint32_t c     = MoraDecodeCharacter(text + used, &length);
    const bool     digit = (c >= '0' && c <= '9') || IsSubscriptDigit(c);

    if (!IsLetter(c) && !(used && digit)) return used;
  }
}

bool MoraIsName(const char *text)
{
  return *text && !text[MoraNameLength(text)];
}

bool MoraIsAmong(const char *word, const char *list)
{
  const size_t length = strlen(word);

  for (const char *c = list; length && (c = strstr(c, word)); c++)
    if ((c == list || c[-1] == ' ') && (!c[length] || c[length] == ' ')) return true;
  return false;
}

const char *MoraGreekLetter(const char *word, size_t length)
{
  for (PetscInt k = 0; k < MORA_LENGTH(greek) && length > 1; k++)
    if (Match(word, greek[k].word) == length) return greek[k].letter;
  return NULL;
}

/* The usual word for the letter at `text`, or null. */
static const char *WordOf(const char *text)
{
  for (PetscInt k = 0; k < MORA_LENGTH(greek) && (*text & 0x80); k++)
    if (Match(text, greek[k].letter)) return greek[k].word;
  return NULL;
}

/* Greek letters by their usual words, and digits on the line. False if that does not fit. */
static bool SpellPlainly(const char *name, char plain[LONGEST_ALIKE])
{
  const size_t first  = strcspn(name, "_0123456789\xE2"); /* the last begins a subscript digit */
  const char  *letter = MoraGreekLetter(name, first);
  size_t       length;

  plain[0] = 0;
  if (strlen(name) >= LONGEST_ALIKE) return false;
  if (letter) MoraAppend(plain, LONGEST_ALIKE, "%s", WordOf(letter));
  for (name += letter ? first : 0; *name; name += length) {
    const uint32_t c = MoraDecodeCharacter(name, &length);

    if (c == '_' && isdigit((unsigned char)name[1])) continue;
    if (IsSubscriptDigit(c)) MoraAppend(plain, LONGEST_ALIKE, "%u", c - SUBSCRIPT_ZERO);
    else if (WordOf(name)) MoraAppend(plain, LONGEST_ALIKE, "%s", WordOf(name));
    else MoraAppend(plain, LONGEST_ALIKE, "%.*s", (int)length, name);
  }
  return strlen(plain) + 1 < LONGEST_ALIKE;
}

bool MoraNamesAreAlike(const char *a, const char *b)
{
  char first[LONGEST_ALIKE], second[LONGEST_ALIKE];

  if (*a != *b && !((*a | *b) & 0x80) && *a != 'v' && *b != 'v') return false; /* var... aside */
  return SpellPlainly(a, first) && SpellPlainly(b, second) && !strcmp(first, second);
}

int MoraFindVariable(const MoraCoordinates *coordinates, const char *name)
{
  for (int d = 0; d < coordinates->n; d++)
    if (!strcmp(name, coordinates->name[d])) return d;
  return strcmp(name, "t") ? MORA_NO_VARIABLE : MORA_T;
}

/* The bytes at `text` that are the other spelling of a Greek name, or 0. */
static size_t MatchGreek(const char *text, const char *name)
{
  size_t longest = 0;

  for (PetscInt k = 0; k < MORA_LENGTH(greek) && name[1]; k++) {
    const size_t word = Match(text, greek[k].word), letter = Match(text, greek[k].letter);

    if (word + letter > longest && MoraNamesAreAlike(name, greek[k].letter))
      longest = word + letter;
  }
  return longest;
}

int MoraTakeVariable(const MoraCoordinates *coordinates, const char **text)
{
  int    variable = MORA_NO_VARIABLE;
  size_t longest  = 0;

  for (int k = 0; k < 2 * coordinates->n; k++) { /* the exact spelling wins a tie */
    const int    d      = k % coordinates->n;
    const size_t length = (k == d ? Match : MatchGreek)(*text, coordinates->name[d]);

    if (length > longest) variable = d, longest = length;
  }
  if (!longest && **text && strchr("xyztn", **text)) {
    variable = **text == 't' ? MORA_T : **text == 'n' ? MORA_NORMAL : MORA_ABSENT_AXIS;
    longest  = 1;
  }
  *text += longest;
  return variable;
}

const char *MoraFindSubscript(const MoraCoordinates *coordinates, const char *name)
{
  for (size_t k = strlen(name); k--;) { /* a coordinate's own name may hold an underscore */
    const char *rest = name + k + 1;

    if (name[k] != '_' || !*rest) continue;
    while (*rest && MoraTakeVariable(coordinates, &rest) != MORA_NO_VARIABLE) continue;
    if (!*rest) return name + k;
  }
  return NULL;
}

bool MoraIsDerivativeOperator(const MoraCoordinates *coordinates, const char *name)
{
  return *name++ == 'd' && MoraTakeVariable(coordinates, &name) != MORA_NO_VARIABLE && !*name;
}

bool MoraIsOperatorName(const MoraCoordinates *coordinates, const char *name)
{
  return MoraIsAmong(name, "integral caputo laplace grad div dot diff random") ||
         MoraIsDerivativeOperator(coordinates, name);
}

MoraVariableList MoraListVariables(const MoraCoordinates *coordinates, bool with_time)
{
  const int        n    = coordinates->n + with_time;
  MoraVariableList list = {""};

  for (int k = 0; k < n; k++)
    MoraAppend(list.text, sizeof(list.text), "%s%s",
               !k          ? ""
               : k + 1 < n ? ", "
                           : " and ",
               k < coordinates->n ? coordinates->name[k] : "t");
  return list;
}
