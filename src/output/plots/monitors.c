/* The monitors over time, each in a panel of its own. */
#include "output/plots/solution.h"

enum { BINS = 1000, BASE_DIGITS = 10 }; /* a panel is less than BINS pixels wide */
/* A monitor that changes by less than this share of itself counts as an invariant. */
static const PetscReal SMALL_DRIFT = 1e-3, MARGIN = 0.04;

/* What a picture can show of a long series: the least and the largest value in each bin of rows. */
static void WriteEnvelope(MoraPlot *plot, const MoraSeries *series, PetscInt column, PetscReal base)
{
  const PetscInt bin = (series->nrows - 1) / BINS + 1;

  for (PetscInt from = 0; from < series->nrows; from += bin) {
    const PetscInt to    = PetscMin(from + bin, series->nrows);
    PetscInt       least = from, most = from;

    for (PetscInt i = from; i < to; i++) {
      if (MoraSeriesRow(series, i)[column] < MoraSeriesRow(series, least)[column]) least = i;
      if (MoraSeriesRow(series, i)[column] > MoraSeriesRow(series, most)[column]) most = i;
    }
    for (PetscInt i = from; i < to; i++)
      if (i == least || i == most || i == 0 || i == series->nrows - 1)
        MoraPlotRow(
            plot, 2,
            (PetscReal[]){MoraSeriesRow(series, i)[0], MoraSeriesRow(series, i)[column] - base});
  }
}

/* An invariant is drawn as its drift, which tics of its own size would hide. */
static void DrawMonitor(MoraPage *page, const MoraSeries *series, int k)
{
  const char     *name   = series->model->monitor[k].name;
  const PetscReal first  = MoraSeriesRow(series, 0)[1 + k];
  MoraLabel       label  = MoraLabelOfSymbol(name);
  MoraLimits      values = MORA_NO_RANGE;

  for (PetscInt i = 0; i < series->nrows; i++)
    MoraLimitsInclude(&values, MoraSeriesRow(series, i)[1 + k]);
  const bool constant  = fmax(values.to - first, first - values.from) < SMALL_DRIFT * fabs(first);
  const PetscReal base = constant && isfinite(first) ? first : 0;
  const int       block =
      MoraPlotBlock(&page->plot, "t, and %s less %s", name, MoraWriteNumber(base).text);

  WriteEnvelope(&page->plot, series, 1 + k, base);
  MoraPagePanel(page, k, 0, 0);
  if (values.from > values.to) {
    MoraLabel title = label;

    MoraLabelWords(&title, " is not a number");
    MoraPageTitle(page, title);
  }
  MoraLabelOffset(&label, base, BASE_DIGITS);
  MoraPageAxis(
      page, MORA_ACROSS,
      (MoraLimits){MoraSeriesRow(series, 0)[0], MoraSeriesRow(series, series->nrows - 1)[0]}, 0,
      MoraLabelOfSymbol("t"));
  MoraPageAxis(page, MORA_UP, (MoraLimits){values.from - base, values.to - base}, MARGIN, label);
  MoraPlotCommand(&page->plot, "plot data index %d with lines linetype 1", block);
}

PetscErrorCode MoraPlotMonitors(const MoraSeries *series, MPI_Comm comm, const char *folder)
{
  MoraPage page = {.panels = 1, .shared = {[MORA_ACROSS] = true}};

  PetscFunctionBegin;
  if (series->nrows < 2) PetscFunctionReturn(PETSC_SUCCESS);
  page.groups = (int)PetscMin(series->model->nmonitors, MORA_MOST_PLOTTED);
  PetscCall(MoraPlotOpen(comm, folder, "monitors", &page.plot));
  MoraPageBegin(&page);
  for (int k = 0; k < page.groups; k++) DrawMonitor(&page, series, k);
  PetscCall(MoraPlotDraw(&page.plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
