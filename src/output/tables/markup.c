/* The user's names and values in LaTeX and Markdown. */
#include "output/tables/markup.h"
#include "base/notation.h"

#include <ctype.h>

void MoraPrintLaTeX(FILE *stream, const char *text)
{
  const MoraNotation symbol = MoraTypeset(text, MORA_LATEX);
  const char        *whole  = strcmp(text, "max") ? symbol.text : "\\max";

  if (*whole) (void)fprintf(stream, "$%s$", whole);
  if (*whole || !*text) return;
  (void)fputs("\\texttt{", stream);
  for (size_t length; *text; text += length) {
    const uint32_t code        = MoraDecodeCharacter(text, &length);
    const char    *mathematics = MoraCharacterInLaTeX(code);

    if (mathematics) (void)fprintf(stream, "$%s$", mathematics);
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
