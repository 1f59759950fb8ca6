/* Refusals that show their place in the input. */
#include "base/text.h"

#include <ctype.h>

enum { CONTEXT = 60 }; /* bytes shown on either side of the place in a long line */

MoraSnippet MoraSnippetOf(const char *origin, const char *text)
{
  return (MoraSnippet){text, origin, text, text};
}

/* Does the document spell the text out? It does not if the reader has supplied the text, such as
   the name x for a domain that is one interval. */
static bool IsWritten(const MoraSnippet *snippet)
{
  const bool yaml_prefix = strchr("\"'|>&!- \t\n", *snippet->start);

  return yaml_prefix || !strncasecmp(snippet->start, snippet->text, 1);
}

/* Quoting and folding change only white space and add characters, and keys lose their capitals, so
   the visible bytes of the text are found in order in the document. */
static const char *Locate(const MoraSnippet *snippet, size_t offset)
{
  const char *next = snippet->start, *found = next;

  if (!IsWritten(snippet)) return found;
  for (size_t i = 0; i <= offset; i++) {
    const char c = snippet->text[i];

    if (!c) return next;
    if (isspace((unsigned char)c)) continue;
    const char *match = strncasecmp(next, &c, 1) ? strchr(next, c) : next;
    if (!match) break;
    found = match;
    next  = match + 1;
  }
  return found;
}

PetscErrorCode MoraSnippetPart(MoraArena *arena, const MoraSnippet *whole, size_t from, size_t to,
                               MoraSnippet *part)
{
  const char *text = whole->text;

  PetscFunctionBegin;
  while (from < to && isspace((unsigned char)text[from])) from++;
  while (to > from && isspace((unsigned char)text[to - 1])) to--;
  *part = (MoraSnippet){NULL, whole->origin, whole->document, Locate(whole, from)};
  PetscCall(MoraArenaCopy(arena, text + from, to - from, &part->text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Continues(const char *byte)
{
  return (*byte & 0xC0) == 0x80;
}

static int Width(const char *from, const char *to)
{
  int width = 0;

  for (; from < to; from++) width += !Continues(from);
  return width;
}

static const char *LineStart(const char *document, const char *byte)
{
  while (byte > document && byte[-1] != '\n') byte--;
  return byte;
}

MoraPosition MoraSnippetPosition(const MoraSnippet *snippet, size_t offset)
{
  const char  *byte = Locate(snippet, offset);
  MoraPosition at   = {1, 1 + Width(LineStart(snippet->document, byte), byte)};

  for (const char *c = snippet->document; c < byte; c++) at.line += *c == '\n';
  return at;
}

void MoraSnippetRaise(const MoraSnippet *snippet, size_t from, size_t to, const char *format, ...)
{
  char        message[MORA_MESSAGE_SIZE] = "", marks[2 * CONTEXT + 2] = "";
  const char *first = Locate(snippet, from), *last = Locate(snippet, to > from ? to - 1 : from);
  const char *begin = LineStart(snippet->document, first), *end = first + strcspn(first, "\r\n");
  const MoraPosition at = MoraSnippetPosition(snippet, from);
  va_list            arguments;

  va_start(arguments, format);
  MoraAppendList(message, sizeof(message), format, arguments);
  va_end(arguments);
  if (first - begin > CONTEXT) begin = first - CONTEXT;
  if (end - first > CONTEXT) end = first + CONTEXT;
  while (begin < first && Continues(begin)) begin++;
  while (end > first && Continues(end)) end--;
  if (to != SIZE_MAX && *last) last++;
  const int indent = Width(begin, first), length = Width(first, PetscMin(last, end));

  memset(marks, ' ', (size_t)indent);
  memset(marks + indent, '^', (size_t)PetscMax(length, 1));
  (void)PetscError(PETSC_COMM_SELF, __LINE__, PETSC_FUNCTION_NAME, __FILE__, MORA_ERR_INPUT,
                   PETSC_ERROR_INITIAL, "%s:%d:%d: %s\n  %.*s\n  %s", snippet->origin, at.line,
                   at.column, message, (int)(end - begin), begin, marks);
}
