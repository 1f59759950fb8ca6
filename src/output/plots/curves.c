/* The scalars over time; and without a domain, a phase plane. */
#include "output/plots/solution.h"

/* Quantities share a panel unless the largest is this many times the smallest. */
static const PetscReal DISPARATE = 20, MARGIN = 0.04;

typedef struct {
  const MoraSamples *samples;
  PetscInt           first; /* quantity */
  int                n, block;
  MoraLimits         values[MORA_MOST_PLOTTED];
} Curves;

static bool AreAlike(const Curves *c)
{
  MoraLimits sizes = MORA_NO_RANGE;

  for (int q = 0; q < c->n; q++)
    MoraLimitsInclude(&sizes, fmax(-c->values[q].from, c->values[q].to));
  return sizes.to <= DISPARATE * sizes.from;
}

static void WriteCurves(Curves *c, MoraPlot *plot)
{
  const MoraSamples *s = c->samples;

  c->block = MoraPlotBlock(plot, "t, then each quantity");
  for (PetscInt k = 0; k < s->next; k++) {
    PetscReal row[1 + MORA_MOST_PLOTTED] = {s->at[MORA_T][k]};

    for (int q = 0; q < c->n; q++) row[1 + q] = MoraPlotValue(s, c->first + q, k, 0);
    MoraPlotRow(plot, 1 + c->n, row);
  }
}

/* There are eight colours; further curves are dashed. */
static void NameCurves(const Curves *c, MoraPage *page)
{
  for (int q = 0; q < c->n; q++) {
    char style[48] = "";

    MoraAppend(style, sizeof(style), "linetype %d dashtype %d", q + 1, 1 + q / 8);
    (void)MoraPageLegend(page, MORA_LINE, style, MoraPlotName(c->samples->model, c->first + q));
  }
}

/* The curves from number `from` to before `to`, in one panel. */
static void DrawCurves(const Curves *c, int from, int to, MoraPage *page)
{
  const MoraSamples *s      = c->samples;
  MoraLimits         values = MORA_NO_RANGE;

  for (int q = from; q < to; q++) MoraPlotInclude(s, c->first + q, &values);
  MoraPagePanel(page, from, 0, 0);
  MoraPageAxis(page, MORA_ACROSS, (MoraLimits){s->at[MORA_T][0], s->at[MORA_T][s->next - 1]}, 0,
               MoraLabelOfSymbol("t"));
  MoraPageAxis(page, MORA_UP, values, MARGIN,
               to > from + 1 ? (MoraLabel){0} : MoraPlotName(s->model, c->first + from));
  MoraPlotCommand(&page->plot, "plot for [k = %d:%d] data index %d using 1:k+1 with lines %s",
                  from + 1, to, c->block, page->nentries ? "linestyle k" : "linetype 1");
}

/* The second quantity against the first; or a lone one against its delayed value. */
static void DrawPhasePlane(const MoraScenes *s, MoraPage *page)
{
  const bool         delayed = s->nmaps > 1;
  const MoraSamples *across = &s->map[delayed], *up = &s->map[s->nmaps - 1];
  const int          block   = MoraPlotBlock(&page->plot, "the phase plane");
  MoraLabel          label[] = {MoraPlotName(s->model, 0), MoraPlotName(s->model, !delayed)};
  MoraLimits         range[] = {MORA_NO_RANGE, MORA_NO_RANGE};

  for (PetscInt k = 0; k < up->next; k++) {
    const PetscReal row[] = {MoraPlotValue(across, 0, k, 0), MoraPlotValue(up, !delayed, k, 0)};

    MoraPlotRow(&page->plot, 2, row);
    for (int d = 0; d < 2; d++) MoraLimitsInclude(&range[d], row[d]);
  }
  MoraPagePanel(page, page->groups - 1, 0, 0);
  for (int d = 0; d < 2; d++) {
    if (delayed) {
      MoraLabelWords(&label[d], "(");
      MoraLabelSymbol(&label[d], "t");
      if (!d)
        MoraLabelOffset(&label[d], up->at[MORA_T][0] - s->model->scope.start, MORA_LABEL_DIGITS);
      MoraLabelWords(&label[d], ")");
    }
    MoraPageAxis(page, d, range[d], MARGIN, label[d]);
  }
  MoraPlotCommand(&page->plot, "plot data index %d with lines linetype 7 linewidth 1.2", block);
}

PetscErrorCode MoraPlotCurves(const MoraScenes *s, MPI_Comm comm, const char *folder)
{
  const bool ordinary = !s->model->scope.dim;
  const bool phase =
      ordinary && (s->nmaps > 1 ? s->map[s->nmaps - 1].next > 1 : s->model->ncomponents > 1);
  Curves c = {.samples = ordinary ? s->map : &s->scalars, .first = MoraPlotFields(s->model)};

  PetscFunctionBegin;
  if (c.samples->next < 2) PetscFunctionReturn(PETSC_SUCCESS);
  c.n = (int)PetscMin(MoraPlotQuantities(s->model) - c.first, MORA_MOST_PLOTTED);
  for (int q = 0; q < c.n; q++) {
    c.values[q] = MORA_NO_RANGE;
    MoraPlotInclude(c.samples, c.first + q, &c.values[q]);
  }
  const int together = ordinary && AreAlike(&c) ? c.n : 1;
  MoraPage  page     = {.groups = c.n / together + phase, .panels = 1};

  PetscCall(MoraPlotOpen(comm, folder, "curves", &page.plot));
  WriteCurves(&c, &page.plot);
  if (together > 1) NameCurves(&c, &page);
  MoraPageBegin(&page);
  for (int q = 0; q < c.n; q += together) DrawCurves(&c, q, q + together, &page);
  if (phase) DrawPhasePlane(s, &page);
  PetscCall(MoraPlotDraw(&page.plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
