/* Splits a formula into tokens. Pasted symbols mean what they show. */
#include "formula/reading/builtins.h"
#include "formula/reading/foreign.h"
#include "formula/reading/syntax.h"

static const struct {
  const char   *text;
  MoraTokenKind kind;
} symbols[] =
    {/* longer spellings first */
     {"**", MORA_TOKEN_POWER},  {"<=", MORA_TOKEN_LESS_EQUAL}, {">=", MORA_TOKEN_GREATER_EQUAL},
     {"==", MORA_TOKEN_EQUAL},  {"!=", MORA_TOKEN_UNEQUAL},    {"&&", MORA_TOKEN_AND},
     {"||", MORA_TOKEN_OR},     {"(", MORA_TOKEN_OPEN},        {")", MORA_TOKEN_CLOSE},
     {",", MORA_TOKEN_COMMA},   {"=", MORA_TOKEN_IS},          {"<", MORA_TOKEN_LESS},
     {">", MORA_TOKEN_GREATER}, {"≤", MORA_TOKEN_LESS_EQUAL},  {"≥", MORA_TOKEN_GREATER_EQUAL},
     {"≠", MORA_TOKEN_UNEQUAL}, {"+", MORA_TOKEN_PLUS},        {"-", MORA_TOKEN_MINUS},
     {"−", MORA_TOKEN_MINUS},   {"–", MORA_TOKEN_MINUS},       {"‐", MORA_TOKEN_MINUS},
     {"‑", MORA_TOKEN_MINUS},   {"—", MORA_TOKEN_MINUS},       {"∙", MORA_TOKEN_TIMES},
     {"∕", MORA_TOKEN_OVER},    {"\"", MORA_TOKEN_PRIME},      {"*", MORA_TOKEN_TIMES},
     {"·", MORA_TOKEN_TIMES},   {"⋅", MORA_TOKEN_TIMES},       {"×", MORA_TOKEN_TIMES},
     {"∗", MORA_TOKEN_TIMES},   {"/", MORA_TOKEN_OVER},        {"÷", MORA_TOKEN_OVER},
     {"^", MORA_TOKEN_POWER},   {"'", MORA_TOKEN_PRIME},       {"′", MORA_TOKEN_PRIME},
     {"’", MORA_TOKEN_PRIME},   {"″", MORA_TOKEN_PRIME}};

static size_t Match(const char *text, const char *prefix)
{
  return strncmp(text, prefix, strlen(prefix)) ? 0 : strlen(prefix);
}

static bool IsSpace(uint32_t c)
{
  return c == ' ' || (c >= '\t' && c <= '\r') || c == 0xA0 || (c >= 0x2000 && c <= 0x200B) ||
         c == 0x202F;
}

/* For the symbol at byte `from`, which has no meaning. */
static const char *Remedy(const char *formula, size_t from)
{
  static const struct {
    const char *symbols, *remedy;
  } remedies[]     = {{"[ ] { }", "use round brackets"},
                      {"|", "write abs(...), or a || b for 'or'"},
                      {"&", "write a && b for 'and'"},
                      {"~", "write != for 'not equal'"},
                      {"?", "write if(condition, a, b)"},
                      {"@", "write the formula alone, in x and t"},
                      {".", "write *, / and ^ without a dot"},
                      {";", "remove it, or write a list in [ ], with commas"},
                      {"\\ $", "write it without LaTeX, as in sin(pi*x)/2"},
                      {"%", "write mod(a, b), or a hundredth as 0.01"},
                      {"!", "write gamma(n + 1) for a factorial, or != for a comparison"},
                      {"√", "write sqrt(...)"},
                      {"∂ ₓ ₜ ᵧ", "write a derivative as u_x or dx(...)"},
                      {"∇ ∆", "write laplace(u), or the components, as in dx(k*u_x)"},
                      {"∫", "write integral(...)"},
                      {"∞", "cut an infinite range where the solution has died away"},
                      {"½ ¼ ¾ ⅓ ⅔", "write a fraction like 1/2"}};
  char   symbol[5] = "";
  size_t length;

  if (from && Match(formula + from - 1, "_{")) return "write a derivative without braces, as u_xx";
  MoraDecodeCharacter(formula + from, &length);
  memcpy(symbol, formula + from, length);
  for (PetscInt k = 0; k < MORA_LENGTH(remedies); k++)
    if (strstr(remedies[k].symbols, symbol)) return remedies[k].remedy;
  return "remove it";
}

/* The length of the . or :: that joins a name to the one at `text`, or 0. */
static size_t Qualifier(const char *text)
{
  const size_t length = Match(text, ".") + Match(text, "::");

  return length && MoraNameLength(text + length) ? length : 0;
}

/* Refuses a name in several parts, which is a member of a module or else the name of a file. */
static PetscErrorCode RefuseQualified(const MoraSnippet *snippet, size_t from)
{
  const char *text = snippet->text + from, *last = text;
  char        member[64] = "";

  PetscFunctionBegin;
  while (Qualifier(last + MoraNameLength(last)))
    last += MoraNameLength(last) + Qualifier(last + MoraNameLength(last));
  const size_t length = MoraNameLength(last), to = (size_t)(last - snippet->text) + length;
  const bool   called  = last[length] == '(';
  const char  *foreign = MoraForeignName(last, length, called);

  MoraAppend(member, sizeof(member), "%.*s", (int)length, last);
  if (called || foreign || MoraBuiltinFind(member))
    MoraRefuseAt(snippet, from, to, "a formula has no modules; leave out '%.*s'%s%s",
                 (int)(last - text), text, foreign ? ", and write " : "", foreign ? foreign : "");
  MoraRefuseAt(snippet, from, to,
               "'%.*s' is neither a name nor a table; a table is a text file that ends in .csv, "
               ".tsv, .txt or .dat, and is named alone, as in k: data.csv",
               (int)(to - from), text);
}

static size_t ScanSuperscript(const char *text, double *value)
{
  static const char *const digits[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  const size_t             minus  = Match(text, "⁻");
  const size_t             sign   = minus + Match(text, "⁺");
  size_t                   length = sign;

  *value = 0;
  for (int d = 0; d < 10; d++) {
    if (!Match(text + length, digits[d])) continue;
    *value = 10 * *value + (minus ? -d : d);
    length += strlen(digits[d]);
    d = -1;
  }
  return length > sign ? length : 0;
}

PetscErrorCode MoraScan(const MoraSnippet *snippet, size_t from, MoraToken *token)
{
  size_t length;

  PetscFunctionBegin;
  while (IsSpace(MoraDecodeCharacter(snippet->text + from, &length))) from += length;
  const char  *text      = snippet->text + from;
  const size_t character = length;

  *token = (MoraToken){MORA_TOKEN_END, from, from, 0};
  if (!*text) PetscFunctionReturn(PETSC_SUCCESS);
  if ((length = MoraScanNumber(text, &token->value))) token->kind = MORA_TOKEN_NUMBER;
  else if ((length = ScanSuperscript(text, &token->value))) token->kind = MORA_TOKEN_SUPERSCRIPT;
  else if ((length = MoraNameLength(text))) token->kind = MORA_TOKEN_NAME;
  if (token->kind == MORA_TOKEN_NAME && Qualifier(text + length))
    PetscCall(RefuseQualified(snippet, from));
  for (PetscInt k = 0; !length && k < MORA_LENGTH(symbols); k++) {
    length       = Match(text, symbols[k].text);
    token->kind  = symbols[k].kind;
    token->value = Match(text, "″") || *text == '"' ? 2 : 1;
  }
  if (!length)
    MoraRefuseAt(snippet, from, from + character, "'%.*s' has no meaning in a formula; %s",
                 (int)character, text, Remedy(snippet->text, from));
  token->to = from + length;
  if (!isfinite(token->value))
    MoraRefuseAt(snippet, from, token->to,
                 "this number is too large for double precision; change the unit");
  PetscFunctionReturn(PETSC_SUCCESS);
}
