/* Where the layers are along an axis, and the regime. A and B are as in probe.h. */
#include "mesh/layers/layers.h"
#include "formula/shifted.h"
#include "mesh/layers/jumps.h"
#include "mesh/layers/shifts.h"

enum {
  POINTS        = MORA_PROBE_POINTS,
  ZERO_SCANS    = 12, /* each narrows a zero 64 times; together they pass double precision */
  LOOSEST_BOUND = 8   /* times the widest layer; a mesh by a looser one would waste its fine part */
};

/* Without shifts, more inner layers than so many spans have room for are left to the error control.
   A shift repeats a layer as often as it fits into the domain. */
enum { USUAL_SPANS = 8 };
/* A repetition within so many widths of a layer is a part of that. */
static const PetscReal SAME_LAYER = 4;

/* Places closer than this share of the axis are one. */
static const PetscReal SAME_PLACE = 1e-9;

/* Extremes over the whole domain. */
typedef struct {
  PetscReal least, most; /* of A */
  PetscReal ratio;       /* the least B / |A| */
  PetscReal reaction;    /* the least B */
} Extremes;

typedef struct {
  MoraArena   arena;
  int         nprobes, ndiffusing;
  MoraProbe  *probe;
  PetscReal   lower, upper;
  Extremes    extremes;
  MoraJumps   jumps;
  MoraModel   model;
  int         axis;
  MoraExprSet places; /* of the shifted values */
} Search;

/* The layers at one end of a span, over all unknowns and lines. */
static PetscErrorCode ExamineEnd(const Search *s, MoraSpan *span, int end)
{
  PetscFunctionBegin;
  for (const MoraProbe *probe = s->probe; probe < s->probe + s->nprobes; probe++)
    for (int line = 0; line < probe->nlines; line++)
      PetscCall(MoraScalesMeasure(probe, line, span, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Narrows down a place between `from` and `to` where A rises through 0. */
static PetscErrorCode FindZero(const MoraProbe *probe, int line, PetscReal from, PetscReal to,
                               PetscReal *zero)
{
  PetscReal   x[POINTS];
  MoraBalance balance[POINTS];

  PetscFunctionBegin;
  for (int round = 0; round < ZERO_SCANS; round++) {
    int i = 1;

    PetscCall(MoraProbeScan(probe, line, from, to, x, balance));
    while (i < POINTS - 1 && !(balance[i].A >= 0)) i++;
    from = x[i - 1], to = x[i];
  }
  *zero = to;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts the span that holds x, unless an end of it is as good. False if there are too many cuts. */
static bool Cut(const Search *s, MoraLayers *layers, PetscReal x, PetscReal width)
{
  int k = 0;

  while (k < layers->nspans - 1 && layers->span[k].at[1] < x) k++;
  if (x - layers->span[k].at[0] < width || layers->span[k].at[1] - x < width) return true;
  if (layers->nspans == (s->places.n ? MORA_MAX_SPANS : USUAL_SPANS)) return false;
  for (int j = layers->nspans++; j > k; j--) layers->span[j] = layers->span[j - 1];
  layers->span[k].at[1] = layers->span[k + 1].at[0] = x;
  return true;
}

/* Notes the extremes along a line, and cuts the axis where the flow meets in a layer. */
static PetscErrorCode ExamineLine(Search *s, const MoraProbe *probe, int line, MoraLayers *layers)
{
  Extremes   *e = &s->extremes;
  PetscReal   x[POINTS], zero;
  MoraBalance balance[POINTS];

  PetscFunctionBegin;
  PetscCall(MoraProbeScan(probe, line, s->lower, s->upper, x, balance));
  for (int i = 0; i < POINTS; i++) {
    const MoraBalance here = balance[i];

    *e                    = (Extremes){fmin(e->least, here.A), fmax(e->most, here.A),
                                       fmin(e->ratio, here.B / fabs(here.A)), fmin(e->reaction, here.B)};
    const bool flows_meet = i > 0 && balance[i - 1].A < 0 && here.A >= 0;

    if (!flows_meet || layers->astray) continue;
    const PetscReal slope = (here.A - balance[i - 1].A) / (x[i] - x[i - 1]);
    const PetscReal width = 1 / sqrt(slope);

    /* Outside the layer the solution goes like |x - zero|^(B / slope). */
    const bool smooth = here.B >= MORA_SMOOTH * slope,
               wide   = width * MORA_THIN >= s->upper - s->lower;

    if (smooth || wide) continue;
    PetscCall(FindZero(probe, line, x[i - 1], x[i], &zero));
    layers->astray = !Cut(s, layers, zero, width);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With P = min |A| and Q = min B/|A|, the test αμ² <= γε of the theory of two small parameters
   reads P <= Q. The widths are then 1/sqrt(PQ) at both ends, and otherwise 1/P at the outflow and
   1/Q at the inflow. */
static MoraRegime Classify(const Extremes *e, PetscReal bound[2])
{
  const PetscReal P = fmin(fabs(e->least), fabs(e->most)), Q = e->ratio;

  if (e->least == 0 && e->most == 0) {
    bound[0] = bound[1] = 1 / sqrt(e->reaction);
    return MORA_NO_CONVECTION;
  }
  if (e->least <= 0 && e->most >= 0) return MORA_TURNING;
  bound[e->most < 0] = P <= Q ? 1 / (sqrt(P) * sqrt(Q)) : 1 / P;
  bound[e->most > 0] = P <= Q ? bound[e->most < 0] : 1 / Q;
  return P <= Q ? MORA_REACTION_DOMINATED : MORA_CONVECTION_DOMINATED;
}

/* Bounds over the whole domain say little of a layer if a coefficient nearly vanishes elsewhere. */
static bool BoundsFit(MoraLayers *layers, const PetscReal bound[2])
{
  for (int end = 0; end < 2; end++) {
    const MoraScales *scales = MoraLayersAtEnd(layers, end);

    if (scales->n > 1 && scales->width[0] * MORA_THIN * MORA_THIN < bound[end]) return false;
    if (scales->n && bound[end] > LOOSEST_BOUND * scales->width[scales->n - 1]) return false;
  }
  return true;
}

static PetscErrorCode CreateProbes(MoraModel model, int axis, PetscReal end, Search *s,
                                   bool weak[2])
{
  const int   parts = model->scope.complex_unknowns ? 2 : 1;
  MoraClosure closure;

  PetscFunctionBegin;
  PetscCall(MoraClosureFind(model, &s->arena, &closure));
  PetscCall(MoraArenaNew(&s->arena, 2 * model->nfields, &s->probe));
  for (int c = 0; c < model->nfields; c += parts) {
    const int before = s->nprobes;

    for (int coupled = 0; coupled <= (model->nfields > parts || model->reaches); coupled++) {
      PetscCall(MoraProbeCreate(model, &closure, c, axis, end, coupled, &s->probe[s->nprobes]));
      if (s->probe[s->nprobes].program) s->nprobes++;
    }
    if (s->nprobes == before) continue;
    s->ndiffusing++;
    for (int k = 0; k < 2; k++) {
      MoraExpr slope = closure.natural[2 * axis + k][c][1];

      weak[k] = weak[k] && (slope ? MoraIsZero(slope) : closure.pole[2 * axis + k][c].singular);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsCut(const MoraLayers *layers, PetscReal x, PetscReal slack)
{
  for (int k = 0; k < 2 * layers->nspans; k++)
    if (fabs(layers->span[k / 2].at[k % 2] - x) < slack) return true;
  return false;
}

/* A jump makes a layer only if the diffusion is small there. A flow may have `carried` it off. */
static PetscErrorCode CutAtJump(const Search *s, PetscReal x, bool carried, MoraLayers *layers)
{
  const PetscReal slack   = SAME_PLACE * (s->upper - s->lower);
  MoraSpan        trial[] = {{.at = {s->lower, x}}, {.at = {x, s->upper}}};
  PetscReal       width   = INFINITY;

  PetscFunctionBegin;
  if (IsCut(layers, x, slack)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 2; k++) {
    PetscCall(ExamineEnd(s, &trial[k], 1 - k));
    if (trial[k].end[1 - k].n) width = fmin(width, trial[k].end[1 - k].width[0]);
  }
  if (isinf(width)) PetscFunctionReturn(PETSC_SUCCESS);
  if (carried) layers->astray = true;
  else if (!Cut(s, layers, x, s->places.n ? SAME_LAYER * width : slack)) layers->crowded = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a shift reads an inner layer, it repeats that. */
static PetscErrorCode CutAtEchoes(Search *s, MoraLayers *layers)
{
  PetscReal cut[MORA_MAX_SPANS], *echo;
  PetscInt  n;

  PetscFunctionBegin;
  for (int before = 1; before < layers->nspans;) {
    before = layers->nspans;
    for (int k = 1; k < before; k++) cut[k - 1] = layers->span[k].at[0];
    for (PetscInt j = 0; j < s->places.n; j++) {
      PetscCall(MoraPlaceFindCrossingsBetween(&s->arena, s->places.item[j], s->axis,
                                              (MoraLevels){.n = before - 1, .x = cut}, s->lower,
                                              s->upper, &n, &echo));
      for (PetscInt k = 0; k < n; k++) PetscCall(CutAtJump(s, echo[k], false, layers));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureSpans(const Search *s, MoraLayers *layers)
{
  PetscFunctionBegin;
  for (int k = 0; k < 2 * layers->nspans; k++)
    PetscCall(ExamineEnd(s, &layers->span[k / 2], k % 2));
  for (int k = 0; s->places.n && k < layers->nspans; k++)
    PetscCall(MoraShiftsAddScales(s->model, s->axis, &layers->span[k]));
  MoraShiftsRepeatScales(&s->places, s->axis, SAME_PLACE * (s->upper - s->lower), layers->nspans,
                         layers->span);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Examine(Search *s, MoraLayers *layers)
{
  const MoraLayers whole = *layers;

  PetscFunctionBegin;
  for (const MoraProbe *probe = s->probe; probe < s->probe + s->nprobes; probe++)
    for (int line = 0; line < probe->nlines; line++) PetscCall(ExamineLine(s, probe, line, layers));
  if (layers->astray) { /* the cuts follow no fixed place, so they are undone */
    *layers        = whole;
    layers->astray = true;
  }
  for (const MoraProbe *probe = s->probe; probe < s->probe + s->nprobes; probe++)
    if (probe->nonlinear && layers->nspans > 1) layers->astray = true;
  PetscReal        bound[2] = {0};
  const MoraRegime regime   = Classify(&s->extremes, bound);
  const bool       flowing  = regime == MORA_CONVECTION_DOMINATED || regime == MORA_TURNING;

  for (PetscInt j = 0; j < s->jumps.n; j++) /* those of `initial` alone do not last */
    PetscCall(CutAtJump(s, s->jumps.at[j], flowing && j >= s->jumps.lasting, layers));
  PetscCall(CutAtEchoes(s, layers));
  PetscCall(MeasureSpans(s, layers));
  if (!MoraLayersAny(layers)) PetscFunctionReturn(PETSC_SUCCESS);
  layers->regime = regime;
  if (s->ndiffusing == 1 && !s->places.n && BoundsFit(layers, bound))
    memcpy(layers->bound, bound, sizeof(bound));
  /* Where the flow runs into a jump of the data, only the slope has a layer. */
  for (int k = 1; k < layers->nspans && layers->regime == MORA_CONVECTION_DOMINATED; k++)
    (s->extremes.most < 0 ? &layers->span[k - 1].end[1] : &layers->span[k].end[0])->weak = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLayersFind(MoraModel model, int axis, PetscReal end, MoraLayers *layers)
{
  Search s       = {.lower    = model->scope.lower[axis],
                    .upper    = model->scope.upper[axis],
                    .extremes = {INFINITY, -INFINITY, INFINITY, INFINITY},
                    .model    = model,
                    .axis     = axis};
  bool   weak[2] = {true, true};

  PetscFunctionBegin;
  *layers = (MoraLayers){.nspans = 1, .span = {{.at = {s.lower, s.upper}}}};
  if (model->periodic[axis]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscErrorCode code = CreateProbes(model, axis, end, &s, weak);
  if (!code) code = MoraJumpsFind(model, axis, &s.arena, &s.jumps);
  if (!code) code = MoraShiftsFindPlaces(model, axis, &s.arena, &s.places);
  if (!code) code = Examine(&s, layers);
  for (int k = 0; k < s.nprobes; k++) PetscCall(MoraProbeDestroy(&s.probe[k]));
  PetscCall(MoraArenaDestroy(&s.arena));
  PetscCall(code);
  for (int k = 0; k < 2; k++) MoraLayersAtEnd(layers, k)->weak = weak[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraLayersAny(const MoraLayers *layers)
{
  for (int k = 0; k < 2 * layers->nspans; k++)
    if (layers->span[k / 2].end[k % 2].n) return true;
  return false;
}

const char *MoraRegimeName(MoraRegime regime)
{
  static const char *const names[] = {"no layers", "no convection", "reaction-dominated",
                                      "convection-dominated", "turning point"};

  return names[regime];
}
