/* The amplification factor over wavenumber. */
#include "output/plots/amplification.h"
#include "output/plots/gnuplot.h"

enum { COLUMNS = 2 + 3 * MORA_NUM_SPEEDS };

static const char HEADER[] = "theta,wavenumber,modulus_slow,modulus_fast,phase_slow,phase_fast,"
                             "exact_phase_slow,exact_phase_fast";

/* The equation turns exp(ikx) by -Δt a k/(1 + μk²) in a step. */
static void GetRow(const MoraAmplification *factor, PetscInt m, PetscReal row[COLUMNS])
{
  const MoraMode *mode = &factor->mode[m];
  const PetscReal k    = mode->theta / factor->h;

  row[0] = mode->theta;
  row[1] = k;
  for (int s = 0; s < MORA_NUM_SPEEDS; s++) {
    row[2 + s]                   = mode->modulus[s];
    row[2 + MORA_NUM_SPEEDS + s] = mode->phase[s];
    row[2 + 2 * MORA_NUM_SPEEDS + s] =
        -factor->dt * factor->speed[s] * k / (1 + factor->mu * k * k);
  }
}

void MoraAmplificationPrintCSV(const MoraAmplification *factor, MoraCSV *csv)
{
  PetscReal row[COLUMNS];

  for (const char *name = HEADER; *name; name += strcspn(name, ","), name += *name == ',')
    MoraCSVHeading(csv, "%.*s", (int)strcspn(name, ","), name);
  MoraCSVEndRow(csv);
  for (PetscInt m = 0; m < factor->nmodes; m++) {
    GetRow(factor, m, row);
    for (int c = 0; c < COLUMNS; c++) MoraCSVNumber(csv, row[c]);
    MoraCSVEndRow(csv);
  }
}

/* The modulus may differ from 1 by 1e-10 for one wave and by 1 for another, so its distance from 1
   is drawn on a logarithmic scale, solid where the wave grows. */
static void DrawModulus(const MoraAmplification *factor, MoraPlot *plot)
{
  MoraPlotCommand(plot, "set title 'Amplification factor g: largest modulus %.7g'", factor->radius);
  MoraPlotCommand(plot, "set ylabel 'distance of |g| from 1'");
  MoraPlotCommand(plot, "set logscale y; set format y '10^{%%T}'; set yrange [1e-14:100]");
  MoraPlotCommand(plot,
                  "plot for [s=1:2] data using 1:(column(2+s) - 1) with lines lt s lw 3 title "
                  "'growth, '.speed(s), for [s=1:2] data using 1:(1 - column(2+s)) with lines lt s "
                  "dt 2 title 'decay, '.speed(s)");
}

static void DrawPhase(MoraPlot *plot)
{
  MoraPlotCommand(plot, "set title 'Phase'; set ylabel 'arg g'");
  MoraPlotCommand(plot, "unset logscale y; set format y '%%g'; set autoscale y");
  MoraPlotCommand(plot,
                  "plot for [s=1:2] data using 1:(column(4+s)) with lines lt s title 'scheme, "
                  "'.speed(s), for [s=1:2] data using 1:(column(6+s)) with lines lt s dt 3 lw 3 "
                  "title 'equation, '.speed(s)");
}

PetscErrorCode MoraAmplificationPlot(const MoraAmplification *factor, MPI_Comm comm,
                                     const char *folder)
{
  MoraPlot  plot = {0};
  PetscReal row[COLUMNS];

  PetscFunctionBegin;
  PetscCall(MoraPlotOpen(comm, folder, "amplification", 2, 1.1, &plot));
  MoraPlotBlock(&plot, HEADER);
  for (PetscInt m = 0; m < factor->nmodes; m++) {
    GetRow(factor, m, row);
    MoraPlotRow(&plot, COLUMNS, row);
  }
  MoraPlotCommand(&plot, "speed(s) = sprintf('speed %%.3g', s == 1 ? %s : %s)",
                  MoraWriteNumber(factor->speed[0]).text, MoraWriteNumber(factor->speed[1]).text);
  MoraPlotCommand(&plot, "set multiplot layout 1,2; set key below maxcolumns 2 height 1");
  MoraPlotCommand(&plot, "set xlabel 'wavenumber × h'; set xrange [0:pi]");
  MoraPlotCommand(&plot, "set xtics ('0' 0, 'π/4' pi/4, 'π/2' pi/2, '3π/4' 3*pi/4, 'π' pi)");
  DrawModulus(factor, &plot);
  DrawPhase(&plot);
  MoraPlotCommand(&plot, "unset multiplot");
  PetscCall(MoraPlotDraw(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
