/* In a box, an axis gets the cuts of the slices through the weight's pulses, and then those of
   scattered slices, until many in a row need no more. That ends for any weight that is smooth or
   whose edges are parallel to the axes. An oblique edge gets even cuts instead.
 */
#include "discrete/integrals/cuts.h"

/* So many slices in a row that need no cuts end a search: the first one, and one at a later time.
 */
enum { QUIET_SLICES = 32, QUIET_SLICES_LATER = 2 };
/* An error is hidden if a second rule differs from the first by less than one part in so many of
 * it. */
enum { HIDDEN = 20 };
static const PetscInt  MOST_ADDED[]  = {0, 0, 256, 64}; /* cuts of an axis, by dimension */
static const PetscReal GREATEST_MISS = 0.02; /* relative, along the slices, with even cuts */

typedef struct {
  MoraWeight  *weight;
  MoraPanels  *panels;
  PetscReal    t;
  int          naxes, axis[3]; /* those that the weight depends on */
  PetscReal    limits[3][2];   /* ascending */
  MoraFeatures features;
  MoraPlaces   kept[3]; /* the cuts of the slices through their pulses */
} Search;

/* Coordinate d of point k of a Weyl sequence, which fills the unit cube evenly. */
static PetscReal Weyl(PetscInt k, int d)
{
  return fmod((PetscReal)(k + 1) * (PetscReal[]){0.618034, 0.414214, 0.732051, 0.316625}[d], 1);
}

static MoraSlice Along(const Search *s, int axis, const PetscReal at[3])
{
  return (MoraSlice){{at[0], at[1], at[2], s->t}, axis, s->limits[axis][0], s->limits[axis][1]};
}

/* Every other slice passes between two neighbouring cuts, and so through what these resolve. */
static MoraSlice ScatteredSlice(const Search *s, int axis, PetscInt k)
{
  PetscReal at[3];

  for (int d = 0; d < 3; d++) {
    const MoraPlaces *cuts = &s->panels[d].cuts;
    const PetscReal  *gap  = s->limits[d];

    if (k % 2 && cuts->n > 1) gap = cuts->x + (PetscInt)(Weyl(k, d + 1) * (cuts->n - 1));
    at[d] = gap[0] + (gap[1] - gap[0]) * Weyl(k, d);
  }
  return Along(s, axis, at);
}

static PetscErrorCode FindPulses(Search *s)
{
  MoraRegion region = {4, {MORA_X, MORA_Y, MORA_Z, MORA_T}, {[MORA_T] = MoraIntervalPoint(s->t)}};

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) region.side[d] = (MoraInterval){s->limits[d][0], s->limits[d][1]};
  PetscCall(MoraFeaturesFind(&s->features, s->weight->shape, &region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sizes come first, so that no slice through a mere tail is resolved for its own sake. */
static PetscErrorCode CutThroughPulses(const Search *s, int axis)
{
  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++)
    for (PetscInt k = 0; k < s->features.npulses; k++) {
      const MoraSlice slice = Along(s, axis, s->features.pulse[k].at);

      if (s->features.pulse[k].ridge) continue;
      PetscCall(pass ? MoraPanelsRefine(&s->panels[axis], s->weight, &slice, NULL)
                     : MoraPanelsMeasure(&s->panels[axis], s->weight, &slice));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts along scattered slices until `enough` in a row need none. `ended` is false if the cuts grow
   too many before that. */
static PetscErrorCode CutScattered(const Search *s, PetscInt enough, bool *ended)
{
  PetscFunctionBegin;
  *ended = true;
  for (PetscInt k = 1, quiet = 0; *ended && quiet < enough; k++, quiet++)
    for (const int *d = s->axis; d < s->axis + s->naxes; d++) {
      MoraPanels     *panels = &s->panels[*d];
      const MoraSlice slice  = ScatteredSlice(s, *d, k);
      const PetscInt  before = panels->cuts.n;

      PetscCall(MoraPanelsRefine(panels, s->weight, &slice, NULL));
      if (panels->cuts.n > before) quiet = -1, enough = QUIET_SLICES;
      if (panels->cuts.n > s->kept[*d].n + panels->axis->nelements + MOST_ADDED[s->naxes])
        *ended = false;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes back to the kept cuts, and divides a stretch into n equal parts. */
static PetscErrorCode CutEvenly(const MoraPlaces *kept, const PetscReal stretch[2], PetscInt n,
                                MoraPlaces *cuts)
{
  PetscFunctionBegin;
  PetscCall(MoraPlacesCopy(kept, cuts));
  for (PetscInt k = 0; k <= n; k++)
    PetscCall(MoraPlacesAdd(cuts, stretch[0] + (stretch[1] - stretch[0]) * k / n));
  PetscCall(PetscSortReal(cuts->n, cuts->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error must be small, and such that another rule would show it, as in the estimate of a solve.
 */
static PetscErrorCode IsErrorVisible(const Search *s, bool *visible)
{
  const PetscInt n    = QUIET_SLICES * s->naxes;
  PetscReal      size = 0, shown = 0, hidden = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    const MoraSlice slice  = ScatteredSlice(s, s->axis[k / QUIET_SLICES], k);
    MoraPanels     *panels = &s->panels[slice.axis];
    MoraMiss        miss   = {0};

    PetscCall(MoraPanelsRefine(panels, s->weight, &slice, &miss));
    *(miss.shown < miss.error / HIDDEN ? &hidden : &shown) += miss.error;
    size += miss.size;
  }
  *visible = hidden <= shown && hidden + shown <= GREATEST_MISS * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stretch that called for cuts is divided in proportion to the axis's elements, so that the
   error falls as the mesh is refined. */
static PetscErrorCode CutWithMesh(const Search *s)
{
  enum { ELEMENTS_PER_CUT = 4 }; /* at first; the cuts are doubled until the error is visible */
  PetscReal stretch[3][2];
  PetscInt  fewest  = PETSC_MAX_INT;
  bool      visible = false;

  PetscFunctionBegin;
  for (const int *d = s->axis; d < s->axis + s->naxes; d++) {
    const MoraPlaces *cuts = &s->panels[*d].cuts;

    stretch[*d][0] = cuts->n ? cuts->x[0] : s->limits[*d][0];
    stretch[*d][1] = cuts->n ? cuts->x[cuts->n - 1] : s->limits[*d][1];
    if (s->features.oblique) {
      stretch[*d][0] = fmin(stretch[*d][0], s->features.oblique_hull[*d].lower);
      stretch[*d][1] = fmax(stretch[*d][1], s->features.oblique_hull[*d].upper);
    }
    fewest = PetscMin(fewest, s->panels[*d].axis->nelements);
  }
  for (PetscInt times = 1; !visible; times *= 2) {
    MoraRequire(times == 1 || times * (fewest / ELEMENTS_PER_CUT + 1) <= MOST_ADDED[s->naxes],
                "the weight of an integral has a ridge that is not parallel to an axis, and too "
                "narrow for the mesh to see; widen it, or give more -elements");
    for (const int *d = s->axis; d < s->axis + s->naxes; d++)
      PetscCall(CutEvenly(&s->kept[*d], stretch[*d],
                          times * (s->panels[*d].axis->nelements / ELEMENTS_PER_CUT + 1),
                          &s->panels[*d].cuts));
    PetscCall(IsErrorVisible(s, &visible));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(Search *s, bool first)
{
  bool ended;

  PetscFunctionBegin;
  if (s->naxes > 1) PetscCall(FindPulses(s));
  for (const int *d = s->axis; d < s->axis + s->naxes; d++) {
    const MoraSlice slice = ScatteredSlice(s, *d, 0);

    PetscCall(CutThroughPulses(s, *d));
    PetscCall(MoraPanelsRefine(&s->panels[*d], s->weight, &slice, NULL));
    PetscCall(MoraPlacesCopy(&s->panels[*d].cuts, &s->kept[*d]));
  }
  if (s->naxes < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CutScattered(s, first ? QUIET_SLICES : QUIET_SLICES_LATER, &ended));
  if (!ended) PetscCall(CutWithMesh(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCutsFind(MoraWeight *weight, PetscReal t, PetscReal box[3][2], bool first,
                            MoraPanels panels[3])
{
  Search s = {.weight = weight, .panels = panels, .t = t};

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    s.limits[d][0] = fmin(box[d][0], box[d][1]);
    s.limits[d][1] = fmax(box[d][0], box[d][1]);
    if (weight->shape->variables & MORA_BIT(d)) s.axis[s.naxes++] = d;
    panels[d].size = 0;
    PetscCall(MoraPlacesClear(&panels[d].cuts));
  }
  const PetscErrorCode code = Find(&s, first);
  for (int d = 0; d < 3; d++) PetscCall(MoraPlacesClear(&s.kept[d]));
  PetscCall(MoraFeaturesDestroy(&s.features));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
