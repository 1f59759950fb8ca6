/* The monitors over time, each in a panel of its own. */
#include "output/plots/gnuplot.h"
#include "output/plots/solution.h"

/* A panel is less than BINS pixels wide, and COLUMNS panels fill a page. */
enum { BINS = 1000, COLUMNS = 3 };
/* A monitor that changes by less than this share of itself counts as an invariant. */
static const PetscReal SMALL_DRIFT = 1e-3;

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
static void DrawMonitor(MoraPlot *plot, const MoraSeries *series, PetscInt k)
{
  const char     *name       = series->model->monitor[k].name;
  const PetscReal first      = MoraSeriesRow(series, 0)[1 + k];
  PetscReal       drift      = 0;
  PetscInt        finite     = 0;
  char            title[256] = "";

  for (PetscInt i = 0; i < series->nrows; i++) {
    drift = fmax(drift, fabs(MoraSeriesRow(series, i)[1 + k] - first));
    finite += isfinite(MoraSeriesRow(series, i)[1 + k]) != 0;
  }
  const bool constant = isfinite(first) && drift < SMALL_DRIFT * fabs(first);

  MoraAppend(title, sizeof(title), "%s%s", name, finite ? "" : " is not a number");
  if (constant) MoraAppend(title, sizeof(title), ": change from %.10g", first);
  const int block = MoraPlotBlock(plot, title);

  WriteEnvelope(plot, series, 1 + k, constant ? first : 0);
  MoraPlotCommand(plot, "set title %s", MoraPlotText(title).text);
  MoraPlotCommand(plot, "plot [] [%s] data index %d with lines notitle", finite ? "*:*" : "-1:1",
                  block);
}

PetscErrorCode MoraSeriesPlot(const MoraSeries *series, MPI_Comm comm, const char *folder)
{
  MoraPlot plot = {0};

  PetscFunctionBegin;
  if (series->nrows < 2) PetscFunctionReturn(PETSC_SUCCESS);
  const int n    = (int)PetscMin(series->model->nmonitors, MORA_MOST_PLOTTED);
  const int rows = (n - 1) / COLUMNS + 1, columns = (n - 1) / rows + 1;

  PetscCall(MoraPlotOpen(comm, folder, "monitors", fmax(columns, 1.4), rows, &plot));
  MoraPlotCommand(&plot, "set multiplot layout %d,%d; set xlabel 't'; set xrange [0:%s]", rows,
                  columns, MoraWriteNumber(MoraSeriesRow(series, series->nrows - 1)[0]).text);
  for (PetscInt k = 0; k < n; k++) DrawMonitor(&plot, series, k);
  PetscCall(MoraPlotDraw(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
