/* Gathers the readings in the summary, and prints them from there. */
#include "command/readings.h"
#include "problem/file/data.h"
#include "study/cases/combinations.h"

enum { LINE_WIDTH = 88, VALUES_SHOWN = 6 };

static void Begin(json_t *summary)
{
  json_object_set_new(summary, "let", json_object());
  json_object_set_new(summary, "tables", json_array());
  json_object_set_new(summary, "ambiguities", json_array());
}

static void AddOnce(json_t *list, json_t *item)
{
  for (size_t k = 0; k < json_array_size(list); k++) {
    if (!json_equal(json_array_get(list, k), item)) continue;
    json_decref(item);
    return;
  }
  json_array_append_new(list, item);
}

static json_t *Heading(const MoraSheet *sheet, PetscInt column)
{
  char text[MORA_MESSAGE_SIZE] = "";

  if (!sheet->header) return json_null();
  MoraAppend(text, sizeof(text), "%.*s", (int)sheet->header[column].length,
             sheet->header[column].start);
  return MoraJsonText(text);
}

static json_t *DescribeTable(const MoraData *table)
{
  const MoraColumns *c         = &table->columns;
  json_t            *arguments = json_array();

  for (const MoraArgumentColumn *a = c->candidate; a < c->candidate + c->ncandidates; a++)
    json_array_append_new(
        arguments, json_pack("{s:o, s:i, s:o, s:i, s:f, s:f}", "name", MoraJsonText(a->axis.name),
                             "column", (int)a->column + 1, "heading", Heading(&c->sheet, a->column),
                             "count", (int)a->n, "from", a->axis.lower, "to", a->axis.upper));
  return json_pack("{s:o, s:o, s:i, s:o, s:b, s:o}", "name", MoraJsonText(table->name), "file",
                   MoraJsonText(table->file->path), "column", (int)c->values + 1, "heading",
                   Heading(&c->sheet, c->values), "decimal_comma", c->sheet.decimal_comma,
                   "arguments", arguments);
}

static void Gather(json_t *summary, MoraModel model)
{
  const MoraAmbiguities *list = &model->scope.ambiguous;

  for (PetscInt k = 0; k < model->ntables; k++)
    AddOnce(json_object_get(summary, "tables"), DescribeTable(model->table[k]));
  for (PetscInt k = 0; k < list->n; k++)
    AddOnce(json_object_get(summary, "ambiguities"),
            json_pack("{s:o, s:o}", "reading", MoraJsonText(list->item[k].reading), "warning",
                      MoraJsonText(list->item[k].warning)));
}

static const char *Text(const json_t *object, const char *key)
{
  return json_string_value(json_object_get(object, key));
}

static double Number(const json_t *object, const char *key)
{
  return json_number_value(json_object_get(object, key));
}

static void AppendValue(char text[MORA_MESSAGE_SIZE], const json_t *value)
{
  const size_t n = json_array_size(value);

  if (json_is_number(value)) MoraAppend(text, MORA_MESSAGE_SIZE, "%.10g", json_number_value(value));
  else if (json_is_string(value))
    MoraAppend(text, MORA_MESSAGE_SIZE, "%s", json_string_value(value));
  for (size_t k = 0; k < n; k++) {
    if (n > VALUES_SHOWN && k == VALUES_SHOWN - 1) {
      MoraAppend(text, MORA_MESSAGE_SIZE, ", ...");
      k = n - 1;
    }
    MoraAppend(text, MORA_MESSAGE_SIZE, k ? ", " : "[");
    AppendValue(text, json_array_get(value, k));
  }
  if (n) MoraAppend(text, MORA_MESSAGE_SIZE, "]");
}

static void PrintLet(MoraCommand command)
{
  const char *label = "let", *name;
  json_t     *value;
  char        line[MORA_MESSAGE_SIZE] = "";

  json_object_foreach(json_object_get(command->summary, "let"), name, value)
  {
    char entry[MORA_MESSAGE_SIZE] = "";

    MoraAppend(entry, sizeof(entry), "%s = ", name);
    AppendValue(entry, value);
    for (char *c = entry; (c = strchr(c, '\n'));) *c = c[1] ? ' ' : 0;
    if (line[0] && strlen(line) + strlen(entry) > LINE_WIDTH) {
      MoraReport(command, label, "%s,", line);
      label   = "";
      line[0] = 0;
    }
    MoraAppend(line, sizeof(line), "%s%s", line[0] ? ", " : "", entry);
  }
  if (line[0]) MoraReport(command, label, "%s", line);
}

static void AppendColumn(char text[MORA_MESSAGE_SIZE], const json_t *column)
{
  MoraAppend(text, MORA_MESSAGE_SIZE, "column %.0f", Number(column, "column"));
  if (Text(column, "heading"))
    MoraAppend(text, MORA_MESSAGE_SIZE, " ('%s')", Text(column, "heading"));
}

static void PrintTable(MoraCommand command, const char *label, const json_t *table)
{
  const json_t *arguments               = json_object_get(table, "arguments");
  char          text[MORA_MESSAGE_SIZE] = "";

  MoraAppend(text, sizeof(text), "%s", Text(table, "name"));
  for (size_t k = 0; k < json_array_size(arguments); k++)
    MoraAppend(text, sizeof(text), "%s%s", k ? ", " : "(",
               Text(json_array_get(arguments, k), "name"));
  MoraAppend(text, sizeof(text), ") is ");
  AppendColumn(text, table);
  MoraReport(command, label, "%s of %s%s%s", text, Text(table, "file"),
             Text(table, "heading") ? "" : ", without a header",
             json_is_true(json_object_get(table, "decimal_comma")) ? ", with decimal commas" : "");
  for (size_t k = 0; k < json_array_size(arguments); k++) {
    const json_t *a = json_array_get(arguments, k);

    text[0] = 0;
    AppendColumn(text, a);
    MoraReport(command, "", "  %s is %s: %.0f values from %g to %g", Text(a, "name"), text,
               Number(a, "count"), Number(a, "from"), Number(a, "to"));
  }
}

static void Print(MoraCommand command)
{
  const json_t *tables      = json_object_get(command->summary, "tables");
  const json_t *ambiguities = json_object_get(command->summary, "ambiguities");

  PrintLet(command);
  for (size_t k = 0; k < json_array_size(tables); k++)
    PrintTable(command, k ? "" : "tables", json_array_get(tables, k));
  for (size_t k = 0; k < json_array_size(ambiguities); k++)
    MoraReport(command, k ? "" : "reading", "%s", Text(json_array_get(ambiguities, k), "reading"));
  for (size_t k = 0; k < json_array_size(ambiguities); k++)
    MoraWarn(command, "%s", Text(json_array_get(ambiguities, k), "warning"));
}

/* A real number, or else the formula as it was written. */
static json_t *Value(PetscReal number, const MoraSnippet *formula)
{
  return isfinite(number) ? json_real(number) : MoraJsonText(formula->text);
}

void MoraReportReadings(MoraCommand command, MoraModel model)
{
  Begin(command->summary);
  for (PetscInt k = 0; k < model->problem->let.n; k++) {
    const MoraDefinition *d = &model->scope.definition[k];
    const bool constant     = d->used && d->value.re->op == MORA_CONSTANT && MoraIsReal(d->value);

    json_object_set_new(json_object_get(command->summary, "let"), d->name.text,
                        Value(constant ? d->value.re->value : NAN, &d->formula));
  }
  Gather(command->summary, model);
  Print(command);
}

/* A name that depends on a swept one is given by its formula. */
static PetscErrorCode GatherLetOfCases(json_t *let, MoraCombinations c, const json_t *swept)
{
  const MoraEntries *entries = &c->problem->let;

  PetscFunctionBegin;
  for (const MoraEntry *entry = entries->entry; entry < entries->entry + entries->n; entry++) {
    const PetscInt k      = MoraCombinationsFind(c, entry->name.text);
    MoraChoice     choice = {.source = entry->value[0]};

    if (k >= 0 && c->swept[k].varies) {
      json_object_set(let, entry->name.text, json_object_get(swept, entry->name.text));
      continue;
    }
    PetscCall(MoraChoiceEvaluate(c, &(MoraSwept){.name = entry->name}, &choice));
    json_object_set_new(let, entry->name.text, Value(choice.number, entry->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the formulas and tables of a combination. Those that differ in numbers alone read alike. */
static void DescribeTexts(MoraCombinations c, PetscInt index, char texts[MORA_MESSAGE_SIZE])
{
  for (PetscInt k = 0; k < c->nswept; k++) {
    const MoraChoice *choice = c->combination[index].choice[k];

    if (!c->swept[k].option && isnan(choice->number))
      MoraAppend(texts, MORA_MESSAGE_SIZE, "%d=%s;", (int)k, choice->source.text);
  }
}

/* A case that is refused is passed over here; it says why when its turn comes. */
static PetscErrorCode GatherCase(json_t *summary, MoraCases cases, PetscInt index, json_t *seen)
{
  MoraModel model                    = NULL;
  char      texts[MORA_MESSAGE_SIZE] = "";

  PetscFunctionBegin;
  DescribeTexts(cases->combinations, index, texts);
  if (json_object_get(seen, texts)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraCasesApply(cases, index * cases->nlevels));
  if (MoraModelCreate(cases->combinations->problem, &model)) PetscFunctionReturn(PETSC_SUCCESS);
  json_object_set_new_nocheck(seen, texts, json_true());
  Gather(summary, model);
  PetscCall(MoraModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraReportReadingsOfCases(MoraCommand command, MoraCases cases, const json_t *swept)
{
  json_t        *summary = command->summary, *seen = json_object();
  PetscErrorCode code = PETSC_SUCCESS;

  PetscFunctionBegin;
  Begin(summary);
  for (PetscInt k = 0; k < cases->combinations->n && !code; k++)
    code = GatherCase(summary, cases, k, seen);
  json_decref(seen);
  PetscCall(code);
  PetscCall(GatherLetOfCases(json_object_get(summary, "let"), cases->combinations, swept));
  Print(command);
  PetscFunctionReturn(PETSC_SUCCESS);
}
