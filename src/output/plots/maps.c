/* The fields in colour. In a box all maps of a quantity have one scale, so that decay shows. */
#include "output/plots/panels.h"
#include "output/plots/solution.h"

static const PetscReal HISTORY_SHAPE = 0.95; /* of a map over x and t */
enum { MOST_ABREAST = 3 };                   /* of such maps */

/* Each has a scale of its own, since a layer may be low. */
static void DrawHistories(const MoraScenes *s, int nquantities, MoraPage *page)
{
  const int nmaps = (int)s->nmaps;

  page->groups              = nquantities * nmaps;
  page->panels              = 1;
  page->columns             = nmaps > 1 && nmaps <= MOST_ABREAST ? nmaps : 0;
  page->shape               = HISTORY_SHAPE;
  page->shared[MORA_ACROSS] = nmaps == 1;
  page->shared[MORA_UP]     = true;
  MoraPageBegin(page);
  for (int group = 0; group < page->groups; group++) {
    const int         k       = group % nmaps;
    const MoraSubject subject = {&s->map[k], k ? &s->zoom[0][k - 1] : NULL, group / nmaps};
    MoraLimits        values  = MORA_NO_RANGE;

    MoraPlotInclude(subject.samples, subject.quantity, &values);
    const MoraLimits colours = MoraPageColours(page, values);

    MoraPagePanel(page, group, 0, 0);
    MoraPageTitle(page, MoraPanelNameZoom(subject, MORA_X));
    MoraPanelMap(page, subject, 0, colours);
    MoraPageColourBar(page, group, colours, MoraPlotName(s->model, subject.quantity));
  }
}

/* The first map of a plane names it. */
static void DrawQuantity(const MoraScenes *s, int q, MoraPage *page)
{
  MoraLimits values = MORA_NO_RANGE;

  for (PetscInt k = 0; k < s->nmaps; k++) MoraPlotInclude(&s->map[k], q, &values);
  const MoraLimits colours = MoraPageColours(page, values);

  for (int panel = 0; panel < page->panels; panel++) {
    const MoraSamples *map   = &s->map[panel / s->map->next];
    const PetscInt     time  = panel % s->map->next;
    MoraLabel          title = {0};

    if (!time) MoraPlotNamePlace(map, &title);
    if (map->end > 0) MoraPlotNameTime(map, time, MORA_LABEL_DIGITS, &title);
    MoraPagePanel(page, q, panel, MoraPanelShape(map));
    MoraPageTitle(page, title);
    MoraPanelMap(page, (MoraSubject){map, NULL, q}, time, colours);
  }
  MoraPageColourBar(page, q, colours, MoraPlotName(s->model, q));
}

/* A box has a row of times for each of its planes, or one row of planes. */
static void DrawStates(const MoraScenes *s, int nquantities, MoraPage *page)
{
  const int  ntimes = (int)s->map->next;
  const bool planes = s->nmaps > 1;

  page->groups              = nquantities;
  page->panels              = (int)s->nmaps * ntimes;
  page->columns             = planes && ntimes > 1 ? ntimes : 0;
  page->keep_shape          = true;
  page->shared[MORA_ACROSS] = !planes;
  page->shared[MORA_UP]     = !planes || ntimes > 1;
  for (PetscInt k = 0; k < s->nmaps; k++)
    page->shape = fmax(page->shape, MoraPanelShape(&s->map[k]));
  for (PetscInt k = 0; page->columns && k < s->nmaps; k++)
    page->lower_by[k] = 1 - MoraPanelShape(&s->map[k]) / page->shape;
  MoraPlotNameScalars(s->map, page);
  MoraPageBegin(page);
  for (int q = 0; q < nquantities; q++) DrawQuantity(s, q, page);
}

PetscErrorCode MoraPlotMaps(const MoraScenes *s, MPI_Comm comm, const char *folder)
{
  const int dim  = s->model->scope.dim;
  MoraPage  page = {.bars = true};

  PetscFunctionBegin;
  if (!dim || !s->nmaps || s->map[s->nmaps - 1].next < (dim == 1 ? 2 : 1))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraPlotOpen(comm, folder, "map", &page.plot));
  if (page.plot.script.stream)
    (dim == 1 ? DrawHistories
              : DrawStates)(s, (int)PetscMin(MoraPlotFields(s->model), MORA_MOST_PLOTTED), &page);
  PetscCall(MoraPlotDraw(&page.plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
