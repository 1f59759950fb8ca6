/* The picture of a sweep's errors. */
#include "output/plots/errors.h"
#include "output/plots/gnuplot.h"

/* Beyond these, curves are thin and grey, and have no entry in the key. */
enum { MOST_NAMED = 16, MOST_SLOPES = 4, LABEL_SIZE = 256 };

/* A parameter that spans more than this factor gets a logarithmic axis. */
static const PetscReal WIDE_RANGE = 50;
/* Beyond this factor, tics at each doubling would be more than ten, so every other one is shown. */
static const PetscReal CROWDED_RANGE = 600;
/* Room at each end of the abscissa: a factor if it is logarithmic, and else one of so many parts.
 */
static const PetscReal MARGIN_FACTOR = 1.15, MARGIN_PARTS = 25;

typedef enum { BY_ELEMENTS, BY_STEPS, BY_TOLERANCE, BY_KEY, BY_ROW } Abscissa;

typedef struct {
  const MoraTable *table;
  int              norm;
  Abscissa         abscissa;
  PetscInt         key; /* on the abscissa, or -1 */
  MoraPlot         plot;
  json_t          *clauses;   /* of the command `plot` */
  PetscReal        from, to;  /* the least and the largest abscissa */
  bool             fractions; /* one of them is not whole */
} Picture;

static PetscReal KeyNumber(const MoraTable *table, PetscInt index, PetscInt k)
{
  return MoraCasesChoice(table->cases, index, table->key[k])->number;
}

static PetscReal PlaceOf(const Picture *p, const MoraTableRow *row, PetscInt index)
{
  MoraCases cases = p->table->cases;

  switch (p->abscissa) {
  case BY_ELEMENTS: return MoraTableMeanElements(p->table, index);
  case BY_STEPS: return MoraCasesNumber(cases, index, "steps");
  case BY_TOLERANCE:
    return MoraCasesChoice(cases, index, MoraTableVaries(p->table, "-tol"))->number;
  case BY_KEY: return KeyNumber(p->table, index, p->key);
  default: return (PetscReal)(row - p->table->row + 1);
  }
}

/* What the orders refer to; without them, the last name that is a number in every row. */
static void ChooseAbscissa(Picture *p)
{
  const MoraTable *table = p->table;

  p->key      = -1;
  p->abscissa = MoraTableVaries(table, "-tol") >= 0 ? BY_TOLERANCE : BY_ELEMENTS;
  for (const MoraFigure *f = table->figure; f < table->figure + table->cases->n; f++) {
    if (isnan(f->order[p->norm])) continue;
    const PetscReal grown =
        MoraTableMeanElements(table, f->index) / MoraTableMeanElements(table, f->before);

    p->abscissa =
        !MoraTableChose(table, f->index, "elements") && grown != 1 ? BY_ELEMENTS : BY_STEPS;
    return;
  }
  if (table->ncolumns > 1) return;
  for (PetscInt k = 0; k < table->nkeys; k++) {
    PetscInt i = 0;

    while (i < table->nrows && !isnan(KeyNumber(table, table->row[i].index, k))) i++;
    if (i == table->nrows) p->key = k;
  }
  p->abscissa = p->key >= 0 ? BY_KEY : BY_ROW;
}

static void Label(const Picture *p, const MoraTableRow *row, char text[LABEL_SIZE])
{
  const MoraTable *table = p->table;

  MoraAppend(text, LABEL_SIZE, "%s", row->maximum ? "maximum" : "");
  for (PetscInt k = 0; k < table->nkeys; k++) {
    const MoraSwept *swept = &table->cases->combinations->swept[table->key[k]];
    const char      *value = MoraTableLabel(table, row, k);

    if (k != p->key && *value && (swept->option || !row->maximum))
      MoraAppend(text, LABEL_SIZE, "%s%s = %s", text[0] ? ", " : "", swept->name.text, value);
  }
}

static bool IsShown(const Picture *p, const MoraTableRow *row, const MoraFigure *figure)
{
  return figure->error[p->norm] > 0 && !isnan(PlaceOf(p, row, figure->index));
}

/* An object of the curves by their labels, each with the numbers of its rows. */
static json_t *FindCurves(const Picture *p)
{
  const MoraTable *table  = p->table;
  json_t          *curves = json_object();

  for (const MoraTableRow *row = table->row; row < table->row + table->nrows; row++) {
    char     label[LABEL_SIZE] = "";
    PetscInt j                 = 0;

    while (j < table->ncolumns && !IsShown(p, row, &row->figure[j])) j++;
    if (j == table->ncolumns || (row->maximum && p->abscissa >= BY_KEY)) continue;
    Label(p, row, label);
    if (!json_object_get(curves, label)) json_object_set_new_nocheck(curves, label, json_array());
    json_array_append_new(json_object_get(curves, label), json_integer(row - table->row));
  }
  return curves;
}

static const MoraTableRow *RowOf(const Picture *p, const json_t *rows, size_t k)
{
  return &p->table->row[json_integer_value(json_array_get(rows, k))];
}

/* A curve breaks where a series of refinements ends. */
static void AddPoints(Picture *p, const MoraTableRow *row)
{
  for (const MoraFigure *f = row->figure; f < row->figure + p->table->ncolumns; f++) {
    if (!IsShown(p, row, f)) continue;
    const PetscReal x = PlaceOf(p, row, f->index);

    if (f > row->figure && IsShown(p, row, f - 1) && f->before < 0 && p->abscissa <= BY_STEPS)
      MoraPlotRow(&p->plot, 0, NULL);
    MoraPlotRow(&p->plot, 2, (PetscReal[]){x, f->error[p->norm]});
    p->from = fmin(p->from, x);
    p->to   = fmax(p->to, x);
    p->fractions |= x != rint(x);
  }
}

static void AddClause(Picture *p, int block, const char *style, const char *title)
{
  char clause[2 * sizeof(MoraQuoted)] = "";

  MoraAppend(clause, sizeof(clause), "data index %d with %s title %s", block, style, title);
  json_array_append_new(p->clauses, json_string_nocheck(clause));
}

static void AddRows(Picture *p, const json_t *rows)
{
  for (size_t k = 0; k < json_array_size(rows); k++) AddPoints(p, RowOf(p, rows, k));
}

/* All curves but the maxima, as one block; gnuplot reads the file anew for each block. */
static void AddCrowd(Picture *p, json_t *curves)
{
  const int   block = MoraPlotBlock(&p->plot, "all rows");
  const char *label;
  json_t     *rows;
  int         count = 0;

  json_object_foreach(curves, label, rows)
  {
    if (RowOf(p, rows, 0)->maximum) continue;
    if (count++) MoraPlotRow(&p->plot, 0, NULL);
    AddRows(p, rows);
  }
  AddClause(p, block, "linespoints linetype 8 linewidth 0.5 pointsize 0.2", "'each row'");
}

static void AddCurves(Picture *p, json_t *curves, bool crowded)
{
  static const int symbols[] = {7, 5, 9, 13, 11, 4, 8, 12};
  const char      *label;
  json_t          *rows;
  int              count = 0;

  json_object_foreach(curves, label, rows)
  {
    char style[96] = "linespoints linetype 7 pointtype 6 pointsize 1.1 linewidth 0.8";

    if (!RowOf(p, rows, 0)->maximum) {
      if (crowded) continue;
      (void)snprintf(style, sizeof(style), "linespoints linetype %d pointtype %d", count % 6 + 1,
                     symbols[count % MORA_LENGTH(symbols)]);
      count++;
    }
    AddClause(p, MoraPlotBlock(&p->plot, label), style, MoraPlotText(label).text);
    AddRows(p, rows);
  }
}

/* For each method, the whole order nearest to its last one, drawn a little below the last segment
   and back over a factor of 4. */
static void AddSlopes(Picture *p)
{
  const MoraTable *table = p->table;
  PetscReal        drawn[MOST_SLOPES];
  int              n = 0;

  for (PetscInt i = 0; i < table->nrows && n < MOST_SLOPES; i++) {
    const MoraTableRow *row       = &table->row[i];
    const MoraFigure   *f         = row->figure + table->ncolumns - 1;
    char                style[64] = "", title[64] = "";
    int                 k = 0;

    while (f > row->figure && isnan(f->order[p->norm])) f--;
    const PetscReal slope = rint(f->order[p->norm]),
                    x     = IsShown(p, row, f) ? PlaceOf(p, row, f->index) : NAN;

    while (k < n && drawn[k] != slope) k++;
    if (!row->closes || !(slope >= 1) || isnan(x) || k < n) continue;
    const PetscReal start = x > p->from ? fmax(p->from, x / 4) : fmin(p->to, 4 * x);
    const PetscReal error = f->error[p->norm] / 2;
    const int       block = MoraPlotBlock(&p->plot, "a reference slope");

    MoraPlotRow(&p->plot, 2, (PetscReal[]){start, error * pow(x / start, slope)});
    MoraPlotRow(&p->plot, 2, (PetscReal[]){x, error});
    drawn[n++] = slope;
    MoraAppend(style, sizeof(style), "lines linetype 8 linewidth 1 dashtype %d", n + 1);
    MoraAppend(title, sizeof(title), "'order %.0f'", slope);
    AddClause(p, block, style, title);
  }
}

static void SetAxes(Picture *p)
{
  static const char *const names[] = {"elements N", "steps M", "tolerance", NULL,
                                      "row of the table"};
  MoraCombinations         c       = p->table->cases->combinations;
  const bool               logarithmic =
      p->abscissa <= BY_TOLERANCE || (p->from > 0 && p->to > WIDE_RANGE * p->from);
  const PetscReal gap       = p->to > p->from ? (p->to - p->from) / MARGIN_PARTS : 1;
  const char     *slash     = strrchr(c->problem->name, '/');
  char            text[128] = "";

  MoraAppend(text, sizeof(text), "%s %s", MoraNorms[p->norm].key, MoraTableMethod(p->table));
  MoraPlotCommand(&p->plot, "set title %s",
                  MoraPlotText(slash ? slash + 1 : c->problem->name).text);
  MoraPlotCommand(&p->plot, "set ylabel %s", MoraPlotText(text).text);
  MoraPlotCommand(
      &p->plot, "set xlabel %s",
      MoraPlotText(p->key >= 0 ? c->swept[p->table->key[p->key]].name.text : names[p->abscissa])
          .text);
  MoraPlotCommand(&p->plot, "set logscale y; set format y '10^{%%T}'; set key outside right top");
  if (logarithmic) MoraPlotCommand(&p->plot, "set logscale x");
  if (p->abscissa <= BY_STEPS)
    MoraPlotCommand(&p->plot, "set xtics %.0f, %d; unset mxtics", p->from,
                    p->to > CROWDED_RANGE * p->from ? 4 : 2);
  else if (logarithmic) MoraPlotCommand(&p->plot, "set format x '10^{%%T}'");
  else if (!p->fractions && p->to - p->from < 10) MoraPlotCommand(&p->plot, "set xtics 1");
  MoraPlotCommand(&p->plot, "set xrange [%s:%s]",
                  MoraWriteNumber(logarithmic ? p->from / MARGIN_FACTOR : p->from - gap).text,
                  MoraWriteNumber(logarithmic ? p->to * MARGIN_FACTOR : p->to + gap).text);
}

static void Compose(Picture *p, json_t *curves)
{
  p->clauses         = json_array();
  const bool crowded = json_object_size(curves) > MOST_NAMED;

  if (crowded) AddCrowd(p, curves);
  AddCurves(p, curves, crowded);
  if (p->abscissa <= BY_STEPS) AddSlopes(p);
  SetAxes(p);
  for (size_t k = 0, n = json_array_size(p->clauses); k < n; k++)
    MoraPlotCommand(&p->plot, "%s %s%s", k ? "    " : "plot",
                    json_string_value(json_array_get(p->clauses, k)), k + 1 < n ? ", \\" : "");
  json_decref(p->clauses);
}

static PetscErrorCode Draw(MPI_Comm comm, const char *folder, Picture *p, json_t *curves,
                           bool *drawn)
{
  PetscFunctionBegin;
  *drawn = json_object_size(curves);
  PetscCallMPI(MPI_Bcast(drawn, 1, MPI_C_BOOL, 0, comm));
  if (!*drawn) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPlotOpen(comm, folder, "errors", 1.6, 1.25, &p->plot));
  if (curves) Compose(p, curves);
  PetscCall(MoraPlotDraw(&p->plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPlotErrors(MPI_Comm comm, const char *folder, const MoraTable *table, int norm,
                              bool *drawn)
{
  Picture p = {.table = table, .norm = norm, .from = INFINITY, .to = -INFINITY};

  PetscFunctionBegin;
  if (table->cases) ChooseAbscissa(&p);
  json_t              *curves = table->cases ? FindCurves(&p) : NULL;
  const PetscErrorCode code   = Draw(comm, folder, &p, curves, drawn);
  json_decref(curves);
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
