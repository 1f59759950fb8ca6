/* What print sets in two dimensions or between signs: |u|, \frac{a}{b}, √x and ∫ f ds. */
#include "formula/reading/parser.h"

#include <ctype.h>

/* Passes one bar, which may be the half of ||. */
static PetscErrorCode TakeBar(MoraParser *p, MoraToken *bar)
{
  *bar = p->next;
  if (bar->kind == MORA_TOKEN_OR) bar->to = bar->from + 1;
  return MoraParserSeek(p, bar->to);
}

PetscErrorCode MoraParseBars(MoraParser *p, MoraSyntax **tree)
{
  MoraToken open, close;

  PetscFunctionBegin;
  PetscCall(TakeBar(p, &open));
  p->bars++;
  PetscCall(MoraParseBinary(p, MORA_SUM, tree));
  p->bars--;
  if (!MoraParserSees(p, MORA_TOKEN_BAR) && !MoraParserSees(p, MORA_TOKEN_OR))
    MoraRefuseToken(
        p, open,
        "this bar is never closed; write abs(...), a || b for 'or', or a place as in u(0)");
  PetscCall(TakeBar(p, &close));
  open.to = close.to;
  if (open.kind == MORA_TOKEN_OR && (*tree)->token.to + 1 == close.to && (*tree)->builtin)
    MoraRefuseToken(p, open, "write abs(u) for the modulus, or sqrt(integral(u^2)) for a norm");
  PetscCall(MoraParserBuiltin(p, open, "abs", *tree, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An argument of a command of LaTeX. Without braces it is one character, or another command. */
static PetscErrorCode ParseGroup(MoraParser *p, MoraSyntax **tree)
{
  const char     *text = MoraParserText(p);
  const MoraToken one  = {.from = p->next.from, .to = p->next.from + 1};

  PetscFunctionBegin;
  if (!isalnum((unsigned char)*text)) PetscFunctionReturn(MoraParseAtom(p, tree));
  PetscCall(isdigit((unsigned char)*text) ? MoraParserNumber(p, one, *text - '0', tree)
                                          : MoraParserName(p, one, (char[]){*text, 0}, tree));
  PetscCall(MoraParserSeek(p, one.to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParseFraction(MoraParser *p, MoraSyntax **tree)
{
  const MoraToken command = p->next;
  MoraSyntax     *denominator;

  PetscFunctionBegin;
  PetscCall(MoraParserAdvance(p));
  PetscCall(ParseGroup(p, tree));
  PetscCall(ParseGroup(p, &denominator));
  PetscCall(MoraParserOperation(p, command, MORA_TOKEN_OVER, *tree, denominator, tree));
  PetscCall(MoraParserEnclose(p, command, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pasted text has lost the line that shows how far a root reaches. */
PetscErrorCode MoraParseRoot(MoraParser *p, MoraSyntax **tree)
{
  const MoraToken sign   = p->next;
  MoraSyntax     *index  = NULL, *one;
  bool            factor = false;

  PetscFunctionBegin;
  PetscCall(MoraParserAdvance(p));
  if (p->snippet->text[sign.from] == '\\' && MoraParserSeesBracket(p, '['))
    PetscCall(MoraParseAtom(p, &index));
  if (MoraParserSees(p, MORA_TOKEN_OPEN)) PetscCall(MoraParseAtom(p, tree));
  else {
    PetscCall(MoraParseBinary(p, MORA_POWER, tree));
    PetscCall(MoraParserSeesFactor(p, &factor));
  }
  if ((factor && (*tree)->token.to == p->next.from) || (*tree)->token.kind == MORA_TOKEN_POWER)
    MoraRefuseAt(p->snippet, sign.from, factor ? p->next.to : (*tree)->token.to,
                 "it is unclear how far this root reaches; write sqrt(...)");
  const MoraSyntax *degree = index ? index->argument[0] : NULL;

  if (!index || (degree->token.kind == MORA_TOKEN_NUMBER && degree->token.value == 3))
    PetscFunctionReturn(MoraParserBuiltin(p, sign, index ? "cbrt" : "sqrt", *tree, tree));
  PetscCall(MoraParserNumber(p, sign, 1, &one));
  PetscCall(MoraParserOperation(p, sign, MORA_TOKEN_OVER, one, index, &index));
  PetscCall(MoraParserOperation(p, sign, MORA_TOKEN_POWER, *tree, index, tree));
  PetscCall(MoraParserEnclose(p, sign, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes ds, or else leaves the variable null. */
static PetscErrorCode TakeDifferential(MoraParser *p, MoraSyntax **variable)
{
  MoraParser ahead = *p;

  PetscFunctionBegin;
  *variable = NULL;
  if (MoraParserSees(&ahead, MORA_TOKEN_TIMES)) PetscCall(MoraParserAdvance(&ahead));
  const MoraWord word    = MoraParserWord(&ahead);
  const bool     upright = *MoraParserText(&ahead) == '\\';

  if (*word.text != 'd' ||
      (upright ? word.text[1] : MoraKindOfName(p->vocabulary, word.text) && word.text[1]))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraParserSeek(&ahead, upright ? ahead.next.to : ahead.next.from + 1));
  if (!MoraParserSees(&ahead, MORA_TOKEN_NAME)) PetscFunctionReturn(PETSC_SUCCESS);
  const MoraNameKind kind = MoraKindOfName(p->vocabulary, MoraParserWord(&ahead).text);

  if (kind == MORA_NAMES_FIELD) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraParseBareName(&ahead, variable));
  if (MoraParserSeesBracket(&ahead, '(') || MoraParserSees(&ahead, MORA_TOKEN_OVER))
    *variable = NULL;
  else *p = ahead;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParserSeesDifferential(const MoraParser *p, bool *differential)
{
  MoraSyntax *variable = NULL;

  PetscFunctionBegin;
  if (p->integrals) {
    MoraParser ahead = *p;

    PetscCall(TakeDifferential(&ahead, &variable));
  }
  *differential = variable;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The limit that follows the mark _ or ^, or that is set low or high, as in ∫₀¹; or null. */
static PetscErrorCode ParseLimit(MoraParser *p, size_t *at, bool upper, MoraSyntax **limit)
{
  static const char *const small[][14] = {
      {"₀", "₁", "₂", "₃", "₄", "₅", "₆", "₇", "₈", "₉", "ₓ", "ₜ", "ₐ"},
      {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹", "ˣ", "ᵗ", "ᵇ", "ᴸ"}};
  const char *text = p->snippet->text + *at;

  PetscFunctionBegin;
  if (*text == (upper ? '^' : '_')) {
    PetscCall(MoraParserSeek(p, *at + 1));
    if (MoraParserSees(p, MORA_TOKEN_NAME) && isalpha((unsigned char)text[1]))
      PetscCall(ParseGroup(p, limit));
    else PetscCall(MoraParseAtom(p, limit));
    *at = (*limit)->token.to;
  }
  for (int k = 0; !*limit && k < MORA_LENGTH(small[0]) && small[upper][k]; k++) {
    const MoraToken span = {.from = *at, .to = *at + MoraScanSymbol(text, small[upper][k])};

    if (span.to == span.from) continue;
    PetscCall(k < 10
                  ? MoraParserNumber(p, span, k, limit)
                  : MoraParserName(p, span, (char[]){(upper ? "xtbL" : "xta")[k - 10], 0}, limit));
    *at = span.to;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An integral over Ω, or without limits by the only coordinate, is over the domain. */
static bool IsOverDomain(const MoraParser *p, MoraSyntax *const limit[2],
                         const MoraSyntax *variable)
{
  const MoraCoordinates *coordinates = &p->vocabulary->coordinates;
  const MoraSyntax      *region = limit[0] && limit[0]->bracket ? limit[0]->argument[0] : limit[0];

  if (limit[1]) return false;
  if (region) return MoraIsBareName(region) && MoraNamesAreAlike(region->name, "Ω");
  return coordinates->n == 1 && MoraNamesAreAlike(variable->name, coordinates->name[0]);
}

PetscErrorCode MoraParseIntegral(MoraParser *p, MoraSyntax **tree)
{
  const MoraToken sign     = p->next;
  MoraSyntax     *limit[2] = {NULL, NULL}, *integrand, *variable, *more;
  size_t          at       = sign.to + MoraScanSymbol(p->snippet->text + sign.to, "\\limits");

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) /* in either order */
    if (!limit[k % 2]) PetscCall(ParseLimit(p, &at, k % 2, &limit[k % 2]));
  PetscCall(MoraParserSeek(p, at));
  p->integrals++;
  PetscCall(MoraParseBinary(p, MORA_SUM, &integrand));
  p->integrals--;
  PetscCall(TakeDifferential(p, &variable));
  const bool whole = variable && IsOverDomain(p, limit, variable);

  if (!variable || (!whole && !(limit[0] && limit[1])))
    MoraRefuseToken(
        p, sign, "write ∫_a^b f ds or integral(f, s, a, b); or integral(f) for the whole domain");
  for (more = variable; whole && more;) PetscCall(TakeDifferential(p, &more));
  PetscCall(MoraParserBuiltin(p, (MoraToken){.from = sign.from, .to = variable->token.to},
                              "integral", integrand, tree));
  if (whole) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraParserAdopt(p, *tree, variable));
  for (int k = 0; k < 2; k++) PetscCall(MoraParserAdopt(p, *tree, limit[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
