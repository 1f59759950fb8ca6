/* The tools of the grammar: the next token, the kind of a name, and new nodes. */
#include "formula/reading/parser.h"
#include "formula/reading/builtins.h"

enum { LONGEST_CHAIN = 2000, MOST_PARTS = 2000000, LONGEST_PRODUCT = 32 };

static MoraNameKind KindOfWord(const MoraVocabulary *v, const char *name)
{
  if (MoraFindVariable(&v->coordinates, name) != MORA_NO_VARIABLE) return MORA_NAMES_VARIABLE;
  return v->kind(v->context, name);
}

MoraNameKind MoraKindOfName(const MoraVocabulary *v, const char *name)
{
  const MoraNameKind kind      = KindOfWord(v, name);
  const char        *subscript = kind ? NULL : MoraFindSubscript(&v->coordinates, name);
  MoraWord           stem      = {""};

  if (!subscript || (size_t)(subscript - name) >= sizeof(stem.text)) return kind;
  memcpy(stem.text, name, (size_t)(subscript - name));
  return v->kind(v->context, stem.text);
}

bool MoraIsConstantName(const MoraVocabulary *v, const char *name)
{
  const MoraNameKind kind    = KindOfWord(v, name);
  const MoraBuiltin *builtin = kind ? NULL : MoraBuiltinFind(name);

  if (kind == MORA_NAMES_FORMULA) return v->is_constant && v->is_constant(v->context, name);
  return builtin && !builtin->most;
}

bool MoraIsFunctionOfPlace(const MoraVocabulary *v, const char *name)
{
  const MoraNameKind kind = MoraKindOfName(v, name);

  if (!kind)
    return v->searching && !MoraBuiltinFind(name) && !MoraIsOperatorName(&v->coordinates, name);
  return kind != MORA_NAMES_VARIABLE && !MoraIsConstantName(v, name);
}

/* Others, such as gamma and y0, are more likely a parameter that lacks its value. */
bool MoraIsElementary(const MoraVocabulary *v, const char *name)
{
  return MoraIsAmong(name, "sin cos tan sec csc cot sinh cosh tanh sech csch coth arcsin arccos "
                           "arctan asin acos atan exp log ln log2 log10 sqrt erf erfc") &&
         !KindOfWord(v, name);
}

/* The ways to read the end of a word, from some byte on, as factors. */
typedef struct {
  size_t first;   /* the bytes of the first factor */
  int    ways;    /* 0, 1, or 2 for several */
  bool   telling; /* a factor is Greek, or a derivative of an unknown: this is no slip of the pen */
} Factors;

/* Only the last factor may be a derivative, or v_th would be v_t*h. */
static bool IsFactor(const MoraVocabulary *v, const char *piece, const char *rest, bool primed,
                     bool *telling)
{
  const MoraNameKind own = KindOfWord(v, piece);

  *telling = *piece & 0x80;
  if (own || MoraIsAmong(piece, "pi π e i") || MoraIsElementary(v, piece)) {
    *telling = *telling || (own == MORA_NAMES_FIELD && primed && !*rest);
    return true;
  }
  if (!strcmp(piece, "Δ"))
    return !*rest || MoraIsFunctionOfPlace(v, rest) || !strncmp(rest, piece, strlen(piece));
  if (*rest) return false;
  const MoraNameKind stem = MoraKindOfName(v, piece);

  *telling = *telling || stem == MORA_NAMES_FIELD;
  return stem == MORA_NAMES_FIELD;
}

static void Factorise(const MoraVocabulary *v, const char *word, bool primed,
                      Factors from[LONGEST_PRODUCT + 1])
{
  const size_t n = strlen(word);

  memset(from, 0, sizeof(*from) * (LONGEST_PRODUCT + 1));
  if (n > LONGEST_PRODUCT || MoraGreekLetter(word, strcspn(word, "_"))) return; /* as nu_t is */
  from[n].ways = 1;
  for (size_t i = n; i--;)
    for (size_t j = i + 1; j <= n && MoraNameLength(word + i) && word[i] != '_'; j++) {
      MoraWord piece = {""};
      bool     telling;

      memcpy(piece.text, word + i, j - i);
      if (!from[j].ways || !IsFactor(v, piece.text, word + j, primed, &telling)) continue;
      from[i] =
          (Factors){j - i, PetscMin(from[i].ways + from[j].ways, 2), telling || from[j].telling};
    }
}

bool MoraSpellProduct(const MoraVocabulary *v, const char *name, char product[MORA_MESSAGE_SIZE])
{
  Factors from[LONGEST_PRODUCT + 1];
  int     open = 0;

  Factorise(v, name, false, from);
  if (from->ways != 1 || !name[from->first]) return false;
  for (size_t i = 0; name[i]; i += from[i].first) {
    MoraWord piece = {""};

    memcpy(piece.text, name + i, from[i].first);
    const bool last = !name[i + from[i].first], function = !last && MoraIsElementary(v, piece.text);

    open += function;
    MoraAppend(product, MORA_MESSAGE_SIZE, "%s%s", piece.text, last ? "" : function ? "(" : "*");
  }
  while (open--) MoraAppend(product, MORA_MESSAGE_SIZE, ")");
  return true;
}

/* While the unknowns are sought, a word is cut after a Greek letter that has a meaning. */
static size_t LeadingGreek(const MoraVocabulary *v, const char *word)
{
  MoraWord letter = {""};
  size_t   length;

  MoraDecodeCharacter(word, &length);
  memcpy(letter.text, word, length);
  const char *rest = word + length;

  if (length == 1 || *rest == '_' || !MoraNameLength(rest)) return 0;
  return IsFactor(v, letter.text, rest, false, &(bool){false}) ? length : 0;
}

/* Print runs the factors of εu_xx, 2πx and uu_x together. The first becomes a token of its own, and
   so do the others when their turn comes. A d before a variable or a slash is a differential. */
static void CutWord(MoraParser *p, bool continued)
{
  const MoraVocabulary *v    = p->vocabulary;
  const char           *text = MoraParserText(p), *after = p->snippet->text + p->next.to;
  const bool primed = *after == '\'' || MoraScanSymbol(after, "′") || MoraScanSymbol(after, "″");
  bool       marked = primed || continued;
  Factors    from[LONGEST_PRODUCT + 1];

  for (const char *c = text; c < after; c++) marked = marked || *c == '_' || (*c & 0x80);
  if (!marked) return;
  const MoraWord word = MoraParserWord(p);

  if (MoraKindOfName(v, word.text) || MoraBuiltinFind(word.text)) return;
  if (*text == 'd' && (*after == '/' || MoraIsDerivativeOperator(&v->coordinates, word.text)))
    return;
  Factorise(v, word.text, primed, from);
  size_t first = from->ways == 1 && (from->telling || continued) ? from->first : 0;

  if (!first && v->searching) first = LeadingGreek(v, word.text);
  if (first && word.text[first] && !strncmp(text, word.text, first))
    p->next.to = p->next.from + first;
  if (!strcmp(MoraParserWord(p).text, "Δ") && !KindOfWord(v, "Δ"))
    p->next.kind = MORA_TOKEN_LAPLACIAN;
}

static PetscErrorCode Fetch(MoraParser *p, size_t from, bool continued)
{
  PetscFunctionBegin;
  PetscCall(MoraScan(p->snippet, from, &p->next));
  if (MoraParserSees(p, MORA_TOKEN_NAME))
    CutWord(p, continued || MoraScanSymbol(MoraParserText(p), "\\Delta"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParserSeek(MoraParser *p, size_t from)
{
  return Fetch(p, from, false);
}

PetscErrorCode MoraParserAdvance(MoraParser *p)
{
  const bool cut = MoraNameLength(MoraParserText(p)) > p->next.to - p->next.from;

  return Fetch(p, p->next.to, cut && p->next.to > p->next.from);
}

PetscErrorCode MoraParserSkipBracket(MoraParser *p)
{
  MoraToken token = p->next;

  PetscFunctionBegin;
  for (int depth = 1; depth && token.kind != MORA_TOKEN_END;) {
    PetscCall(MoraScan(p->snippet, token.to, &token));
    depth += (token.kind == MORA_TOKEN_OPEN) - (token.kind == MORA_TOKEN_CLOSE);
  }
  PetscCall(MoraParserSeek(p, token.to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MoraWord MoraParserWord(const MoraParser *p)
{
  const size_t length = p->next.to - p->next.from;
  MoraWord     word   = {""};

  if (!MoraParserSees(p, MORA_TOKEN_NAME)) return word;
  if (MoraScanName(MoraParserText(p), word.text, sizeof(word.text)) > length) word.text[length] = 0;
  return word;
}

PetscErrorCode MoraParserAdopt(MoraParser *p, MoraSyntax *node, MoraSyntax *argument)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(p->arena, node->narguments, &node->argument));
  node->argument[node->narguments++] = argument;
  node->token.from                   = PetscMin(node->token.from, argument->token.from);
  node->token.to                     = PetscMax(node->token.to, argument->token.to);
  node->depth                        = PetscMax(node->depth, argument->depth + 1);
  node->size += argument->size + 1;
  if (node->depth > LONGEST_CHAIN)
    MoraRefuseToken(p, p->next,
                    "more than %d operations in a chain; name parts of the formula under 'let'",
                    LONGEST_CHAIN);
  if (node->size > MOST_PARTS) /* a part may be shared, as b is in a < b < c */
    MoraRefuseToken(p, node->token, "written out, this formula has more than %d parts; simplify it",
                    MOST_PARTS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParserNode(MoraParser *p, MoraToken token, MoraSyntax *a, MoraSyntax *b,
                              MoraSyntax **node)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(p->arena, 1, node));
  (*node)->token = token;
  if (a) PetscCall(MoraParserAdopt(p, *node, a));
  if (b) PetscCall(MoraParserAdopt(p, *node, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParserOperation(MoraParser *p, MoraToken at, MoraTokenKind kind, MoraSyntax *a,
                                   MoraSyntax *b, MoraSyntax **node)
{
  return MoraParserNode(p, (MoraToken){kind, at.from, at.to, 0}, a, b, node);
}

PetscErrorCode MoraParserNumber(MoraParser *p, MoraToken at, double value, MoraSyntax **node)
{
  return MoraParserNode(p, (MoraToken){MORA_TOKEN_NUMBER, at.from, at.to, value}, NULL, NULL, node);
}

PetscErrorCode MoraParserName(MoraParser *p, MoraToken at, const char *name, MoraSyntax **node)
{
  PetscFunctionBegin;
  PetscCall(MoraParserOperation(p, at, MORA_TOKEN_NAME, NULL, NULL, node));
  PetscCall(MoraArenaCopy(p->arena, name, strlen(name), &(*node)->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParserBuiltin(MoraParser *p, MoraToken at, const char *name,
                                 MoraSyntax *argument, MoraSyntax **node)
{
  PetscFunctionBegin;
  PetscCall(MoraParserOperation(p, at, MORA_TOKEN_NAME, argument, NULL, node));
  (*node)->name    = name;
  (*node)->builtin = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParserEnclose(MoraParser *p, MoraToken at, MoraSyntax **node)
{
  PetscFunctionBegin;
  PetscCall(MoraParserOperation(p, at, MORA_TOKEN_PLUS, *node, NULL, node));
  (*node)->bracket = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraParserNote(const MoraParser *p, MoraToken span, const char *reading,
                              const char *format, ...)
{
  char    choice[MORA_MESSAGE_SIZE] = "", spellings[MORA_MESSAGE_SIZE] = "";
  va_list arguments;

  if (!p->vocabulary->ambiguous) return PETSC_SUCCESS;
  MoraAppend(choice, sizeof(choice), "%.*s is read as %s", MORA_SPAN(p, span), reading);
  va_start(arguments, format);
  MoraAppendList(spellings, sizeof(spellings), format, arguments);
  va_end(arguments);
  return MoraAmbiguitiesAdd(p->arena, p->vocabulary->ambiguous, p->snippet, span.from, choice,
                            spellings);
}
