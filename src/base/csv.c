/* The one writer of tables. */
#include "base/csv.h"

static void Separate(MoraCSV *csv)
{
  if (csv->in_row && csv->file.stream) (void)fputc(',', csv->file.stream);
  csv->in_row = true;
}

static void BeginNumber(MoraCSV *csv, PetscReal number)
{
  Separate(csv);
  if (!csv->copy) return;
  (void)fputc(MORA_CELL_NUMBER, csv->copy);
  (void)fwrite(&number, sizeof(number), 1, csv->copy);
}

/* Fibonacci hashing gives the place in the table. */
static const char *Numeral(MoraCSV *csv, PetscReal number)
{
  static const uint64_t GOLDEN = 0x9E3779B97F4A7C15;
  uint64_t              bits;

  memcpy(&bits, &number, sizeof(bits));
  MoraKeptNumeral *kept = &csv->kept[bits * GOLDEN >> (64 - MORA_NUMERAL_BITS)];

  if (kept->bits != bits || !kept->numeral.text[0])
    *kept = (MoraKeptNumeral){bits, MoraWriteNumber(number)};
  return kept->numeral.text;
}

void MoraCSVNumber(MoraCSV *csv, PetscReal number)
{
  BeginNumber(csv, number);
  if (csv->file.stream) (void)fputs(Numeral(csv, number), csv->file.stream);
}

void MoraCSVCount(MoraCSV *csv, PetscReal count)
{
  BeginNumber(csv, count);
  if (!isnan(count)) MoraFilePrint(&csv->file, "%.0f", count);
}

void MoraCSVText(MoraCSV *csv, const char *text)
{
  if (!text) text = "";
  const int   length = (int)strcspn(text, "\r\n");
  const char *quote  = (int)strcspn(text, ",\"") < length ? "\"" : "";

  Separate(csv);
  if (csv->copy) (void)fprintf(csv->copy, "%c%.*s%c", MORA_CELL_TEXT, length, text, 0);
  MoraFilePrint(&csv->file, "%s", quote);
  for (int k = 0; k < length; k++)
    MoraFilePrint(&csv->file, "%s%c", text[k] == '"' ? "\"" : "", text[k]);
  MoraFilePrint(&csv->file, "%s", quote);
}

void MoraCSVValue(MoraCSV *csv, PetscReal number, const char *text)
{
  if (isnan(number)) MoraCSVText(csv, text);
  else MoraCSVNumber(csv, number);
}

void MoraCSVHeading(MoraCSV *csv, const char *format, ...)
{
  char    text[MORA_MESSAGE_SIZE] = "";
  va_list arguments;

  va_start(arguments, format);
  MoraAppendList(text, sizeof(text), format, arguments);
  va_end(arguments);
  MoraCSVText(csv, text);
}

void MoraCSVEndRow(MoraCSV *csv)
{
  MoraFilePrint(&csv->file, "\n");
  if (csv->copy) (void)fputc(MORA_ROW_END, csv->copy);
  csv->in_row = false;
}
