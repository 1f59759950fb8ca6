/* The places and times that the pictures of a solution show. */
#include "output/plots/scenes.h"
#include "base/checkpoint.h"
#include "problem/options/options.h"

enum {
  TIMES        = 5,
  WHOLE_POINTS = 1201, /* of a profile: more than a panel has pixels */
  ZOOM_POINTS  = 121,
  REACH        = 6,    /* a zoom spans this many widths of its layer */
  GAIN         = 10,   /* and magnifies at least this much */
  MAP_TIMES    = 201,  /* of a map over x and t: about one for two pixels */
  ZOOM_TIMES   = 101,  /* of such a map in a zoom */
  CURVE_TIMES  = 4001, /* without a domain: enough for a hundred oscillations */
  SCALAR_TIMES = 401,  /* beside fields, where each costs a whole state */
  FRAMES       = 41,
  LARGE_FRAME  = 121, /* points along an axis of a map that is animated alone */
  SMALL_FRAME  = 81,
  MOST_FRAMES  = 1000,
};

/* Relative to its place, a narrower zoom would hold too few floating-point numbers to draw. */
static const PetscReal NARROWEST = 32 * PETSC_MACHINE_EPSILON;

static PetscReal Length(const MoraScenes *s, int d)
{
  return s->model->scope.upper[d] - s->model->scope.lower[d];
}

/* `below` and `above` are the layer's widths on the two sides of its place, or 0. */
static void AddZoom(MoraScenes *s, int d, PetscReal place, PetscReal below, PetscReal above)
{
  const PetscReal span      = REACH * (below + above);
  const bool      magnifies = span * GAIN <= Length(s, d);
  const bool      resolved  = span > NARROWEST * fabs(place);

  if (s->nzooms[d] < MORA_MAX_ZOOMS && magnifies && resolved)
    s->zoom[d][s->nzooms[d]++] =
        (MoraZoom){place, fmax(-REACH * below, s->model->scope.lower[d] - place),
                   fmin(REACH * above, s->model->scope.upper[d] - place)};
}

/* The thinnest layer at each place, from left to right; then the next thicker at each end. */
static PetscErrorCode FindZooms(MoraScenes *s, int d, PetscReal end)
{
  MoraLayers layers;

  PetscFunctionBegin;
  PetscCall(MoraLayersFind(s->model, d, end, &layers));
  const MoraScales *lower = MoraLayersAtEnd(&layers, 0), *upper = MoraLayersAtEnd(&layers, 1);
  const MoraSpan   *span = layers.span, *last = span + layers.nspans - 1;

  if (lower->n && !lower->weak) AddZoom(s, d, span->at[0], 0, lower->width[0]);
  for (const MoraSpan *k = span; k < last; k++)
    AddZoom(s, d, k->at[1], k->end[1].width[0], k[1].end[0].width[0]);
  if (upper->n && !upper->weak) AddZoom(s, d, last->at[1], upper->width[0], 0);
  if (lower->n > 1 && !lower->weak) AddZoom(s, d, span->at[0], 0, lower->width[1]);
  if (upper->n > 1 && !upper->weak) AddZoom(s, d, last->at[1], upper->width[1], 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between two times since the start. */
static PetscErrorCode SpreadTimes(MoraModel model, PetscReal from, PetscReal to, PetscInt count,
                                  MoraSamples *samples)
{
  return MoraSamplesSpread(samples, MORA_T, MoraModelClock(model, from), MoraModelClock(model, to),
                           count);
}

/* Equally spaced; but a point mass spreads fastest at first, so its times double. */
static PetscErrorCode ChooseTimes(MoraSamples *base)
{
  PetscFunctionBegin;
  PetscCall(SpreadTimes(base->model, 0, base->end, base->end > 0 ? TIMES : 1, base));
  for (int k = 0; base->model->starts_as_mass && k + 1 < base->count[MORA_T]; k++)
    base->at[MORA_T][k] = MoraModelClock(base->model, ldexp(base->end, k + 1 - TIMES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills `base`, a single point at the times of the profiles. */
static PetscErrorCode ReadOptions(MoraSamples *base)
{
  const MoraScope *scope   = &base->model->scope;
  PetscReal       *through = NULL;
  PetscInt         n       = 0;

  PetscFunctionBegin;
  if (base->end > 0) PetscCall(MoraSamplesRead(base, MORA_T, "-plot_t"));
  MoraRequire(base->count[MORA_T] <= MORA_MAX_PLOT_TIMES,
              "-plot_t takes at most %d times, which a picture can tell apart",
              MORA_MAX_PLOT_TIMES);
  if (!base->count[MORA_T]) PetscCall(ChooseTimes(base));
  PetscCall(PetscSortRemoveDupsReal(&base->count[MORA_T], base->at[MORA_T]));
  if (scope->dim > 1)
    PetscCall(MoraOptionList(base->model, "-plot_through", &base->arena, &n, &through));
  MoraRequire(!n || n == scope->dim, "-plot_through takes one point, as %.*s", 2 * scope->dim - 1,
              "X,Y,Z");
  for (int d = 0; d < scope->dim; d++) {
    const PetscReal x = n ? through[d] : (scope->lower[d] + scope->upper[d]) / 2;

    MoraRequire(x >= scope->lower[d] && x <= scope->upper[d],
                "-plot_through has %s = %g, outside [%g, %g]; choose a point inside",
                base->model->scope.coordinates.name[d], x, scope->lower[d], scope->upper[d]);
    PetscCall(MoraSamplesSpread(base, d, x, x, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from `base` the lists that are still empty. */
static PetscErrorCode Complete(MPI_Comm comm, const MoraSamples *base, MoraSamples *samples)
{
  PetscFunctionBegin;
  samples->model = base->model;
  samples->end   = base->end;
  for (int v = 0; v <= MORA_T; v++) {
    if (samples->count[v] || !base->count[v]) continue;
    samples->count[v] = base->count[v];
    PetscCall(MoraArenaNew(&samples->arena, base->count[v], &samples->at[v]));
    PetscCall(PetscArraycpy(samples->at[v], base->at[v], base->count[v]));
  }
  PetscCall(MoraSamplesSetUp(comm, NULL, samples));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpreadWhole(const MoraScenes *s, int d, PetscInt count, MoraSamples *samples)
{
  return MoraSamplesSpread(samples, d, s->model->scope.lower[d], s->model->scope.upper[d], count);
}

static void FillZoom(const MoraScenes *s, int d, const MoraZoom *zoom, PetscReal x[ZOOM_POINTS])
{
  for (int i = 0; i < ZOOM_POINTS; i++)
    x[i] = fmin(fmax(zoom->origin + (zoom->from + (zoom->to - zoom->from) * i / (ZOOM_POINTS - 1)),
                     s->model->scope.lower[d]),
                s->model->scope.upper[d]);
}

static PetscErrorCode LayOutProfile(MoraScenes *s, int d)
{
  MoraSamples *profile = &s->profile[d];
  PetscReal   *x;

  PetscFunctionBegin;
  PetscCall(SpreadWhole(s, d, WHOLE_POINTS, profile));
  PetscCall(MoraArenaNew(&profile->arena, WHOLE_POINTS + s->nzooms[d] * ZOOM_POINTS, &x));
  PetscCall(PetscArraycpy(x, profile->at[d], WHOLE_POINTS));
  profile->at[d] = x;
  for (PetscInt k = 0; k < s->nzooms[d]; k++, profile->count[d] += ZOOM_POINTS)
    FillZoom(s, d, &s->zoom[d][k], x + profile->count[d]);
  PetscCall(PetscSortRemoveDupsReal(&profile->count[d], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LayOutMaps(MoraScenes *s, PetscReal end)
{
  /* Along an axis, by dimension; a box has three planes, at several times. */
  static const PetscInt points[] = {MORA_MAX_MAP_POINTS, 161, 81};
  const int             dim      = s->model->scope.dim;

  PetscFunctionBegin;
  s->nmaps = dim == 3 ? 3 : dim == 2 ? 1 : end > 0 ? 1 + s->nzooms[0] : 0;
  for (PetscInt k = 0; k < s->nmaps; k++) {
    MoraSamples *map = &s->map[k];

    for (int d = 0; d < dim; d++)
      if (d != 2 - k || dim == 1)
        PetscCall(SpreadWhole(s, d, dim == 1 && k ? ZOOM_POINTS : points[dim - 1], map));
    if (dim > 1) continue;
    if (k) FillZoom(s, 0, &s->zoom[0][k - 1], map->at[0]);
    PetscCall(SpreadTimes(s->model, 0, end, k ? ZOOM_TIMES : MAP_TIMES, map));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LayOutCurves(MPI_Comm comm, MoraScenes *s, PetscReal end)
{
  const PetscReal delay  = MoraModelLongestDelay(s->model);
  const PetscReal from[] = {0, 0, delay}, to[] = {end, end - delay, end};

  PetscFunctionBegin;
  MoraRequire(end > 0, "a steady problem without a domain has nothing to draw; leave out -plot");
  const PetscInt n = s->model->ncomponents == 1 && delay > 0 && delay < end ? 3 : 1;

  s->nmaps = n;
  for (PetscInt k = 0; k < n; k++) {
    s->map[k] = (MoraSamples){.model = s->model, .end = end};
    PetscCall(SpreadTimes(s->model, from[k], to[k], CURVE_TIMES, &s->map[k]));
    PetscCall(MoraSamplesSetUp(comm, NULL, &s->map[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A frame holds all components, so a large system has no animation unless it is asked for. */
static PetscErrorCode LayOutFrames(MPI_Comm comm, const MoraSamples *base, MoraScenes *s)
{
  const int      dim    = s->model->scope.dim;
  const bool     large  = dim == 2 && MoraPlotFields(s->model) == 1;
  const PetscInt points = dim == 1 ? MORA_MAX_MAP_POINTS : large ? LARGE_FRAME : SMALL_FRAME;
  PetscInt       n      = s->model->ncomponents <= MORA_MOST_PLOTTED ? FRAMES : 0;

  PetscFunctionBegin;
  PetscCall(MoraOptionInteger(s->model, "-plot_frames", 0, MOST_FRAMES, &n));
  MoraRequire(n != 1, "an animation needs two frames or more; -plot_frames 0 leaves it out");
  if (!n || !(base->end > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < PetscMin(dim, 2); d++) PetscCall(SpreadWhole(s, d, points, &s->frames));
  PetscCall(SpreadTimes(s->model, 0, base->end, n, &s->frames));
  PetscCall(Complete(comm, base, &s->frames));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LayOut(MPI_Comm comm, MoraSamples *base, MoraScenes *s)
{
  PetscFunctionBegin;
  if (!s->model->scope.dim) PetscFunctionReturn(LayOutCurves(comm, s, base->end));
  PetscCall(ReadOptions(base));
  for (int d = 0; d < s->model->scope.dim; d++) {
    if (!s->model->scope.moving) PetscCall(FindZooms(s, d, base->end));
    PetscCall(LayOutProfile(s, d));
    PetscCall(Complete(comm, base, &s->profile[d]));
  }
  PetscCall(LayOutMaps(s, base->end));
  for (PetscInt k = 0; k < s->nmaps; k++) PetscCall(Complete(comm, base, &s->map[k]));
  PetscCall(LayOutFrames(comm, base, s));
  if (base->end > 0 && s->model->scope.nscalars) {
    PetscCall(SpreadTimes(s->model, 0, base->end, SCALAR_TIMES, &s->scalars));
    PetscCall(Complete(comm, base, &s->scalars));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraScenesSetUp(MoraSolver solver, MoraScenes *scenes)
{
  MoraSamples base = {.model = solver->model, .end = solver->settings.end};

  PetscFunctionBegin;
  scenes->model             = solver->model;
  const PetscErrorCode code = LayOut(solver->comm, &base, scenes);
  PetscCall(MoraSamplesDestroy(&base));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The profiles, the maps, the frames and the scalars; null after the last. */
static MoraSamples *Scene(MoraScenes *s, PetscInt k)
{
  if (!s->model) return NULL;
  const PetscInt dim = s->model->scope.dim, later = k - dim - s->nmaps;

  if (later < 0) return k < dim ? &s->profile[k] : &s->map[k - dim];
  return later == 0 ? &s->frames : later == 1 ? &s->scalars : NULL;
}

PetscErrorCode MoraScenesDestroy(MoraScenes *scenes)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; Scene(scenes, k); k++) PetscCall(MoraSamplesDestroy(Scene(scenes, k)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraScenesObserve(MoraSolver solver, PetscInt step, PetscReal t, void *scenes)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; Scene(scenes, k); k++)
    if (Scene(scenes, k)->model) PetscCall(MoraSamplesObserve(solver, step, t, Scene(scenes, k)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frames and scalars that a checkpoint lacks are dropped, with their pictures. */
PetscErrorCode MoraScenesKeep(MoraScenes *scenes, MoraCheckpoint checkpoint)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; Scene(scenes, k); k++) {
    MoraSamples *s        = Scene(scenes, k);
    const bool   optional = s == &scenes->frames || s == &scenes->scalars;

    MoraCheckpointEnter(checkpoint, "%" PetscInt_FMT, k);
    if (optional && checkpoint->loading && !MoraCheckpointHas(checkpoint, "reached"))
      s->model = NULL;
    if (s->model) PetscCall(MoraSamplesKeep(s, checkpoint));
    MoraCheckpointLeave(checkpoint);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraScenesCutShort(MoraScenes *scenes, MoraSolver solver)
{
  MoraRun         run = solver->run;
  const int       dim = scenes->model->scope.dim;
  const PetscReal t   = MoraModelClock(run->model, run->t);

  PetscFunctionBegin;
  for (PetscInt k = 0; run->step > 0 && dim && k < (dim == 1 ? 1 : dim + scenes->nmaps); k++) {
    MoraSamples *s     = Scene(scenes, k);
    PetscReal   *times = s->at[MORA_T];

    if (s->next == s->count[MORA_T] || (s->next && times[s->next - 1] >= t)) continue;
    times[s->next] = t;
    PetscCall(MoraSamplesObserve(solver, run->step, t, s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
