/* A sweep's table on the terminal. */
#include "output/tables/cells.h"
#include "output/tables/layout.h"

enum { SCREEN_WIDTH = 100, SCREEN_ROWS = 60, NARROWEST = 10 };

static int Width(const char *text)
{
  int width = 0;

  for (; *text; text++) width += (*text & 0xC0) != 0x80;
  return width;
}

/* Some columns of the table in plain text. */
typedef struct {
  const MoraTable *table;
  FILE            *stream;
  int              norm, key_width[MORA_MOST_SWEPT], margin, width;
  PetscInt         from, to;
  int              owed; /* spaces, which are printed only if something follows */
} Page;

static void Put(Page *page, const char *text, int before, int after)
{
  page->owed += before;
  if (*text) (void)fprintf(page->stream, "%*s%s", page->owed, "", text);
  page->owed = after + (*text ? 0 : page->owed);
}

static void PutKey(Page *page, PetscInt k, const char *text)
{
  Put(page, text, 0, page->key_width[k] + 2 - Width(text));
}

static void PutCell(Page *page, const char *text)
{
  Put(page, text, page->width - Width(text), 2);
}

static void EndLine(Page *page)
{
  (void)fputc('\n', page->stream);
  page->owed = 0;
}

static void PutRule(Page *page)
{
  for (PetscInt k = page->margin + (page->to - page->from) * (page->width + 2) - 2; k > 0; k--)
    (void)fputc('-', page->stream);
  EndLine(page);
}

static void PutHead(Page *page)
{
  const MoraTable *table = page->table;

  for (PetscInt k = 0; k < table->nkeys; k++) PutKey(page, k, MoraTableKey(table, k));
  for (int kind = 0, lines = 0; kind < MORA_NUM_HEADS; kind++) {
    if (!MoraTableHasHead(table, kind)) continue;
    if (lines++) EndLine(page), page->owed = page->margin;
    for (PetscInt j = page->from; j < page->to; j++) {
      const MoraHead head     = MoraTableHead(table, j);
      char           text[64] = "";

      if (head.text[kind][0])
        MoraAppend(text, sizeof(text), "%s = %s", MoraHeadNames[kind], head.text[kind]);
      PutCell(page, text);
    }
  }
  EndLine(page);
  PutRule(page);
}

/* Of a long table, the first rows and the last. */
static void PutRows(Page *page)
{
  const MoraTable *table = page->table;

  for (PetscInt i = 0; i < table->nrows; i++) {
    if (i == SCREEN_ROWS && table->nrows > i + 2) {
      (void)fprintf(page->stream, "(%d more rows are in the files)\n", (int)(table->nrows - i - 1));
      i = table->nrows - 1;
    }
    const MoraTableRow *row = &table->row[i];

    if (i && (row->maximum || row[-1].maximum)) PutRule(page);
    for (int line = 0; line < MoraTableLines(table, row, page->norm); line++) {
      for (PetscInt k = 0; k < table->nkeys; k++)
        PutKey(page, k, line ? "" : MoraTableLabel(table, row, k));
      for (PetscInt j = page->from; j < page->to; j++)
        PutCell(page, MoraTableCell(table, row, j, page->norm, line).text);
      EndLine(page);
    }
  }
}

static void MeasurePage(Page *page)
{
  const MoraTable *table = page->table;

  for (PetscInt k = 0; k < table->nkeys; k++) {
    page->key_width[k] = Width(MoraTableKey(table, k));
    for (const MoraTableRow *row = table->row; row < table->row + table->nrows; row++)
      page->key_width[k] = PetscMax(page->key_width[k], Width(MoraTableLabel(table, row, k)));
    page->margin += page->key_width[k] + 2;
  }
  for (PetscInt j = 0; j < table->ncolumns; j++) {
    const MoraHead head = MoraTableHead(table, j);

    for (int kind = 0; kind < MORA_NUM_HEADS; kind++)
      page->width = PetscMax(page->width, Width(MoraHeadNames[kind]) + 3 + Width(head.text[kind]));
  }
}

void MoraTablePrintText(const MoraTable *table, int norm, FILE *stream)
{
  Page page = {.table = table, .stream = stream, .norm = norm, .width = NARROWEST};

  MeasurePage(&page);
  const PetscInt fit = PetscMax(1, (SCREEN_WIDTH + 2 - page.margin) / (page.width + 2));

  EndLine(&page);
  MoraTablePrintCaption(table, norm, stream);
  for (; page.from < table->ncolumns; page.from = page.to) {
    page.to = PetscMin(page.from + fit, table->ncolumns);
    EndLine(&page);
    PutHead(&page);
    PutRows(&page);
  }
  EndLine(&page);
}
