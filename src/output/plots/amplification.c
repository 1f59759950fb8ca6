/* The amplification factor over wavenumber. */
#include "output/plots/amplification.h"
#include "output/plots/page.h"

enum { COLUMNS = 2 + 3 * MORA_NUM_SPEEDS, SPEED_DIGITS = 3, RADIUS_DIGITS = 8 };
static const PetscReal MARGIN = 0.04;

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

/* A colour for each speed, and a kind of line for each curve. */
static void NameCurves(const MoraAmplification *factor, MoraPage *page)
{
  for (int s = 0; s < MORA_NUM_SPEEDS; s++) {
    MoraLabel label = {0};

    MoraLabelWords(&label, "speed ");
    MoraLabelNumber(&label, factor->speed[s], SPEED_DIGITS);
    (void)MoraPageLegend(page, MORA_LINE, s ? "linetype 2" : "linetype 1", label);
  }
  (void)MoraPageLegend(page, MORA_LINE, "linetype 7 dashtype 2", MoraLabelOfWords("decay"));
  (void)MoraPageLegend(page, MORA_LINE, "linetype 7 dashtype 3",
                       MoraLabelOfWords("phase of the equation"));
}

static MoraLabel NameFactor(const char *before, const char *after)
{
  MoraLabel label = MoraLabelOfWords(before);

  MoraLabelSymbol(&label, "g");
  MoraLabelWords(&label, "%s", after);
  return label;
}

static void BeginPanel(MoraPage *page, int k)
{
  MoraLabel label = MoraLabelOfSymbol("k");

  MoraLabelSymbol(&label, "h");
  MoraPagePanel(page, k, 0, 0);
  MoraPageAxis(page, MORA_ACROSS, (MoraLimits){0, PETSC_PI}, 0, label);
}

/* The modulus may differ from 1 by 1e-10 for one wave and by 1 for another, so its distance from 1
   is drawn on a logarithmic scale, solid where the wave grows. */
static void DrawModulus(const MoraAmplification *factor, MoraPage *page)
{
  MoraLabel title = NameFactor("largest |", "| = ");

  MoraLabelNumber(&title, factor->radius, RADIUS_DIGITS);
  BeginPanel(page, 0);
  MoraPageTitle(page, title);
  MoraPageLogAxis(page, MORA_UP, (MoraLimits){1e-14, 100}, 0,
                  NameFactor("distance of |", "| from 1"));
  MoraPlotCommand(&page->plot,
                  "plot for [s = 1:2] data using 1:(column(2 + s) - 1) with lines linetype s, \\\n"
                  "       for [s = 1:2] data using 1:(1 - column(2 + s)) with lines linetype s "
                  "dashtype 2");
}

static void DrawPhase(MoraLimits phases, MoraPage *page)
{
  BeginPanel(page, 1);
  MoraPageAxis(page, MORA_UP, phases, MARGIN, NameFactor("arg ", ""));
  MoraPlotCommand(&page->plot,
                  "plot for [s = 1:2] data using 1:4 + s with lines linetype s, \\\n"
                  "       for [s = 1:2] data using 1:6 + s with lines linetype 7 dashtype 3");
}

PetscErrorCode MoraAmplificationPlot(const MoraAmplification *factor, MPI_Comm comm,
                                     const char *folder)
{
  MoraPage   page   = {.groups = 2, .panels = 1};
  MoraLimits phases = MORA_NO_RANGE;
  PetscReal  row[COLUMNS];

  PetscFunctionBegin;
  PetscCall(MoraPlotOpen(comm, folder, "amplification", &page.plot));
  (void)MoraPlotBlock(&page.plot, "%s", HEADER);
  for (PetscInt m = 0; m < factor->nmodes; m++) {
    GetRow(factor, m, row);
    MoraPlotRow(&page.plot, COLUMNS, row);
    for (int c = 2 + MORA_NUM_SPEEDS; c < COLUMNS; c++) MoraLimitsInclude(&phases, row[c]);
  }
  NameCurves(factor, &page);
  MoraPageBegin(&page);
  DrawModulus(factor, &page);
  DrawPhase(phases, &page);
  PetscCall(MoraPlotDraw(&page.plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
