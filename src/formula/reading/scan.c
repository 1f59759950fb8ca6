/* Splits a formula into tokens. Pasted symbols mean what they show. */
#include "formula/reading/builtins.h"
#include "formula/reading/foreign.h"
#include "formula/reading/syntax.h"

#include <ctype.h>

/* Longer spellings come first. */
static const struct {
  const char   *spellings[8];
  MoraTokenKind kind;
  double        value;
} symbols[] = {
    {{"("}, MORA_TOKEN_OPEN, '('},
    {{")"}, MORA_TOKEN_CLOSE, '('},
    {{"+"}, MORA_TOKEN_PLUS, 0},
    {{"-", "−", "–", "‐", "‑", "—"}, MORA_TOKEN_MINUS, 0},
    {{"''", "\"", "″", "^{\\prime\\prime}", "^{\\prime \\prime}"}, MORA_TOKEN_PRIME, 2},
    {{"'", "′", "’", "^\\prime", "^{\\prime}", "\\prime"}, MORA_TOKEN_PRIME, 1},
    {{"‴", "⁽³⁾", "^{\\prime\\prime\\prime}", "^{\\prime \\prime \\prime}"}, MORA_TOKEN_PRIME, 3},
    {{"**", "^"}, MORA_TOKEN_POWER, 0},
    {{"*", "·", "⋅", "∗", "∙", "•", "\\cdot", "\\ast"}, MORA_TOKEN_TIMES, 0},
    {{"/", "∕", "⁄", "÷", "\\div"}, MORA_TOKEN_OVER, 0},
    {{","}, MORA_TOKEN_COMMA, 0},
    {{"=="}, MORA_TOKEN_EQUAL, 0},
    {{"="}, MORA_TOKEN_IS, 0},
    {{"<=", "≤", "⩽", "\\le", "\\leq", "\\leqslant"}, MORA_TOKEN_LESS_EQUAL, 0},
    {{">=", "≥", "⩾", "\\ge", "\\geq", "\\geqslant"}, MORA_TOKEN_GREATER_EQUAL, 0},
    {{"!=", "~=", "≠", "\\ne", "\\neq"}, MORA_TOKEN_UNEQUAL, 0},
    {{"<", "\\lt"}, MORA_TOKEN_LESS, 0},
    {{">", "\\gt"}, MORA_TOKEN_GREATER, 0},
    {{"&&"}, MORA_TOKEN_AND, 0},
    {{"||"}, MORA_TOKEN_OR, 0},
    {{"×", "\\times"}, MORA_TOKEN_TIMES, MORA_CROSS},
    {{"["}, MORA_TOKEN_OPEN, '['},
    {{"]"}, MORA_TOKEN_CLOSE, '['},
    {{"{", "\\{"}, MORA_TOKEN_OPEN, '{'},
    {{"}", "\\}"}, MORA_TOKEN_CLOSE, '{'},
    {{"|", "∣", "\\vert", "\\mid"}, MORA_TOKEN_BAR, 0},
    {{"\\left|", "\\left\\vert", "\\lvert"}, MORA_TOKEN_BAR, MORA_LEFT_BAR},
    {{"\\right|", "\\right\\vert", "\\rvert"}, MORA_TOKEN_BAR, MORA_RIGHT_BAR},
    {{"⁽²⁾"}, MORA_TOKEN_PRIME, 2},
    {{"⁗", "⁽⁴⁾"}, MORA_TOKEN_PRIME, 4},
    {{"⁽⁵⁾"}, MORA_TOKEN_PRIME, 5},
    {{"⁽⁶⁾"}, MORA_TOKEN_PRIME, 6},
    {{"∂", "\\partial"}, MORA_TOKEN_PARTIAL, 0},
    {{"∇", "\\nabla"}, MORA_TOKEN_NABLA, 0},
    {{"∆", "△", "\\triangle"}, MORA_TOKEN_LAPLACIAN, 0},
    {{"√", "\\sqrt"}, MORA_TOKEN_ROOT, 0},
    {{"\\frac", "\\dfrac", "\\tfrac"}, MORA_TOKEN_FRACTION, 0},
    {{"∫", "\\int"}, MORA_TOKEN_INTEGRAL, 0},
    {{"½"}, MORA_TOKEN_NUMBER, 1. / 2},
    {{"⅓"}, MORA_TOKEN_NUMBER, 1. / 3},
    {{"⅔"}, MORA_TOKEN_NUMBER, 2. / 3},
    {{"¼"}, MORA_TOKEN_NUMBER, 1. / 4},
    {{"¾"}, MORA_TOKEN_NUMBER, 3. / 4}};

static size_t ScanSign(const char *text, MoraToken *token)
{
  for (PetscInt k = 0; k < MORA_LENGTH(symbols); k++)
    for (PetscInt j = 0; j < MORA_LENGTH(symbols->spellings) && symbols[k].spellings[j]; j++) {
      const size_t length = MoraScanSymbol(text, symbols[k].spellings[j]);

      if (!length) continue;
      token->kind  = symbols[k].kind;
      token->value = symbols[k].value;
      return length;
    }
  return 0;
}

static bool IsSpace(uint32_t c)
{
  return c == ' ' || (c >= '\t' && c <= '\r') || c == 0xA0 || (c >= 0x2000 && c <= 0x200B) ||
         c == 0x202F;
}

/* The bytes of one thing that means nothing: a space, LaTeX's sizes and delimiters, the dot of
   MATLAB's .* and its line break. */
static size_t Blank(const char *text)
{
  static const char *const blanks[] = {"$",
                                       "\\,",
                                       "\\;",
                                       "\\:",
                                       "\\!",
                                       "\\ ",
                                       "\\[",
                                       "\\]",
                                       "\\(",
                                       "\\)",
                                       "\\quad",
                                       "\\qquad",
                                       "\\left.",
                                       "\\left",
                                       "\\right",
                                       "\\big",
                                       "\\Big",
                                       "\\bigg",
                                       "\\Bigg",
                                       "\\bigl",
                                       "\\bigr",
                                       "\\Bigl",
                                       "\\Bigr",
                                       "\\biggl",
                                       "\\biggr",
                                       "\\Biggl",
                                       "\\Biggr",
                                       "\\limits",
                                       "\\displaystyle",
                                       "... "};
  size_t                   length;

  if (IsSpace(MoraDecodeCharacter(text, &length))) return length;
  if (*text == '.' && text[1] && strchr("*/^(", text[1])) return 1;
  if (*text == '&' && text[1] == '=') return 1;
  if (!*text || !strchr("$\\.", *text) || ScanSign(text, &(MoraToken){0})) return 0;
  for (PetscInt k = 0; k < MORA_LENGTH(blanks); k++)
    if ((length = MoraScanSymbol(text, blanks[k]))) return length;
  return 0;
}

static size_t Blanks(const char *text)
{
  size_t used = 0;

  for (size_t length; (length = Blank(text + used));) used += length;
  return used;
}

/* The punctuation of the sentence or the statement around a formula is no part of it. */
static bool IsEnd(const char *text)
{
  if (*text && strchr(";,.", *text)) text += 1 + Blanks(text + 1);
  if (MoraScanSymbol(text, "\\\\")) text += 2 + Blanks(text + 2);
  return !*text;
}

/* What to write for the symbol or the command at `text`, or null; and its length. */
static const char *Remedy(const char *text, size_t *length)
{
  static const struct {
    const char *symbols, *remedy;
  } remedies[] = {
      {" & ", "write a && b for 'and'"},
      {" ~ ", "write != for 'not equal'"},
      {" ? \\begin \\end ", "write the formula alone, and cases as if(condition, a, b)"},
      {" @ ", "write the formula alone, without the list of its arguments"},
      {" . ", "write a product with *, and an interval like [0, 1]"},
      {" ; \\\\ ", "remove it, or write a list in [ ], with commas"},
      {" % ", "write mod(a, b), or a hundredth as 0.01"},
      {" ! ", "write gamma(n + 1) for a factorial, or != for a comparison"},
      {" ∞ \\infty ", "cut an infinite range where the solution has died away"},
      {" \\bar \\overline \u0304 \u0305 ", "write conj(u) for the conjugate, or a plain name"},
      {" \\hat \\tilde \\vec \\widehat \\widetilde \u0302 \u0303 ",
       "write a plain name, such as u0"},
      {" \\sum \\prod ∑ ∏ ", "write the terms out"},
      {" \\pm \\mp ± ∓ ", "choose one sign"},
      {" \\| ‖ ", "write abs(u), or sqrt(integral(u^2)) for a norm"},
      {" \\tag \\label \\nonumber ", "leave out the equation's number"},
      {" \\in ∈ ", "a range goes under 'domain' or 'time'"},
      {" ⁻ ⁺ ˣ ʸ ᵗ ⁿ ⁱ ᵐ ᵖ ᵅ ", "write a power with ^, as in e^(-x)"}};
  char symbol[32] = "";

  MoraDecodeCharacter(text, length);
  while (*text == '\\' && isalpha((unsigned char)text[*length])) ++*length;
  if (*text == '\\' && *length == 1 && text[1] && strchr("\\|", text[1])) ++*length;
  MoraAppend(symbol, sizeof(symbol), " %.*s ", (int)*length, text);
  for (PetscInt k = 0; k < MORA_LENGTH(remedies); k++)
    if (strstr(remedies[k].symbols, symbol)) return remedies[k].remedy;
  return NULL;
}

/* The length of the . or :: that joins a name to the one at `text`, or 0. */
static size_t Qualifier(const char *text)
{
  const size_t length = MoraScanSymbol(text, ".") + MoraScanSymbol(text, "::");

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
  if (called && !strcmp(member, "diff"))
    MoraRefuseAt(snippet, from, to, "a formula has no methods; write diff(%.*s, ...)",
                 (int)(last - 1 - text), text);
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
  const size_t             minus  = MoraScanSymbol(text, "⁻");
  const size_t             sign   = minus + MoraScanSymbol(text, "⁺");
  size_t                   length = sign;

  *value = 0;
  for (int d = 0; d < 10; d++) {
    if (!MoraScanSymbol(text + length, digits[d])) continue;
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
  from += Blanks(snippet->text + from);
  const char *text = snippet->text + from;

  *token = (MoraToken){MORA_TOKEN_END, from, from, 0};
  if (IsEnd(text)) PetscFunctionReturn(PETSC_SUCCESS);
  if ((length = MoraScanNumber(text, &token->value))) token->kind = MORA_TOKEN_NUMBER;
  else if (!(length = ScanSign(text, token))) {
    const bool is_word = *text != '\\' || !Remedy(text, &length);

    if ((length = ScanSuperscript(text, &token->value))) token->kind = MORA_TOKEN_SUPERSCRIPT;
    else if (is_word && (length = MoraScanName(text, NULL, 0))) token->kind = MORA_TOKEN_NAME;
  }
  if (!length) {
    const char *remedy = Remedy(text, &length);

    MoraRefuseAt(snippet, from, from + length, "'%.*s' has no meaning in a formula; %s",
                 (int)length, text, remedy ? remedy : "remove it");
  }
  if (token->kind == MORA_TOKEN_NAME && MoraNameLength(text) && Qualifier(text + length))
    PetscCall(RefuseQualified(snippet, from));
  token->to = from + length;
  if (!isfinite(token->value))
    MoraRefuseAt(snippet, from, token->to,
                 "this number is too large for double precision; change the unit");
  PetscFunctionReturn(PETSC_SUCCESS);
}
