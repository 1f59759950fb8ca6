/* table.csv. The caller's commit reports a failure to write. */
#include "output/tables/csv.h"

static const char *const MONITOR_KEYS[] = {"monitor_first", "monitor_last"};
static const char        COLUMNS[] =
    "elements,steps,error_max,error_knots,error_l2,order_max,order_knots,order_l2,seconds,status,"
    "final_error_max,final_error_knots,final_error_l2";

static void PrintText(FILE *stream, const char *text)
{
  const bool quoted = text[strcspn(text, ",\"\r\n")];

  if (quoted) (void)fputc('"', stream);
  for (; *text; text++) (void)fprintf(stream, *text == '"' ? "\"%c" : "%c", *text);
  if (quoted) (void)fputc('"', stream);
}

static void PrintNumber(FILE *stream, PetscReal value)
{
  (void)fprintf(stream, "%s,", isnan(value) ? "" : MoraWriteNumber(value).text);
}

/* Elements and steps have their columns anyway. */
static bool HasOwnColumn(const MoraSwept *swept)
{
  return !swept->option ||
         (strcmp(swept->option, "-elements") != 0 && strcmp(swept->option, "-steps") != 0);
}

static bool IsTaken(const char *name)
{
  for (const char *column = COLUMNS; column; column = strchr(column, ',')) {
    column += *column == ',';
    if (strlen(name) == strcspn(column, ",") && !strncmp(column, name, strlen(name))) return true;
  }
  return !strcmp(name, "message");
}

/* `monitors` is the object of any case that has them. */
static void PrintHeader(const MoraTable *table, json_t *monitors, FILE *stream)
{
  MoraCombinations c = table->cases->combinations;
  const char      *name;
  json_t          *value;

  for (const MoraSwept *swept = c->swept; swept < c->swept + c->nswept; swept++)
    if (HasOwnColumn(swept))
      (void)fprintf(stream, "%s%s,", IsTaken(swept->name.text) ? "let." : "", swept->name.text);
  (void)fprintf(stream, "%s,", COLUMNS);
  for (PetscInt k = 0; k < MORA_LENGTH(MONITOR_KEYS); k++)
    json_object_foreach(monitors, name, value)(void)
        fprintf(stream, "%s.%s,", MONITOR_KEYS[k], name);
  (void)fputs("message\n", stream);
}

static void PrintValues(MoraCases cases, PetscInt index, FILE *stream)
{
  for (PetscInt k = 0; k < cases->combinations->nswept; k++) {
    const MoraChoice *choice = MoraCasesChoice(cases, index, k);

    if (!HasOwnColumn(&cases->combinations->swept[k])) continue;
    if (isnan(choice->number) && choice->source.text) PrintText(stream, choice->source.text);
    PrintNumber(stream, choice->number);
  }
}

static void PrintMonitors(const json_t *record, json_t *monitors, FILE *stream)
{
  const char *name;
  json_t     *value;

  for (PetscInt k = 0; k < MORA_LENGTH(MONITOR_KEYS); k++)
    json_object_foreach(monitors, name, value)
    {
      const json_t *own = json_object_get(json_object_get(record, MONITOR_KEYS[k]), name);

      PrintNumber(stream, json_is_number(own) ? json_number_value(own) : NAN);
    }
}

static void PrintCase(const MoraTable *table, PetscInt index, json_t *monitors, FILE *stream)
{
  MoraCases         cases   = table->cases;
  const MoraFigure *figure  = &table->figure[index];
  const PetscReal   steps   = MoraCasesNumber(cases, index, "steps");
  const char       *message = json_string_value(json_object_get(cases->record[index], "message"));
  char              line[MORA_MESSAGE_SIZE] = "";

  PrintValues(cases, index, stream);
  (void)fprintf(stream, isnan(steps) ? "%s,," : "%s,%.0f,", MoraTableElements(table, index).text,
                steps);
  for (int k = 0; k < MORA_FINAL_NORMS; k++) PrintNumber(stream, figure->error[k]);
  for (int k = 0; k < MORA_FINAL_NORMS; k++) PrintNumber(stream, figure->order[k]);
  PrintNumber(stream, MoraCasesNumber(cases, index, "seconds"));
  (void)fprintf(stream, "%s,", MoraCasesStatus(cases, index));
  for (int k = MORA_FINAL_NORMS; k < MORA_NUM_NORMS; k++) PrintNumber(stream, figure->error[k]);
  PrintMonitors(cases->record[index], monitors, stream);
  if (message) MoraAppend(line, sizeof(line), "%.*s", (int)strcspn(message, "\n"), message);
  PrintText(stream, line);
  (void)fputc('\n', stream);
}

void MoraTablePrintCSV(const MoraTable *table, FILE *stream)
{
  MoraCases cases    = table->cases;
  json_t   *monitors = NULL;

  for (PetscInt i = 0; i < cases->n && !monitors; i++)
    monitors = json_object_get(cases->record[i], MONITOR_KEYS[0]);
  PrintHeader(table, monitors, stream);
  for (PetscInt i = 0; i < cases->n; i++) PrintCase(table, i, monitors, stream);
}
