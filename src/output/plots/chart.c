/* The picture of a stability chart. */
#include "output/plots/chart.h"
#include "output/chart.h"
#include "output/plots/regions.h"

#include <float.h>

/* By verdict. They are light, so that curves and marks show on them. */
static const char *const COLOURS[] = {"#d9d9d9", "#bfe0f5", "#f7f0a1", "#f3b58a"};
/* Positive values look geometric if their last gap is this many times their first. */
static const PetscReal GEOMETRIC = 5, MARGIN = 0.04;
/* Up to MOST_MARKED cases are marked by a dot. Lines of `cases` that share no values would span a
   grid with the square of their number, and beyond MOST_NODES it is not filled. */
enum { MOST_MARKED = 900, MOST_NODES = 40 * MORA_MOST_CASES };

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

static PetscReal Value(MoraCases cases, PetscInt index, const MoraChartAxis *axis)
{
  return MoraCasesChoice(cases, index, axis->swept)->number;
}

static PetscErrorCode FindValues(MoraCases cases, MoraArena *arena, MoraChartAxis *axis)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, axis->n = cases->n, &axis->value));
  for (PetscInt i = 0; i < cases->n; i++) axis->value[i] = Value(cases, i, axis);
  PetscCall(PetscSortRemoveDupsReal(&axis->n, axis->value));
  const PetscReal *v = axis->value, *last = v + axis->n - 1;

  axis->logarithmic = axis->n > 2 && v[0] > 0 && last[0] - last[-1] > GEOMETRIC * (v[1] - v[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetAxis(MoraCases cases, const MoraChartAxis *axis, MoraDirection direction,
                    PetscReal margin, MoraPage *page)
{
  (axis->logarithmic ? MoraPageLogAxis : MoraPageAxis)(
      page, direction, (MoraLimits){axis->value[0], axis->value[axis->n - 1]}, margin,
      MoraLabelOfSymbol(cases->combinations->swept[axis->swept].name.text));
}

static PetscErrorCode FillGrid(MoraCases cases, MoraArena *arena, MoraChartGrid *g)
{
  PetscFunctionBegin;
  PetscCall(MoraArenaNew(arena, g->axis[0].n * g->axis[1].n, &g->node));
  for (PetscInt i = 0; i < cases->n; i++) {
    PetscInt at[2];

    for (int d = 0; d < 2; d++)
      PetscCall(PetscFindReal(Value(cases, i, &g->axis[d]), g->axis[d].n, g->axis[d].value, DBL_MIN,
                              &at[d]));
    g->node[at[1] * g->axis[0].n + at[0]] =
        (MoraChartNode){MoraChartVerdict(cases, i), MoraCasesNumber(cases, i, "growth_rate")};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Says which verdicts occur, and whether the scheme alone grows in some case. */
static bool WriteCases(MoraCases cases, const MoraChartAxis axis[2], MoraPlot *plot, bool occurs[])
{
  bool spurious = false;

  (void)MoraPlotBlock(plot, "x y verdict(0=undecided,1=stable,2=marginal,3=unstable) growth_rate "
                            "scheme_alone_grows");
  for (PetscInt i = 0; i < cases->n; i++) {
    const MoraVerdict verdict = MoraChartVerdict(cases, i);
    const bool        grows   = MoraChartSchemeAloneGrows(cases, i);

    MoraPlotRow(plot, 5,
                (PetscReal[]){Value(cases, i, &axis[0]), Value(cases, i, &axis[1]), verdict,
                              MoraCasesNumber(cases, i, "growth_rate"), grows});
    occurs[verdict] = true;
    spurious        = spurious || grows;
  }
  return spurious;
}

#define AddClause(command, ...) MoraAppend(command, MORA_MESSAGE_SIZE, ", \\\n       " __VA_ARGS__)

/* Each polygon has a border of its own colour, which covers the seam to the next. */
static void AddRegions(const MoraChartGrid *g, const bool occurs[], MoraPage *page, char command[])
{
  for (MoraVerdict v = MORA_UNDECIDED; v <= MORA_UNSTABLE; v++) {
    const int area      = g->node ? MoraRegionsWriteArea(g, v, &page->plot) : -1;
    char      style[96] = "";

    MoraAppend(style, sizeof(style), "linecolor rgb '%s' linewidth 2 pointtype 5 pointsize 1.2",
               COLOURS[v]);
    if (area < 0 && !occurs[v]) continue;
    const int number = MoraPageLegend(page, MORA_POINTS, style, MoraLabelOfWords(MoraVerdicts[v]));

    if (area >= 0)
      AddClause(command,
                "data index %d with filledcurves closed linestyle %d, '' index %d with lines "
                "linestyle %d",
                area, number, area, number);
    else AddClause(command, "data index 0 using ($3 == %d ? $1 : NaN):2 linestyle %d", v, number);
  }
}

static void DrawRegions(MoraCases cases, const MoraChartGrid *g, MoraPage *page)
{
  char       command[MORA_MESSAGE_SIZE] = "";
  bool       occurs[MORA_UNSTABLE + 1]  = {false};
  const bool spurious                   = WriteCases(cases, g->axis, &page->plot, occurs);

  AddRegions(g, occurs, page, command);
  const int boundary = g->node ? MoraRegionsWriteBoundary(g, &page->plot) : -1;

  if (cases->n <= MOST_MARKED)
    AddClause(command,
              "data index 0 with points linetype 8 linewidth 0.5 pointtype 7 pointsize 0.2");
  if (cases->n <= MOST_MARKED && occurs[MORA_MARGINAL]) /* its region may have no width */
    AddClause(
        command,
        "data index 0 using ($3 == %d ? $1 : NaN):2 pointtype 5 pointsize 0.8 linecolor rgb '%s'",
        MORA_MARGINAL, COLOURS[MORA_MARGINAL]);
  if (boundary >= 0)
    AddClause(command, "data index %d with lines linetype 7 linewidth 2.4", boundary);
  if (spurious)
    AddClause(command, "data index 0 using ($5 == 1 ? $1 : NaN):2 with points linestyle %d",
              MoraPageLegend(page, MORA_POINTS, "linetype 7 linewidth 1 pointtype 2",
                             MoraLabelOfWords("scheme unstable")));
  MoraPageBegin(page);
  MoraPagePanel(page, 0, 0, 0);
  for (int d = 0; d < 2; d++) SetAxis(cases, &g->axis[d], d, 0, page);
  MoraPlotCommand(&page->plot, "unset grid; set style fill solid noborder");
  MoraPlotCommand(&page->plot, "plot %s", command + strspn(command, ", \\\n"));
}

typedef struct {
  const char *key, *title;
  MoraLabel   label;
  PetscReal   threshold; /* of stability; or NaN */
} Curve;

/* The critical value if one was sought; or else the growth rate, which Fourier analysis lacks. */
static Curve ChooseCurve(MoraCases cases)
{
  for (PetscInt i = 0; i < cases->n; i++) {
    const json_t *record = cases->record[i];
    const char   *name   = json_string_value(json_object_get(record, "critical_name"));

    if (name)
      return (Curve){"critical", "where stability is first lost", MoraLabelOfSymbol(name), NAN};
    if (json_object_get(record, "amplification") && !json_object_get(record, "growth_rate"))
      return (Curve){"spectral_radius", "", MoraLabelOfWords("spectral radius of the scheme"), 1};
  }
  return (Curve){"growth_rate", "", MoraLabelOfWords("growth rate"), 0};
}

static void DrawCurve(MoraCases cases, const MoraChartAxis *axis, MoraPage *page)
{
  const Curve curve  = ChooseCurve(cases);
  MoraLimits  values = MORA_NO_RANGE;

  (void)MoraPlotBlock(&page->plot, "x %s", curve.key);
  for (const PetscReal *x = axis->value; x < axis->value + axis->n; x++) {
    PetscInt i = 0;

    while (Value(cases, i, axis) != *x) i++;
    const PetscReal y = MoraCasesNumber(cases, i, curve.key);

    MoraPlotRow(&page->plot, 2, (PetscReal[]){*x, y});
    MoraLimitsInclude(&values, y);
  }
  const bool empty = values.from > values.to;

  MoraLimitsInclude(&values, curve.threshold);
  MoraPageBegin(page);
  MoraPagePanel(page, 0, 0, 0);
  MoraPageTitle(page, MoraLabelOfWords(empty ? "no case has such a value" : curve.title));
  SetAxis(cases, axis, MORA_ACROSS, MARGIN, page);
  MoraPageAxis(page, MORA_UP, values, MARGIN, curve.label);
  if (!isnan(curve.threshold))
    MoraPlotCommand(&page->plot,
                    "set arrow from graph 0, first %d rto graph 1, 0 nohead linetype 7 linewidth 1",
                    (int)curve.threshold);
  MoraPlotCommand(&page->plot, "plot data with linespoints linetype 1");
}

static PetscErrorCode Compose(MoraCases cases, int n, MoraChartGrid *g, MoraArena *arena,
                              MoraPage *page)
{
  PetscFunctionBegin;
  for (int d = 0; d < n; d++) PetscCall(FindValues(cases, arena, &g->axis[d]));
  if (n == 2 && (double)g->axis[0].n * (double)g->axis[1].n <= MOST_NODES)
    PetscCall(FillGrid(cases, arena, g));
  if (n == 2) DrawRegions(cases, g, page);
  else DrawCurve(cases, g->axis, page);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraChartPlot(MoraCases cases, json_t *let, MPI_Comm comm, const char *folder)
{
  PetscInt      swept[2] = {0};
  const int     n        = MoraChartAxes(cases, swept);
  MoraChartGrid grid     = {.axis = {{.swept = swept[0]}, {.swept = swept[1]}}};
  MoraPage      page     = {.groups = 1, .panels = 1, .shape = n == 2 ? 0.9 : 0};
  MoraArena     arena    = NULL;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPlotOpen(comm, folder, "chart", &page.plot));
  if (page.plot.script.stream) {
    json_t *fixed = json_copy(let);

    for (PetscInt i = 0; i < cases->n; i++) {
      const char *sought = json_string_value(json_object_get(cases->record[i], "critical_name"));

      if (sought) (void)json_object_del(fixed, sought);
    }
    MoraPageParameters(&page, fixed);
    json_decref(fixed);
    PetscCall(Compose(cases, n, &grid, &arena, &page));
    PetscCall(MoraArenaDestroy(&arena));
  }
  PetscCall(MoraPlotDraw(&page.plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
