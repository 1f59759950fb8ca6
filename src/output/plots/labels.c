/* Text for a picture. */
#include "output/plots/labels.h"
#include "base/notation.h"

enum { LONGEST = 200 };                           /* characters of a label */
static const PetscReal NARROW = 0.55, WIDE = 1.5; /* the widths of i and m, in characters */

/* A piece is added whole or not at all, so that braces and escapes stay complete. */
static void Add(MoraLabel *label, const char *piece, PetscReal length)
{
  if (label->length > LONGEST || strlen(label->text) + strlen(piece) >= sizeof(label->text)) return;
  MoraAppend(label->text, sizeof(label->text), "%s", piece);
  label->length += length;
}

/* Between double quotes, ` would run a command; and enhanced text has markup of its own. Neither
   control characters nor stray bytes may stand in an SVG file. */
static void AddCharacter(MoraLabel *label, const char *bytes, size_t length, uint32_t code)
{
  char piece[16] = "";

  if (code < ' ') piece[0] = ' ';
  else if (code >= 0xFFFD && code <= 0xFFFF) piece[0] = '?';
  else if (strchr("^_@&~{}\\", *bytes)) MoraAppend(piece, sizeof(piece), "\\\\\\%03o", *bytes);
  else if (strchr("`\"", *bytes)) MoraAppend(piece, sizeof(piece), "\\%03o", *bytes);
  else MoraAppend(piece, sizeof(piece), "%.*s", (int)length, bytes);
  Add(label, piece, strchr(" .,:;il|()", *bytes) ? NARROW : strchr("mwMW=", *bytes) ? WIDE : 1);
}

void MoraLabelWords(MoraLabel *label, const char *format, ...)
{
  char    text[sizeof(label->text)] = "";
  va_list arguments;
  size_t  length;

  va_start(arguments, format);
  MoraAppendList(text, sizeof(text), format, arguments);
  va_end(arguments);
  for (const char *c = text; *c; c += length) {
    const uint32_t code = MoraDecodeCharacter(c, &length);

    AddCharacter(label, c, length, code);
  }
}

void MoraLabelSymbol(MoraLabel *label, const char *text)
{
  const MoraNotation symbol = MoraTypeset(text, MORA_GNUPLOT);

  if (symbol.text[0]) Add(label, symbol.text, symbol.length);
  else MoraLabelWords(label, "%s", text);
}

void MoraLabelNumber(MoraLabel *label, PetscReal value, int digits)
{
  MoraNumeral numeral = {""};

  MoraAppend(numeral.text, sizeof(numeral.text), "%.*g", digits, value == 0 ? 0 : value);
  MoraLabelSymbol(label, numeral.text);
}

void MoraLabelJoin(MoraLabel *label, const MoraLabel *more)
{
  Add(label, more->text, more->length);
}

void MoraLabelComma(MoraLabel *label)
{
  if (label->text[0]) MoraLabelWords(label, ", ");
}

void MoraLabelValue(MoraLabel *label, const char *name, PetscReal value)
{
  MoraLabelSymbol(label, name);
  MoraLabelWords(label, " = ");
  MoraLabelNumber(label, value, MORA_LABEL_DIGITS);
}

void MoraLabelOffset(MoraLabel *label, PetscReal offset, int digits)
{
  if (offset == 0) return;
  MoraLabelWords(label, " %s ", offset > 0 ? "−" : "+");
  MoraLabelNumber(label, fabs(offset), digits);
}

void MoraLabelPower(MoraLabel *label, int power)
{
  MoraNumeral numeral = {""};

  MoraAppend(numeral.text, sizeof(numeral.text), "1e%d", power);
  MoraLabelSymbol(label, numeral.text);
}

void MoraLabelUnit(MoraLabel *label, int power)
{
  if (!power) return;
  MoraLabelWords(label, ", in units of ");
  MoraLabelPower(label, power);
}

MoraLabel MoraLabelOfWords(const char *text)
{
  MoraLabel label = {0};

  MoraLabelWords(&label, "%s", text);
  return label;
}

MoraLabel MoraLabelOfSymbol(const char *text)
{
  MoraLabel label = {0};

  MoraLabelSymbol(&label, text);
  return label;
}
