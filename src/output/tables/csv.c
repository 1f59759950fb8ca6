/* table.csv of a sweep. */
#include "output/tables/csv.h"

/* The columns of the monitors stand before the last of these. */
static const char *const COLUMNS[]      = {"elements",       "steps",           "error_max",
                                           "error_knots",    "error_l2",        "order_max",
                                           "order_knots",    "order_l2",        "seconds",
                                           "status",         "final_error_max", "final_error_knots",
                                           "final_error_l2", "message",         NULL};
static const char *const MONITOR_KEYS[] = {"monitor_first", "monitor_last"};

void MoraSweptPrintHeading(const MoraSwept *swept, const char *const taken[], MoraCSV *csv)
{
  while (*taken && strcmp(*taken, swept->name.text) != 0) taken++;
  MoraCSVHeading(csv, "%s%s", *taken ? "let." : "", swept->name.text);
}

void MoraChoicePrintCSV(const MoraChoice *choice, MoraCSV *csv)
{
  MoraCSVValue(csv, choice->number, choice->source.text);
}

/* Elements and steps have their columns anyway. */
static bool HasOwnColumn(const MoraSwept *swept)
{
  return !swept->option ||
         (strcmp(swept->option, "-elements") != 0 && strcmp(swept->option, "-steps") != 0);
}

/* `monitors` is the object of any case that has them. */
static void PrintHeadings(MoraCombinations c, json_t *monitors, MoraCSV *csv)
{
  const char *const *column = COLUMNS, *name;
  json_t            *value;

  for (const MoraSwept *swept = c->swept; swept < c->swept + c->nswept; swept++)
    if (HasOwnColumn(swept)) MoraSweptPrintHeading(swept, COLUMNS, csv);
  while (column[1]) MoraCSVText(csv, *column++);
  for (PetscInt k = 0; k < MORA_LENGTH(MONITOR_KEYS); k++)
    json_object_foreach(monitors, name, value) MoraCSVHeading(csv, "%s.%s", MONITOR_KEYS[k], name);
  MoraCSVText(csv, *column);
  MoraCSVEndRow(csv);
}

static void PrintMonitors(const json_t *record, json_t *monitors, MoraCSV *csv)
{
  const char *name;
  json_t     *value;

  for (PetscInt k = 0; k < MORA_LENGTH(MONITOR_KEYS); k++)
    json_object_foreach(monitors, name, value)
    {
      const json_t *own = json_object_get(json_object_get(record, MONITOR_KEYS[k]), name);

      MoraCSVValue(csv, json_is_number(own) ? json_number_value(own) : NAN, NULL);
    }
}

/* One count is a number; counts that differ by direction are a text, such as 32x16. */
static void PrintElements(const char *text, MoraCSV *csv)
{
  if (text[0] && !strchr(text, 'x')) MoraCSVCount(csv, MoraReadNumber(text, NULL));
  else MoraCSVText(csv, text);
}

static void PrintCase(const MoraTable *table, PetscInt index, json_t *monitors, MoraCSV *csv)
{
  MoraCases         cases  = table->cases;
  const MoraFigure *figure = &table->figure[index];

  for (PetscInt k = 0; k < cases->combinations->nswept; k++)
    if (HasOwnColumn(&cases->combinations->swept[k]))
      MoraChoicePrintCSV(MoraCasesChoice(cases, index, k), csv);
  PrintElements(MoraTableElements(table, index).text, csv);
  MoraCSVCount(csv, MoraCasesNumber(cases, index, "steps"));
  for (int k = 0; k < MORA_FINAL_NORMS; k++) MoraCSVValue(csv, figure->error[k], NULL);
  for (int k = 0; k < MORA_FINAL_NORMS; k++) MoraCSVValue(csv, figure->order[k], NULL);
  MoraCSVValue(csv, MoraCasesNumber(cases, index, "seconds"), NULL);
  MoraCSVText(csv, MoraCasesStatus(cases, index));
  for (int k = MORA_FINAL_NORMS; k < MORA_NUM_NORMS; k++) MoraCSVValue(csv, figure->error[k], NULL);
  PrintMonitors(cases->record[index], monitors, csv);
  MoraCSVText(csv, json_string_value(json_object_get(cases->record[index], "message")));
  MoraCSVEndRow(csv);
}

void MoraTablePrintCSV(const MoraTable *table, MoraCSV *csv)
{
  MoraCases cases    = table->cases;
  json_t   *monitors = NULL;

  for (PetscInt i = 0; i < cases->n && !monitors; i++)
    monitors = json_object_get(cases->record[i], MONITOR_KEYS[0]);
  PrintHeadings(cases->combinations, monitors, csv);
  for (PetscInt i = 0; i < cases->n; i++) PrintCase(table, i, monitors, csv);
}
