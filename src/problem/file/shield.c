/* Hides from YAML the signs that belong to a formula. */
#include "problem/file/shield.h"
#include "formula/reading/names.h"

#include <ctype.h>

/* The sign c becomes U+E000 + c, whose UTF-8 begins with this byte. */
enum { PRIVATE = 0xEE, CONTINUATION = 0x80, LONGEST_BRACKET = 2000 };
static const char SIGNS[] = ",[]{}|\\-@";

typedef struct {
  const char *document, *in;
  char       *out;
} Copy;

static void Keep(Copy *c, size_t n)
{
  while (n--) *c->out++ = *c->in++;
}

static void Hide(Copy *c, size_t n)
{
  for (; n; n--) {
    if (!strchr(SIGNS, *c->in)) {
      Keep(c, 1);
      continue;
    }
    *c->out++ = (char)PRIVATE;
    *c->out++ = (char)(CONTINUATION | *c->in >> 6);
    *c->out++ = (char)(CONTINUATION | (*c->in++ & 0x3F));
  }
}

void MoraUnshield(char *value)
{
  const unsigned char *in = (const unsigned char *)value;

  while (*in) {
    const bool ours = in[0] == PRIVATE && (in[1] & ~1) == CONTINUATION && in[2];
    const int  sign = ours ? (in[1] & 1) << 6 | (in[2] & 0x3F) : 0;
    const bool back = sign && strchr(SIGNS, sign);

    *value++ = (char)(back ? sign : *in);
    in += back ? 3 : 1;
  }
  *value = 0;
}

/* The bytes of a bracket that closes on its line, with no key or comment in it; else 0. */
static size_t BracketLength(const char *text)
{
  int depth = 0;

  for (const char *c = text; *c && *c != '\n' && c < text + LONGEST_BRACKET; c++) {
    if ((*c == ':' && c[1] == ' ') || (*c == ' ' && c[1] == '#')) break;
    depth += (strchr("([{", *c) != NULL) - (strchr(")]}", *c) != NULL);
    if (!depth) return (size_t)(c + 1 - text);
  }
  return 0;
}

static bool EndsValue(const char *text)
{
  return strchr("\n#,]}:", text[strspn(text, " ")]);
}

/* The bytes of a bracket that is a formula's. At the start of a value, [ and { are YAML's unless
   more follows, as in [k*u_x]_x, or they close otherwise, as in [0, 1). */
static size_t FormulaBracket(const char *text, bool start)
{
  const size_t length = strchr("([{", *text) ? BracketLength(text) : 0;

  if (!length) return 0;
  const bool round = text[length - 1] == ')';

  if (!start) return round == (*text == '(') ? length : 0;
  if (*text == '(') return text[length - 1] != '}' ? length : 0;
  return round || !EndsValue(text + length) ? length : 0;
}

/* Is the escape at `text` none of YAML's, or the start of a well-known command? A line break before
   the unknown is \nu too, so that counts only where the file defines nu. */
static bool IsCommand(const char *document, const char *text)
{
  char   word[16] = "";
  size_t length   = 0;

  if (!strchr("0abtnvfre \"/\\N_LPxuU\n", text[1])) return true;
  while (isalpha((unsigned char)text[1 + length]) && length + 1 < sizeof(word)) length++;
  memcpy(word, text + 1, length);
  if (!strcmp(word, "nu"))
    return text[3] != '_' && (strstr(document, "nu:") || strstr(document, "ν:"));
  return MoraGreekLetter(word, length) ||
         MoraIsAmong(word,
                     "frac tfrac nabla right tan tanh times text exp erf arcsin arccos arctan "
                     "rm bar big boldsymbol triangle");
}

static void CopyDoubleQuoted(Copy *c)
{
  const char *end   = c->in + 1;
  bool        latex = false;

  for (; *end && *end != '"'; end++)
    if (*end == '\\' && end[1]) latex = IsCommand(c->document, end++) || latex;
  while (c->in < end) {
    const bool escape = *c->in == '\\' && c->in + 1 < end;

    if (escape && (!latex || c->in[1] == '"' || c->in[1] == '\\')) Keep(c, 2);
    else (escape ? Hide : Keep)(c, 1);
  }
  Keep(c, *end != 0);
}

static void CopySingleQuoted(Copy *c)
{
  const char *end = c->in + 1 + strcspn(c->in + 1, "'");

  while (*end && end[1] == '\'') end += 2 + strcspn(end + 2, "'");
  Keep(c, (size_t)(end - c->in) + (*end != 0));
}

/* Copies what a value or a key begins with. True if that is yet to come, as after a list's dash. */
static bool CopyStart(Copy *c, bool first_on_line)
{
  const char *in = c->in;

  if (*in == '"') CopyDoubleQuoted(c);
  else if (*in == '\'') CopySingleQuoted(c);
  else if (*in == '&' || *in == '!' || !strncmp(in, "--- ", 4))
    Keep(c, PetscMax(strcspn(in, " \n,]}"), 1));
  else if (*in == '-' && in[1] == ' ') (first_on_line ? Keep : Hide)(c, 1);
  else if (*in == '@' || (*in == '|' && !EndsValue(in + 1 + strspn(in + 1, "+-0123456789"))))
    Hide(c, 1);
  else Keep(c, 1);
  return strchr("&![{?,", *in) || (*in == '-' && first_on_line && strchr("- ", in[1]));
}

PetscErrorCode MoraShield(MoraArena *arena, const char *text, const char **shielded)
{
  Copy c     = {.document = text, .in = text};
  bool start = true, first_on_line = true;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, 3 * strlen(text) + 1, &c.out));
  for (*shielded = c.out; *c.in;) {
    const char   sign    = *c.in;
    const size_t bracket = FormulaBracket(c.in, start);

    if (sign == '#' && (c.in == text || strchr(" \n", c.in[-1]))) Keep(&c, strcspn(c.in, "\n"));
    else if (bracket) Hide(&c, bracket), start = false;
    else if (start && !strchr(" \n:", sign)) start = CopyStart(&c, first_on_line);
    else {
      start = sign == ' ' ? start : strchr("\n:,", sign) != NULL;
      Keep(&c, 1);
    }
    first_on_line = sign == '\n' || (first_on_line && strchr(" -", sign));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
