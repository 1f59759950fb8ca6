/* A stability chart. */
#include "output/chart.h"
#include "output/plots/gnuplot.h"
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
static const char *const COLOURS[] = {"#bbbbbb", "#56b4e9", "#f0e442", "#d55e00"}; /* by verdict */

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

int MoraChartAxes(MoraCases cases, PetscInt axis[2])
{
  int n = 0;

  for (PetscInt k = 0; k < cases->combinations->nswept; k++) {
    if (!cases->combinations->swept[k].varies) continue;
    if (n == 2) return 0;
    axis[n++] = k;
    for (PetscInt i = 0; i < cases->n; i++)
      if (isnan(MoraCasesChoice(cases, i, k)->number)) return 0;
  }
  return n;
}

/* Positive values look geometric if their last gap is this many times their first. */
static const PetscReal GEOMETRIC = 5;

/* The distinct values of a name, ascending. */
typedef struct {
  PetscInt   swept, n;
  PetscReal *value;
  bool       logarithmic;
} Axis;

static PetscErrorCode SetAxis(MoraCases cases, MoraArena *arena, MoraPlot *plot, char letter,
                              Axis *axis)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, axis->n = cases->n, &axis->value));
  for (PetscInt i = 0; i < cases->n; i++)
    axis->value[i] = MoraCasesChoice(cases, i, axis->swept)->number;
  PetscCall(PetscSortRemoveDupsReal(&axis->n, axis->value));
  const PetscReal *v = axis->value, *last = v + axis->n - 1;

  axis->logarithmic = axis->n > 2 && v[0] > 0 && last[0] - last[-1] > GEOMETRIC * (v[1] - v[0]);
  MoraPlotCommand(plot, "set %clabel %s", letter,
                  MoraPlotText(cases->combinations->swept[axis->swept].name.text).text);
  if (axis->logarithmic) MoraPlotCommand(plot, "set logscale %c", letter);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Half-way to the next value on one side; at an end, as far as on the other side. */
static PetscReal Edge(const Axis *axis, PetscReal value, int side)
{
  PetscInt k = 0;

  while (axis->value[k] != value) k++;
  const bool      inner = k + side >= 0 && k + side < axis->n;
  const PetscReal other = axis->n > 1 ? axis->value[inner ? k + side : k - side] : value - side,
                  share = inner ? 0.5 : -0.5;

  return axis->logarithmic ? value * pow(other / value, share) : value + share * (other - value);
}

static void DrawCells(MoraCases cases, const Axis axis[2], MoraPlot *plot)
{
  char command[MORA_MESSAGE_SIZE] = "";
  bool occurs[MORA_UNSTABLE + 1] = {false}, spurious = false;

  MoraPlotBlock(
      plot,
      "x y left right bottom top verdict(0=undecided,1=stable,2=marginal,3=unstable) growth_rate "
      "scheme_alone_grows");
  for (PetscInt i = 0; i < cases->n; i++) {
    const PetscReal x         = MoraCasesChoice(cases, i, axis[0].swept)->number,
                    y         = MoraCasesChoice(cases, i, axis[1].swept)->number;
    const MoraVerdict verdict = MoraChartVerdict(cases, i);
    const bool        grows   = MoraChartSchemeAloneGrows(cases, i);

    MoraPlotRow(plot, 9,
                (PetscReal[]){x, y, Edge(&axis[0], x, -1), Edge(&axis[0], x, 1),
                              Edge(&axis[1], y, -1), Edge(&axis[1], y, 1), verdict,
                              MoraCasesNumber(cases, i, "growth_rate"), grows});
    occurs[verdict] = true;
    spurious        = spurious || grows;
  }
  for (int v = 0; v <= MORA_UNSTABLE; v++)
    if (occurs[v])
      MoraAppend(
          command, sizeof(command),
          "%sdata using ($7 == %d ? $1 : NaN):2:3:4:5:6 with boxxyerror lc rgb '%s' title '%s'",
          command[0] ? ", " : "", v, COLOURS[v], MoraVerdicts[v]);
  if (spurious)
    MoraAppend(command, sizeof(command),
               ", data using ($9 == 1 ? $1 : NaN):2 with points pt 2 lw 1 lc rgb 'black' "
               "title 'scheme unstable'");
  MoraPlotCommand(
      plot, "set title 'Stability of the equation'; set style fill solid border lc rgb 'white'");
  MoraPlotCommand(
      plot, "set key below; set autoscale fix; unset grid; set for [k = 1:8] linetype k lw 0.2");
  MoraPlotCommand(plot, "plot %s", command);
}

typedef struct {
  const char *key, *title, *label;
} Curve;

/* The critical value if one was sought; or else the growth rate, which Fourier analysis lacks. */
static Curve ChooseCurve(MoraCases cases)
{
  for (PetscInt i = 0; i < cases->n; i++) {
    const json_t *record = cases->record[i];
    const char   *name   = json_string_value(json_object_get(record, "critical_name"));

    if (name) return (Curve){"critical", "Where stability is first lost", name};
    if (json_object_get(record, "amplification") && !json_object_get(record, "growth_rate"))
      return (Curve){"spectral_radius", "Spectral radius of the scheme",
                     "largest factor of a step"};
  }
  return (Curve){"growth_rate", "Growth rate of the equation", "largest real part of a root"};
}

static void DrawCurve(MoraCases cases, const Axis *axis, MoraPlot *plot)
{
  const Curve curve       = ChooseCurve(cases);
  char        columns[32] = "";
  bool        finite      = false;

  MoraAppend(columns, sizeof(columns), "x %s", curve.key);
  MoraPlotBlock(plot, columns);
  for (const PetscReal *x = axis->value; x < axis->value + axis->n; x++) {
    PetscInt i = 0;

    while (MoraCasesChoice(cases, i, axis->swept)->number != *x) i++;
    const PetscReal y = MoraCasesNumber(cases, i, curve.key);

    MoraPlotRow(plot, 2, (PetscReal[]){*x, y});
    finite = finite || isfinite(y);
  }
  MoraPlotCommand(plot, "set title '%s'", curve.title);
  MoraPlotCommand(plot, "set ylabel %s; set xzeroaxis lt 7 lw 0.7", MoraPlotText(curve.label).text);
  if (finite) MoraPlotCommand(plot, "plot data using 1:2 with linespoints notitle");
  else MoraPlotCommand(plot, "plot [][-1:1] data using 1:(2) notitle");
}

static PetscErrorCode Draw(MoraCases cases, int n, const PetscInt swept[2], MoraPlot *plot)
{
  Axis      axis[2] = {{.swept = swept[0]}, {.swept = swept[1]}};
  MoraArena arena   = NULL;

  PetscFunctionBegin;
  for (int k = 0; k < n; k++) PetscCall(SetAxis(cases, &arena, plot, (char)('x' + k), &axis[k]));
  (n == 2 ? DrawCells : DrawCurve)(cases, axis, plot);
  PetscCall(MoraArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraChartPlot(MoraCases cases, MPI_Comm comm, const char *folder)
{
  PetscInt  swept[2] = {0};
  const int n        = MoraChartAxes(cases, swept);
  MoraPlot  plot     = {0};

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPlotOpen(comm, folder, "chart", 1.2, 1.2, &plot));
  if (plot.script.stream) PetscCall(Draw(cases, n, swept, &plot));
  PetscCall(MoraPlotDraw(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
