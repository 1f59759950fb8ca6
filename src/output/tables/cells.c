/* The texts that all layouts of a sweep's table share. */
#include "output/tables/cells.h"

enum { ELEMENTS, STEPS, STEP_SIZE, TOLERANCE };
const char *const MoraHeadNames[MORA_NUM_HEADS] = {"N", "M", "dt", "tol"};

static MoraNumeral HeadOfCase(const MoraTable *table, PetscInt index, int kind)
{
  const PetscInt tol  = MoraTableVaries(table, "-tol");
  MoraNumeral    text = {""};

  if (table->nrows > 1 && kind != TOLERANCE &&
      MoraTableChose(table, index, kind == ELEMENTS ? "elements" : "steps"))
    return text;
  if (kind == ELEMENTS) return MoraTableElements(table, index);
  const PetscReal value = kind == STEPS       ? MoraCasesNumber(table->cases, index, "steps")
                          : kind == STEP_SIZE ? MoraCasesNumber(table->cases, index, "dt")
                          : tol >= 0          ? MoraCasesChoice(table->cases, index, tol)->number
                                              : NAN;

  if (!isnan(value)) MoraAppend(text.text, sizeof(text.text), kind == STEPS ? "%.0f" : "%g", value);
  return text;
}

MoraHead MoraTableHead(const MoraTable *table, PetscInt column)
{
  MoraHead head = {0};

  for (int kind = 0; kind < MORA_NUM_HEADS; kind++) {
    char *text  = head.text[kind];
    bool  agree = kind != STEP_SIZE || !head.text[STEPS][0];

    for (const MoraTableRow *row = table->row; agree && row < table->row + table->nrows; row++) {
      if (row->figure[column].index < 0) continue;
      const MoraNumeral own = HeadOfCase(table, row->figure[column].index, kind);

      if (!text[0]) MoraAppend(text, sizeof(head.text[kind]), "%s", own.text);
      agree = !own.text[0] || !strcmp(text, own.text);
    }
    if (!agree) text[0] = 0;
  }
  return head;
}

bool MoraTableHasHead(const MoraTable *table, int kind)
{
  for (PetscInt j = 0; j < table->ncolumns; j++)
    if (MoraTableHead(table, j).text[kind][0]) return true;
  return false;
}

MoraNumeral MoraTableCell(const MoraTable *table, const MoraTableRow *row, PetscInt column,
                          int norm, bool order)
{
  const MoraFigure *figure = &row->figure[column];
  const PetscReal   value  = order ? figure->order[norm] : figure->error[norm];
  MoraNumeral       text   = {""};

  if (!isnan(value)) MoraAppend(text.text, sizeof(text.text), order ? "%.4f" : "%.4e", value);
  else if (!order && figure->index >= 0)
    MoraAppend(text.text, sizeof(text.text), "%s",
               row->maximum ? "unknown" : MoraCasesStatus(table->cases, figure->index));
  return text;
}

int MoraTableLines(const MoraTable *table, const MoraTableRow *row, int norm)
{
  for (PetscInt j = 0; j < table->ncolumns; j++)
    if (!isnan(row->figure[j].order[norm])) return 2;
  return 1;
}

const char *MoraTableKey(const MoraTable *table, PetscInt k)
{
  return table->cases->combinations->swept[table->key[k]].name.text;
}

void MoraTablePrintCaption(const MoraTable *table, int norm, FILE *stream)
{
  bool orders = false;

  for (PetscInt i = 0; i < table->nrows; i++)
    orders |= MoraTableLines(table, &table->row[i], norm) > 1;
  (void)fprintf(stream, "%s %s%s\n", MoraNorms[norm].key, MoraTableMethod(table),
                orders ? ", over its order" : "");
}
