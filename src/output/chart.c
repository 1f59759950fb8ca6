/* The table of a stability chart. */
#include "output/chart.h"
#include "output/tables/csv.h"

static const char *const COLUMNS[] = {"verdict",
                                      "growth_rate",
                                      "root_re",
                                      "root_im",
                                      "delay_independent",
                                      "mesh_verdict",
                                      "spectral_radius",
                                      "critical",
                                      "critical_frequency",
                                      "seconds",
                                      "status",
                                      "message",
                                      NULL};

static const json_t *Lookup(const json_t *record, const char *column)
{
  const json_t *rightmost = json_array_get(json_object_get(record, "roots"), 0);

  return strncmp(column, "root_", 5) ? json_object_get(record, column)
                                     : json_object_get(rightmost, column + 5);
}

static void PrintRow(MoraCases cases, PetscInt index, MoraCSV *csv)
{
  for (PetscInt k = 0; k < cases->combinations->nswept; k++)
    MoraChoicePrintCSV(MoraCasesChoice(cases, index, k), csv);
  for (const char *const *column = COLUMNS; *column; column++) {
    const json_t *value = Lookup(cases->record[index], *column);
    const char   *text  = json_string_value(value);

    if (json_is_boolean(value)) text = json_is_true(value) ? "true" : "false";
    if (!strcmp(*column, "status")) text = MoraCasesStatus(cases, index);
    MoraCSVValue(csv, json_is_number(value) ? json_number_value(value) : NAN, text);
  }
  MoraCSVEndRow(csv);
}

void MoraChartPrintCSV(MoraCases cases, MoraCSV *csv)
{
  MoraCombinations c = cases->combinations;

  for (PetscInt k = 0; k < c->nswept; k++) MoraSweptPrintHeading(&c->swept[k], COLUMNS, csv);
  for (const char *const *column = COLUMNS; *column; column++) MoraCSVText(csv, *column);
  MoraCSVEndRow(csv);
  for (PetscInt i = 0; i < cases->n; i++) PrintRow(cases, i, csv);
}

MoraVerdict MoraChartVerdict(MoraCases cases, PetscInt index)
{
  const char *name = json_string_value(json_object_get(cases->record[index], "verdict"));

  for (MoraVerdict verdict = MORA_STABLE; name && verdict <= MORA_UNSTABLE; verdict++)
    if (!strcmp(name, MoraVerdicts[verdict])) return verdict;
  return MORA_UNDECIDED;
}

bool MoraChartSchemeAloneGrows(MoraCases cases, PetscInt index)
{
  return MoraAnalysisSchemeVerdict(cases->record[index]) == MORA_UNSTABLE &&
         MoraChartVerdict(cases, index) != MORA_UNSTABLE;
}
