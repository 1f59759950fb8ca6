/* The fields along each axis at a few times, with a zoom on each layer. */
#include "output/plots/panels.h"
#include "output/plots/solution.h"

static void NameTimes(const MoraSamples *s, MoraPage *page)
{
  for (PetscInt k = 0; s->end > 0 && k < s->next; k++) {
    MoraLabel label     = {0};
    char      style[32] = "";

    MoraPlotNameTime(s, k, MORA_LABEL_DIGITS, &label);
    MoraAppend(style, sizeof(style), "linetype %d", (int)k + 1);
    (void)MoraPageLegend(page, MORA_LINE, style, label);
  }
}

/* The whole axes have one scale. A zoom has its own, since a layer may be low. */
static void DrawQuantity(const MoraScenes *s, int q, MoraPage *page)
{
  const int  dim    = s->model->scope.dim;
  MoraLimits values = MORA_NO_RANGE;

  for (int d = 0; d < dim; d++) MoraPlotInclude(&s->profile[d], q, &values);
  for (int d = 0, panel = 0; d < dim; d++)
    for (PetscInt k = 0; k <= s->nzooms[d]; k++) {
      const MoraSubject subject = {&s->profile[d], k ? &s->zoom[d][k - 1] : NULL, q};
      MoraLabel         title   = MoraPanelNameZoom(subject, d);

      MoraPlotNamePlace(subject.samples, &title);
      MoraPagePanel(page, q, panel++, 0);
      MoraPageTitle(page, title);
      MoraPanelGraph(page, subject, d, 0, subject.samples->next,
                     k ? MoraPanelValues(subject, d) : values);
    }
}

PetscErrorCode MoraPlotProfiles(const MoraScenes *s, MPI_Comm comm, const char *folder)
{
  MoraPage page = {.groups = (int)PetscMin(MoraPlotFields(s->model), MORA_MOST_PLOTTED)};

  PetscFunctionBegin;
  if (!s->profile->next) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < s->model->scope.dim; d++) page.panels += 1 + (int)s->nzooms[d];
  page.shared[MORA_ACROSS] = page.panels == 1;
  page.shared[MORA_UP]     = page.panels > 1 && page.panels == s->model->scope.dim;
  PetscCall(MoraPlotOpen(comm, folder, "profiles", &page.plot));
  MoraPlotNameScalars(s->profile, &page);
  NameTimes(s->profile, &page);
  MoraPageBegin(&page);
  for (int q = 0; page.plot.script.stream && q < page.groups; q++) DrawQuantity(s, q, &page);
  PetscCall(MoraPlotDraw(&page.plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
