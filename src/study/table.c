/* The errors of a sweep with their orders, in rows and columns. */
#include "study/table.h"
#include "base/digest.h"
#include "problem/options/database.h"

#include <inttypes.h>

/* What a swept name changes: the problem, the method (such as the degree), or the mesh and steps.
 */
typedef enum { PARAMETER = 1, METHOD = 2, RESOLUTION = 4 } Kind;

static Kind KindOf(const MoraSwept *swept)
{
  static const char *const options[] = {"-elements", "-tol"};

  if (!swept->option) return PARAMETER;
  if (MoraIsStepOption(swept->name.text)) return RESOLUTION;
  for (PetscInt k = 0; k < MORA_LENGTH(options); k++)
    if (!strcmp(swept->option, options[k])) return RESOLUTION;
  return METHOD;
}

PetscInt MoraTableVaries(const MoraTable *table, const char *option)
{
  MoraCombinations c = table->cases->combinations;
  const PetscInt   k = MoraCombinationsFind(c, option + 1);

  return k >= 0 && c->swept[k].option && c->swept[k].varies ? k : -1;
}

const char *MoraTableLabel(const MoraTable *table, const MoraTableRow *row, PetscInt k)
{
  const char *text = MoraCasesChoice(table->cases, row->index, table->key[k])->source.text;

  if (row->maximum && !table->cases->combinations->swept[table->key[k]].option) return "max";
  return text ? text : "";
}

static const json_t *Elements(const MoraTable *table, PetscInt index)
{
  return json_object_get(table->cases->record[index], "elements");
}

MoraNumeral MoraTableElements(const MoraTable *table, PetscInt index)
{
  const json_t *counts = Elements(table, index);
  MoraNumeral   text   = {""};
  size_t        n = json_array_size(counts), equal = 0;

  while (equal < n && json_equal(json_array_get(counts, equal), json_array_get(counts, 0))) equal++;
  for (size_t d = 0; d < (equal == n ? PetscMin(n, 1) : n); d++)
    MoraAppend(text.text, sizeof(text.text), "%s%.0f", d ? "x" : "",
               json_number_value(json_array_get(counts, d)));
  return text;
}

PetscReal MoraTableMeanElements(const MoraTable *table, PetscInt index)
{
  const json_t *counts  = Elements(table, index);
  const size_t  n       = json_array_size(counts);
  PetscReal     product = 1;

  for (size_t d = 0; d < n; d++) product *= json_number_value(json_array_get(counts, d));
  return n ? pow(product, 1.0 / (double)n) : NAN;
}

bool MoraTableChose(const MoraTable *table, PetscInt index, const char *what)
{
  return json_is_true(
      json_object_get(json_object_get(table->cases->record[index], "chosen"), what));
}

const char *MoraTableMethod(const MoraTable *table)
{
  for (PetscInt i = 0; i < table->cases->n; i++) {
    const char *against = json_string_value(json_object_get(table->cases->record[i], "against"));

    if (against) return strcmp(against, "exact") ? "by double mesh" : "against the exact solution";
  }
  return "";
}

static bool Differ(const MoraTable *table, PetscInt a, PetscInt b, const char *option)
{
  const PetscInt k = MoraTableVaries(table, option);

  return k >= 0 && !MoraChoicesAgree(MoraCasesChoice(table->cases, a, k),
                                     MoraCasesChoice(table->cases, b, k));
}

static bool DifferInStep(const MoraTable *table, PetscInt a, PetscInt b)
{
  for (int k = 0; k < MORA_NUM_STEP_OPTIONS; k++)
    if (Differ(table, a, b, MoraStepOptions[k])) return true;
  return false;
}

/* Two factors of refinement as one: the first that is not 1, or NaN if they point opposite ways. */
static PetscReal Join(PetscReal first, PetscReal second)
{
  const bool agree = (first - 1) * (second - 1) >= 0; /* false for a NaN */

  if (!agree) return NAN;
  return first != 1 ? first : second;
}

/* How much finer case b is than case a of its row: in space, or else in time. */
static PetscReal Ratio(const MoraTable *table, PetscInt a, PetscInt b)
{
  MoraCases cases = table->cases;
  PetscReal ratio = 1;

  if (cases->nlevels > 1) return b % cases->nlevels ? 2 : NAN;
  if (Differ(table, a, b, "-tol")) return NAN;
  if (Differ(table, a, b, "-elements")) {
    if (!Elements(table, a) || !Elements(table, b)) return NAN;
    for (size_t d = 0; d < json_array_size(Elements(table, b)); d++)
      ratio = Join(ratio, json_number_value(json_array_get(Elements(table, b), d)) /
                              json_number_value(json_array_get(Elements(table, a), d)));
  }
  if (DifferInStep(table, a, b))
    ratio = Join(ratio, MoraCasesNumber(cases, a, "dt") / MoraCasesNumber(cases, b, "dt"));
  return ratio == 1 ? NAN : ratio;
}

static void FindOrders(MoraFigure *figure, const MoraFigure *before)
{
  for (int k = 0; k < MORA_NUM_NORMS; k++) {
    const PetscReal order = log2(before->error[k] / figure->error[k]) / log2(figure->ratio);

    figure->order[k] = isfinite(order) ? order : NAN;
  }
}

static const MoraFigure NO_FIGURE = {
    -1, -1, NAN, {NAN, NAN, NAN, NAN, NAN, NAN}, {NAN, NAN, NAN, NAN, NAN, NAN}};

/* `before` is the case that came last in its row, or -1. */
static void ReadFigure(MoraTable *table, PetscInt index, PetscInt before)
{
  MoraFigure *figure = &table->figure[index];

  *figure       = NO_FIGURE;
  figure->index = index;
  for (int k = 0; k < MORA_NUM_NORMS; k++)
    figure->error[k] = MoraCasesNumber(table->cases, index, MoraNorms[k].key);
  if (before >= 0) figure->ratio = Ratio(table, before, index);
  if (isnan(figure->ratio)) return;
  figure->before = before;
  FindOrders(figure, &table->figure[before]);
}

/* The cases, sorted into classes that are numbered in the order of their first use. */
typedef struct {
  PetscInt n, *of;
} Classes;

/* A class has the same values for the names of these kinds. */
static PetscErrorCode Classify(MoraTable *table, int kinds, Classes *classes)
{
  MoraCases        cases = table->cases;
  MoraCombinations c     = cases->combinations;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&table->arena, cases->n, &classes->of));
  json_t *numbers = json_object();

  for (PetscInt i = 0; i < cases->n; i++) {
    uint64_t digest  = MORA_DIGEST_BASIS;
    char     key[32] = "";

    for (PetscInt k = 0; k < c->nswept; k++) {
      const MoraChoice *choice = MoraCasesChoice(cases, i, k);

      if (!(KindOf(&c->swept[k]) & kinds)) continue;
      digest = MoraDigestText(digest, !isnan(choice->number) ? MoraWriteNumber(choice->number).text
                                      : choice->source.text  ? choice->source.text
                                                             : "");
    }
    MoraAppend(key, sizeof(key), "%" PRIx64 " %d", digest,
               kinds & RESOLUTION ? (int)(i % cases->nlevels) : 0);
    if (!json_object_get(numbers, key))
      json_object_set_new(numbers, key, json_integer(classes->n++));
    classes->of[i] = (PetscInt)json_integer_value(json_object_get(numbers, key));
  }
  json_decref(numbers);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenRow(MoraTable *table, PetscInt index, MoraTableRow *row)
{
  PetscFunctionBegin;
  row->index = index;
  PetscCall(MoraArenaNew(&table->arena, table->ncolumns, &row->figure));
  for (PetscInt j = 0; j < table->ncolumns; j++) row->figure[j] = NO_FIGURE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A maximum that lacks one of its errors is not known. */
static void TakeMaximum(const MoraTable *table, const Classes *columns, const MoraTableRow *first,
                        MoraTableRow *maximum)
{
  maximum->maximum = true;
  for (PetscInt j = 0; j < table->ncolumns; j++) {
    MoraFigure *figure = &maximum->figure[j];

    *figure = first->figure[j];
    for (const MoraTableRow *row = first; row < maximum; row++)
      for (int k = 0; k < MORA_NUM_NORMS; k++)
        if (!(row->figure[j].error[k] <= figure->error[k]) && !isnan(figure->error[k]))
          figure->error[k] = row->figure[j].error[k];
  }
  for (MoraFigure *figure = maximum->figure; figure < maximum->figure + table->ncolumns; figure++)
    if (figure->before >= 0) FindOrders(figure, &maximum->figure[columns->of[figure->before]]);
}

/* The rows of one method. */
typedef struct {
  PetscInt start, size, placed;
} Block;

static PetscErrorCode Arrange(MoraTable *table, const Classes *rows, const Classes *columns,
                              const Classes *methods)
{
  Block *blocks;
  struct {
    MoraTableRow *row;
    PetscInt      last; /* its latest case */
  } * place;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&table->arena, methods->n, &blocks));
  PetscCall(MoraArenaNew(&table->arena, rows->n, &place));
  for (PetscInt i = 0, seen = 0; i < table->cases->n; i++)
    if (rows->of[i] == seen) blocks[methods->of[i]].size++, seen++;
  for (Block *b = blocks; b < blocks + methods->n; b++) {
    b->start = table->nrows;
    table->nrows += b->size + (b->size > 1);
  }
  PetscCall(MoraArenaNew(&table->arena, table->nrows, &table->row));
  for (PetscInt i = 0; i < table->cases->n; i++) {
    Block         *b = &blocks[methods->of[i]];
    const PetscInt r = rows->of[i];

    ReadFigure(table, i, place[r].row ? place[r].last : -1);
    if (!place[r].row) {
      place[r].row = &table->row[b->start + b->placed++];
      PetscCall(OpenRow(table, i, place[r].row));
    }
    place[r].row->figure[columns->of[i]] = table->figure[i];
    place[r].last                        = i;
  }
  for (const Block *b = blocks; b < blocks + methods->n; b++) {
    MoraTableRow *first = &table->row[b->start];

    first[b->size - (b->size == 1)].closes = true;
    if (b->size == 1) continue;
    PetscCall(OpenRow(table, first->index, first + b->size));
    TakeMaximum(table, columns, first, first + b->size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTableSetUp(MoraCases cases, MoraTable *table)
{
  MoraCombinations c    = cases->combinations;
  Classes          rows = {0}, columns = {0}, methods = {0};

  PetscFunctionBegin;
  table->cases = cases;
  for (PetscInt k = 0; k < c->nswept; k++)
    if (c->swept[k].varies && KindOf(&c->swept[k]) != RESOLUTION) table->key[table->nkeys++] = k;
  PetscCall(MoraArenaNew(&table->arena, cases->n, &table->figure));
  PetscCall(Classify(table, PARAMETER | METHOD, &rows));
  PetscCall(Classify(table, RESOLUTION, &columns));
  PetscCall(Classify(table, METHOD, &methods));
  table->ncolumns = columns.n;
  PetscCall(Arrange(table, &rows, &columns, &methods));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTableDestroy(MoraTable *table)
{
  return MoraArenaDestroy(&table->arena);
}
