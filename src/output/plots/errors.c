/* The picture of a sweep's errors. */
#include "output/plots/errors.h"
#include "output/plots/page.h"

#include <ctype.h>

/* Beyond these, curves are thin and grey, and have no entry in the key. */
enum { MOST_NAMED = 16, MOST_SLOPES = 4, FEW = 5 };

/* A parameter that spans more than this factor gets a logarithmic axis. */
static const PetscReal WIDE_RANGE = 50;
/* Beyond this factor, tics at each doubling would crowd, so every other one is shown. */
static const PetscReal CROWDED_RANGE = 70;
/* Room at each end of an axis: a share of its range, or a factor on an axis of resolutions. */
static const PetscReal MARGIN = 0.05, MARGIN_FACTOR = 1.15;

typedef enum { BY_ELEMENTS, BY_STEPS, BY_TOLERANCE, BY_KEY, BY_ROW } Abscissa;

typedef struct {
  const MoraTable *table;
  int              norm;
  Abscissa         abscissa;
  PetscInt         key; /* on the abscissa, or -1 */
  MoraPage         page;
  MoraLimits       places, errors;
  bool             fractions; /* some place is not a whole number */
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

/* The value of an option is a number or a word: ts_type = theta names no angle. */
static MoraLabel Label(const Picture *p, const MoraTableRow *row)
{
  const MoraTable *table = p->table;
  MoraLabel        label = MoraLabelOfWords(row->maximum ? "maximum" : "");

  for (PetscInt k = 0; k < table->nkeys; k++) {
    const MoraSwept *swept = &table->cases->combinations->swept[table->key[k]];
    const char      *value = MoraTableLabel(table, row, k);

    if (k == p->key || !*value || (row->maximum && !swept->option)) continue;
    MoraLabelComma(&label);
    MoraLabelSymbol(&label, swept->name.text);
    MoraLabelWords(&label, " = ");
    if (swept->option && isalpha((unsigned char)*value)) MoraLabelWords(&label, "%s", value);
    else MoraLabelSymbol(&label, value);
  }
  return label;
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
    PetscInt j = 0;

    while (j < table->ncolumns && !IsShown(p, row, &row->figure[j])) j++;
    if (j == table->ncolumns || (row->maximum && p->abscissa >= BY_KEY)) continue;
    const MoraLabel label = Label(p, row);

    if (!json_object_get(curves, label.text))
      json_object_set_new_nocheck(curves, label.text, json_array());
    json_array_append_new(json_object_get(curves, label.text), json_integer(row - table->row));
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
      MoraPlotRow(&p->page.plot, 0, NULL);
    MoraPlotRow(&p->page.plot, 2, (PetscReal[]){x, f->error[p->norm]});
    MoraLimitsInclude(&p->places, x);
    p->fractions |= x != rint(x);
    MoraLimitsInclude(&p->errors, f->error[p->norm]);
  }
}

/* Begins the block of a curve, and its entry in the legend; their numbers go together. */
static void BeginCurve(Picture *p, MoraSample sample, const char *style, MoraLabel label)
{
  (void)MoraPageLegend(&p->page, sample, style, label);
  (void)MoraPlotBlock(&p->page.plot, "%s", label.text);
}

static void AddRows(Picture *p, const json_t *rows)
{
  for (size_t k = 0; k < json_array_size(rows); k++) AddPoints(p, RowOf(p, rows, k));
}

/* All curves but the maxima, as one block; gnuplot reads the file anew for each block. */
static void AddCrowd(Picture *p, json_t *curves)
{
  const char *label;
  json_t     *rows;
  int         count = 0;

  BeginCurve(p, MORA_LINE_AND_POINTS, "linetype 8 linewidth 0.6 pointtype 7 pointsize 0.2",
             MoraLabelOfWords("each row"));
  json_object_foreach(curves, label, rows)
  {
    if (RowOf(p, rows, 0)->maximum) continue;
    if (count++) MoraPlotRow(&p->page.plot, 0, NULL);
    AddRows(p, rows);
  }
}

static void AddCurves(Picture *p, json_t *curves, bool crowded)
{
  static const int symbols[] = {7, 5, 9, 13, 11, 4, 8, 12};
  const char      *label;
  json_t          *rows;
  int              count = 0;

  json_object_foreach(curves, label, rows)
  {
    char style[96] = "linetype 7 pointtype 6 pointsize 1.1 linewidth 1";

    if (!RowOf(p, rows, 0)->maximum) {
      if (crowded) continue;
      (void)snprintf(style, sizeof(style), "linetype %d pointtype %d", count % 6 + 1,
                     symbols[count % MORA_LENGTH(symbols)]);
      count++;
    }
    if (p->page.nentries + MOST_SLOPES == MORA_MOST_ENTRIES) return;
    BeginCurve(p, MORA_LINE_AND_POINTS, style, Label(p, RowOf(p, rows, 0)));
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
    char                style[64] = "";
    MoraLabel           title     = {0};
    int                 k         = 0;

    while (f > row->figure && isnan(f->order[p->norm])) f--;
    const PetscReal slope = rint(f->order[p->norm]),
                    x     = IsShown(p, row, f) ? PlaceOf(p, row, f->index) : NAN;

    while (k < n && drawn[k] != slope) k++;
    if (!row->closes || !(slope >= 1) || isnan(x) || k < n) continue;
    const PetscReal start =
        x > p->places.from ? fmax(p->places.from, x / 4) : fmin(p->places.to, 4 * x);
    const PetscReal error = f->error[p->norm] / 2;

    drawn[n++] = slope;
    MoraAppend(style, sizeof(style), "linetype 8 linewidth 1.4 dashtype %d", n + 1);
    MoraLabelWords(&title, "order %.0f", slope);
    BeginCurve(p, MORA_LINE, style, title);
    MoraPlotRow(&p->page.plot, 2, (PetscReal[]){start, error * pow(x / start, slope)});
    MoraPlotRow(&p->page.plot, 2, (PetscReal[]){x, error});
    MoraLimitsInclude(&p->errors, error);
  }
}

static MoraLabel NameAbscissa(const Picture *p)
{
  static const char *const words[] = {"elements ", "steps ", "tolerance", "", "row of the table"};
  MoraLabel                label   = MoraLabelOfWords(words[p->abscissa]);

  if (p->abscissa <= BY_STEPS) MoraLabelSymbol(&label, p->abscissa == BY_STEPS ? "M" : "N");
  if (p->abscissa == BY_KEY)
    MoraLabelSymbol(&label, p->table->cases->combinations->swept[p->table->key[p->key]].name.text);
  return label;
}

/* Resolutions, and a few whole numbers such as degrees, have tics of their own. */
static void SetAbscissa(Picture *p)
{
  const MoraLimits x = p->places;

  if (p->abscissa <= BY_STEPS) {
    MoraPlotCommand(&p->page.plot, "set xrange [%s:%s]; set logscale x; unset mxtics",
                    MoraWriteNumber(x.from / MARGIN_FACTOR).text,
                    MoraWriteNumber(x.to * MARGIN_FACTOR).text);
    MoraPlotCommand(&p->page.plot, "set xtics %.0f, %d offset 0, 0.3", x.from,
                    x.to > CROWDED_RANGE * x.from ? 4 : 2);
    MoraPageLabel(&p->page, MORA_ACROSS, NameAbscissa(p));
  } else if (p->abscissa == BY_TOLERANCE || (x.from > 0 && x.to > WIDE_RANGE * x.from))
    MoraPageLogAxis(&p->page, MORA_ACROSS, x, MARGIN, NameAbscissa(p));
  else {
    MoraPageAxis(&p->page, MORA_ACROSS, x, MARGIN, NameAbscissa(p));
    if (!p->fractions && x.to - x.from < FEW) MoraPlotCommand(&p->page.plot, "set xtics 1");
  }
}

static MoraLabel NameError(const Picture *p)
{
  static const char *const norms[] = {"maximum error", "error at the knots", "L² error"};
  const int                kinds   = MORA_LENGTH(norms);
  MoraLabel                label   = MoraLabelOfWords(p->norm < kinds ? "" : "final ");

  MoraLabelWords(&label, "%s", norms[p->norm % kinds]);
  return label;
}

static void Compose(Picture *p, json_t *curves)
{
  const bool crowded = json_object_size(curves) > MOST_NAMED;

  if (crowded) AddCrowd(p, curves);
  AddCurves(p, curves, crowded);
  if (p->abscissa <= BY_STEPS) AddSlopes(p);
  if (!p->page.entry->label.text[0]) p->page.entry->label = MoraLabelOfWords("error");
  MoraPageBegin(&p->page);
  MoraPagePanel(&p->page, 0, 0, 0);
  MoraPageTitle(&p->page, MoraLabelOfWords(MoraTableMethod(p->table)));
  SetAbscissa(p);
  MoraPageLogAxis(&p->page, MORA_UP, p->errors, MARGIN, NameError(p));
  for (int k = 0, n = p->page.nentries; k < n; k++)
    MoraPlotCommand(&p->page.plot, "%s data index %d with %s linestyle %d%s", k ? "    " : "plot",
                    k, p->page.entry[k].sample == MORA_LINE ? "lines" : "linespoints", k + 1,
                    k + 1 < n ? ", \\" : "");
}

static PetscErrorCode Draw(MPI_Comm comm, const char *folder, Picture *p, json_t *curves,
                           bool *drawn)
{
  PetscFunctionBegin;
  *drawn = json_object_size(curves);
  PetscCallMPI(MPI_Bcast(drawn, 1, MPI_C_BOOL, 0, comm));
  if (!*drawn) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPlotOpen(comm, folder, "errors", &p->page.plot));
  if (curves) Compose(p, curves);
  PetscCall(MoraPlotDraw(&p->page.plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPlotErrors(MPI_Comm comm, const char *folder, const MoraTable *table, int norm,
                              bool *drawn)
{
  Picture p = {.table  = table,
               .norm   = norm,
               .page   = {.groups = 1, .panels = 1, .shape = 0.85},
               .places = MORA_NO_RANGE,
               .errors = MORA_NO_RANGE};

  PetscFunctionBegin;
  if (table->cases) ChooseAbscissa(&p);
  json_t              *curves = table->cases ? FindCurves(&p) : NULL;
  const PetscErrorCode code   = Draw(comm, folder, &p, curves, drawn);
  json_decref(curves);
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
