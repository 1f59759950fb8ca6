/* The fields over time, with one scale for all frames. */
#include "output/plots/panels.h"
#include "output/plots/solution.h"

enum { MOST_SHOWN = 3, TIME_DIGITS = 4 }; /* quantities, side by side */

static void DrawPanel(MoraSubject subject, PetscInt frame, MoraLimits values, MoraPage *page)
{
  const MoraSamples *s     = subject.samples;
  MoraLabel          title = {0};

  MoraPlotNameTime(s, frame, TIME_DIGITS, &title);
  MoraPlotNamePlace(s, &title);
  MoraPagePanel(page, (int)subject.quantity, 0, 0);
  MoraPageTitle(page, title);
  if (!page->bars) {
    MoraPanelGraph(page, subject, MORA_X, frame, 1, values);
    return;
  }
  const MoraLimits colours = MoraPageColours(page, values);

  MoraPanelMap(page, subject, frame, colours);
  MoraPageColourBar(page, (int)subject.quantity, colours, MoraPlotName(s->model, subject.quantity));
}

static void DrawFrames(const MoraSamples *s, MoraPage *page)
{
  MoraLimits values[MOST_SHOWN] = {{0}};

  for (int q = 0; q < page->groups; q++) {
    values[q] = MORA_NO_RANGE;
    MoraPlotInclude(s, q, &values[q]);
  }
  for (PetscInt frame = 0; frame < s->next; frame++) {
    MoraPageBegin(page);
    for (int q = 0; q < page->groups; q++)
      DrawPanel((MoraSubject){s, NULL, q}, frame, values[q], page);
  }
}

PetscErrorCode MoraPlotAnimation(const MoraScenes *scenes, MPI_Comm comm, const char *folder)
{
  const MoraSamples *s = &scenes->frames;

  PetscFunctionBegin;
  if (s->next < 2) PetscFunctionReturn(PETSC_SUCCESS);
  const bool maps = s->model->scope.dim > 1;
  MoraPage   page = {.plot       = {.animated = true},
                     .groups     = (int)PetscMin(MoraPlotFields(s->model), MOST_SHOWN),
                     .panels     = 1,
                     .shape      = MoraPanelShape(s),
                     .keep_shape = maps,
                     .bars       = maps,
                     .shared     = {true, maps}};

  if (!maps || page.shape >= 1) page.columns = page.groups; /* a small frame is drawn sooner */
  PetscCall(MoraPlotOpen(comm, folder, "animation", &page.plot));
  if (page.plot.script.stream) DrawFrames(s, &page);
  PetscCall(MoraPlotDraw(&page.plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
