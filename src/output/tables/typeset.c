/* A sweep's table in LaTeX and Markdown. The caller's commit reports a failure to write. */
#include "output/tables/cells.h"
#include "output/tables/layout.h"
#include "output/tables/markup.h"

static const char *const HEAD_LATEX[MORA_NUM_HEADS] = {"$N$", "$M$", "$\\Delta t$", "tol"};

/* The lines of a row between these separators, with `print` for the user's text and the figures. */
static void PrintRow(const MoraTable *table, const MoraTableRow *row, int norm,
                     const char *const marks[3], void (*print)(FILE *, const char *), FILE *stream)
{
  for (int line = 0; line < MoraTableLines(table, row, norm); line++) {
    for (PetscInt k = 0; k < table->nkeys + table->ncolumns; k++) {
      (void)fputs(marks[k > 0], stream);
      if (k >= table->nkeys)
        print(stream, MoraTableCell(table, row, k - table->nkeys, norm, line).text);
      else if (!line) print(stream, MoraTableLabel(table, row, k));
    }
    (void)fputs(marks[2], stream);
  }
}

void MoraTablePrintLaTeX(const MoraTable *table, int norm, FILE *stream)
{
  static const char *const marks[] = {"", " & ", " \\\\\n"};

  (void)fputs("% Needs \\usepackage{booktabs}. ", stream);
  MoraTablePrintCaption(table, norm, stream);
  (void)fputs("\\begin{tabular}{", stream);
  for (PetscInt k = 0; k < table->nkeys + table->ncolumns; k++)
    (void)fputc(k < table->nkeys ? 'l' : 'c', stream);
  (void)fputs("}\n\\toprule\n", stream);
  for (int kind = 0, lines = 0; kind < MORA_NUM_HEADS; kind++) {
    if (!MoraTableHasHead(table, kind) && (lines || kind + 1 < MORA_NUM_HEADS)) continue;
    for (PetscInt k = 0; k < table->nkeys; k++) {
      MoraPrintLaTeX(stream, lines ? "" : MoraTableKey(table, k));
      (void)fputs(marks[1], stream);
    }
    for (PetscInt j = 0; j < table->ncolumns; j++) {
      const MoraHead head = MoraTableHead(table, j);

      if (head.text[kind][0]) (void)fprintf(stream, "%s = ", HEAD_LATEX[kind]);
      MoraPrintLaTeX(stream, head.text[kind]);
      (void)fputs(marks[1 + (j + 1 == table->ncolumns)], stream);
    }
    lines++;
  }
  for (const MoraTableRow *row = table->row; row < table->row + table->nrows; row++) {
    if (row == table->row || row->maximum || row[-1].maximum) (void)fputs("\\midrule\n", stream);
    PrintRow(table, row, norm, marks, MoraPrintLaTeX, stream);
  }
  (void)fputs("\\bottomrule\n\\end{tabular}\n", stream);
}

void MoraTablePrintMarkdown(const MoraTable *table, int norm, FILE *stream)
{
  static const char *const marks[] = {"| ", " | ", " |\n"};

  MoraTablePrintCaption(table, norm, stream);
  (void)fputc('\n', stream);
  for (PetscInt k = 0; k < table->nkeys; k++) {
    (void)fputs(marks[k > 0], stream);
    MoraPrintMarkdown(stream, MoraTableKey(table, k));
  }
  for (PetscInt j = 0; j < table->ncolumns; j++) {
    const MoraHead head = MoraTableHead(table, j);

    (void)fputs(marks[table->nkeys + j > 0], stream);
    for (int kind = 0, listed = 0; kind < MORA_NUM_HEADS; kind++)
      if (head.text[kind][0])
        (void)fprintf(stream, "%s%s = %s", listed++ ? ", " : "", MoraHeadNames[kind],
                      head.text[kind]);
  }
  (void)fprintf(stream, "%s|", marks[2]);
  for (PetscInt k = 0; k < table->nkeys + table->ncolumns; k++)
    (void)fputs(k < table->nkeys ? "---|" : "--:|", stream);
  (void)fputc('\n', stream);
  for (const MoraTableRow *row = table->row; row < table->row + table->nrows; row++)
    PrintRow(table, row, norm, marks, MoraPrintMarkdown, stream);
}
