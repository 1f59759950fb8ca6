/* A slice is first partitioned without regard to the mesh, so that the work does not grow with it.
   Cuts are then dropped from each panel that does as well without them. */
#include "discrete/integrals/panels.h"

enum { FEWEST = 3 }; /* panels of a slice, so that no two rules agree by symmetry */
/* Bisection stops where panels are as narrow as a rounding, or if a weight is rough everywhere. */
enum { DEEPEST = 56, MOST_CUTS = 20000 };
/* A ratio of widths, or of integrals of |weight|, that no smooth weight explains. */
enum { FAR_MORE = 4 };
static const PetscReal TOLERANCE = 1e-11;  /* for each panel, relative to ∫ |weight| */
static const PetscReal PLAIN     = 1e-6;   /* for all elements together that keep a cheaper rule */
static const PetscReal SPLIT     = 0.4871; /* keeps cuts off the round places of kinks */

typedef struct {
  MoraPanels      *panels;
  MoraWeight      *weight;
  const MoraSlice *slice;
  MoraRule1D       lobatto; /* of the same order; it sees what lies next to the ends */
  MoraPlaces       corners, cuts;
} Partition;

/* Integrals of the weight w, of |w|, and of (x - origin) w. */
typedef struct {
  PetscReal origin, value, size, moment;
} Sums;

/* The points keep off the ends by a rounding, so that a jump there lies outside. */
static PetscErrorCode Add(const Partition *p, const MoraRule1D *rule, PetscReal a, PetscReal b,
                          Sums *sums)
{
  const PetscReal margin =
      PetscMin(4 * PETSC_MACHINE_EPSILON * PetscMax(fabs(a), fabs(b)), (b - a) / 2);
  PetscReal x[MORA_MAX_POINTS], f[MORA_MAX_POINTS];

  PetscFunctionBegin;
  for (PetscInt q = 0; q < rule->n; q++)
    x[q] = PetscClipInterval(a + (b - a) * rule->x[q], a + margin, b - margin);
  PetscCall(MoraWeightSample(p->weight, p->slice, rule->n, x, f));
  for (PetscInt q = 0; q < rule->n; q++) {
    const PetscReal term = (b - a) * rule->w[q] * f[q];

    sums->value += term;
    sums->size += fabs(term);
    sums->moment += (x[q] - sums->origin) * term;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The moment exposes a jump in the very middle, which every symmetric rule integrates exactly. */
static PetscReal Distance(PetscReal width, const Sums *a, const Sums *b)
{
  return fmax(fabs(a->value - b->value), fabs(a->moment - b->moment) / width);
}

/* The difference between the Gauss and the Lobatto rule, as an estimate of the error. */
static PetscErrorCode Estimate(const Partition *p, PetscReal a, PetscReal b, PetscReal *estimate)
{
  Sums gauss = {.origin = a}, lobatto = gauss;

  PetscFunctionBegin;
  PetscCall(Add(p, &p->panels->rule, a, b, &gauss));
  PetscCall(Add(p, &p->lobatto, a, b, &lobatto));
  p->panels->size = fmax(p->panels->size, fmin(gauss.size, lobatto.size));
  *estimate       = Distance(b - a, &gauss, &lobatto);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The middle one of the corners inside (a, b), or NaN. */
static PetscReal Corner(const Partition *p, PetscReal a, PetscReal b)
{
  const MoraRange inside = MoraPlacesBetween(&p->corners, a, b);

  return MoraRangeSize(inside) ? p->corners.x[(inside.begin + inside.end) / 2] : NAN;
}

/* Adaptive bisection of [a, b], which appends its cuts in ascending order. */
static PetscErrorCode Divide(Partition *p, PetscReal a, PetscReal b, int depth)
{
  const PetscReal cut      = a + SPLIT * (b - a);
  PetscReal       estimate = INFINITY;

  PetscFunctionBegin;
  if (depth == DEEPEST || p->cuts.n >= MOST_CUTS + p->panels->edges.n || cut <= a || cut >= b)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (FEWEST * (b - a) <= p->slice->to - p->slice->from) PetscCall(Estimate(p, a, b, &estimate));
  if (estimate <= TOLERANCE * p->panels->size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Divide(p, a, cut, depth + 1));
  PetscCall(MoraPlacesAdd(&p->cuts, cut));
  PetscCall(Divide(p, cut, b, depth + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DivideCells(Partition *p)
{
  const MoraPlaces *edges = &p->panels->edges;

  PetscFunctionBegin;
  for (PetscInt k = 0; k <= edges->n; k++) {
    if (k) PetscCall(MoraPlacesAdd(&p->cuts, edges->x[k - 1]));
    PetscCall(Divide(p, k ? edges->x[k - 1] : p->slice->from,
                     k < edges->n ? edges->x[k] : p->slice->to, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error on [a, b] without the cuts [begin, end); 0 if it is within the tolerance. A pulse whose
 * first moments cancel shows in |w|. */
static PetscErrorCode Error(const Partition *p, PetscReal a, PetscReal b, PetscInt begin,
                            PetscInt end, PetscReal *error)
{
  const PetscReal *cut   = p->cuts.x;
  Sums             whole = {.origin = a}, parts = whole;

  PetscFunctionBegin;
  *error = 0;
  if (begin == end) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Add(p, &p->panels->rule, a, b, &whole));
  for (PetscInt k = begin; k <= end; k++)
    PetscCall(Add(p, &p->panels->rule, k > begin ? cut[k - 1] : a, k < end ? cut[k] : b, &parts));
  *error = fmax(Distance(b - a, &whole, &parts), parts.size - FAR_MORE * whole.size);
  if (*error <= TOLERANCE * p->panels->size) *error = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends those of the cuts [begin, end) that [a, b] needs. One at a corner may do alone. */
static PetscErrorCode Keep(const Partition *p, PetscReal a, PetscReal b, PetscInt begin,
                           PetscInt end)
{
  const PetscReal corner = Corner(p, a, b);
  PetscInt        middle = (begin + end) / 2;
  PetscReal       error;

  PetscFunctionBegin;
  PetscCall(Error(p, a, b, begin, end, &error));
  if (error == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!isnan(corner)) middle = MoraPlacesBetween(&p->cuts, a, corner).end;
  PetscCall(Keep(p, a, p->cuts.x[middle], begin, middle));
  PetscCall(MoraPlacesAdd(&p->panels->cuts, p->cuts.x[middle]));
  PetscCall(Keep(p, p->cuts.x[middle], b, middle + 1, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of an element between the first n cuts that holds x. */
static void FindPanel(const Partition *p, PetscInt n, PetscReal x, PetscReal *a, PetscReal *b)
{
  const MoraAxis *axis = p->panels->axis;
  PetscReal      *cut  = p->panels->cuts.x;
  PetscReal       fraction;
  const PetscInt  e   = MoraAxisLocate(axis, x, &fraction),
                 next = MoraPlacesBetween(&(MoraPlaces){.n = n, .x = cut}, x, INFINITY).begin;

  *a = fmax(fmax(axis->breaks[e], p->slice->from), next ? cut[next - 1] : -INFINITY);
  *b = fmin(fmin(axis->breaks[e + 1], p->slice->to), next < n ? cut[next] : INFINITY);
}

/* Cut k is of no use to [a, b] if it marks no feature, and lies between far wider panels. */
static bool IsUseless(const Partition *p, PetscInt k, PetscReal a, PetscReal b)
{
  const PetscReal *cut = p->cuts.x, before = k ? cut[k - 1] : p->slice->from,
                  after = k + 1 < p->cuts.n ? cut[k + 1] : p->slice->to;

  return FAR_MORE * (b - a) < PetscMin(cut[k] - before, after - cut[k]) && isnan(Corner(p, a, b));
}

/* Adds to the panels those cuts of the slice that they need; or, given `miss`, adds none and
   measures the error. */
static PetscErrorCode Prune(const Partition *p, MoraMiss *miss)
{
  MoraPlaces    *kept = &p->panels->cuts;
  const PetscInt old  = kept->n;

  PetscFunctionBegin;
  for (PetscInt begin = 0, end; begin < p->cuts.n; begin = end) {
    PetscReal a, b, error, estimate;

    FindPanel(p, old, p->cuts.x[begin], &a, &b);
    for (end = begin + 1; end < p->cuts.n && p->cuts.x[end] < b;) end++;
    if (IsUseless(p, begin, a, b)) continue;
    if (!miss) {
      PetscCall(Keep(p, a, b, begin + (p->cuts.x[begin] == a), end));
      continue;
    }
    PetscCall(Error(p, a, b, begin, end, &error));
    PetscCall(Estimate(p, a, b, &estimate));
    miss->error += error;
    miss->shown += fmin(estimate, error);
  }
  for (PetscInt k = 0; miss && k <= p->cuts.n; k++) {
    Sums sums = {0};

    PetscCall(Add(p, &p->panels->rule, k ? p->cuts.x[k - 1] : p->slice->from,
                  k < p->cuts.n ? p->cuts.x[k] : p->slice->to, &sums));
    miss->size += sums.size;
  }
  PetscCall(PetscSortReal(kept->n, kept->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An element that needs no cuts under a finer rule than its own may still need that rule. A cut at
 * its start says so. */
static PetscErrorCode MarkForFinerRule(const Partition *p)
{
  MoraPanels      *panels = p->panels;
  const MoraPlaces old    = panels->cuts;
  const PetscReal *breaks = panels->axis->breaks, length = p->slice->to - p->slice->from;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < panels->axis->nelements; e++) {
    const PetscReal a = fmax(breaks[e], p->slice->from), b = fmin(breaks[e + 1], p->slice->to);
    Sums            plain = {.origin = a}, fine = plain;

    if (a >= b || MoraRangeSize(MoraPlacesBetween(&old, nextafter(a, -INFINITY), b))) continue;
    PetscCall(Add(p, &panels->plain, a, b, &plain));
    PetscCall(Add(p, &panels->rule, a, b, &fine));
    if (Distance(b - a, &plain, &fine) > (TOLERANCE + PLAIN * (b - a) / length) * panels->size)
      PetscCall(MoraPlacesAdd(&panels->cuts, a));
  }
  PetscCall(PetscSortReal(panels->cuts.n, panels->cuts.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of the slice, and its size. */
static PetscErrorCode FindCells(Partition *p)
{
  enum { N = MORA_MOST_SAMPLES };
  const PetscReal step = (p->slice->to - p->slice->from) / N;
  PetscReal       x[N], f[N], size = 0;

  PetscFunctionBegin;
  for (int i = 0; i < N; i++) x[i] = p->slice->from + (i + SPLIT) * step;
  PetscCall(MoraWeightSample(p->weight, p->slice, N, x, f));
  for (int i = 0; i < N; i++) size += step * fabs(f[i]);
  PetscCall(MoraWeightDivide(p->weight, p->slice, &p->panels->edges, &p->corners));
  if (p->panels->edges.n) size = p->weight->search.mean * (p->slice->to - p->slice->from);
  p->panels->size = fmax(p->panels->size, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPanelsMeasure(MoraPanels *panels, MoraWeight *weight, const MoraSlice *slice)
{
  Partition p = {.panels = panels, .weight = weight, .slice = slice};

  PetscFunctionBegin;
  const PetscErrorCode code = FindCells(&p);
  PetscCall(MoraPlacesClear(&p.corners));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPanelsRefine(MoraPanels *panels, MoraWeight *weight, const MoraSlice *slice,
                                MoraMiss *miss)
{
  Partition p = {.panels = panels, .weight = weight, .slice = slice};

  PetscFunctionBegin;
  PetscCall(MoraRuleLobatto(PetscMin(panels->rule.n + 1, MORA_MAX_POINTS), &p.lobatto));
  PetscErrorCode code = FindCells(&p);
  if (!code) code = DivideCells(&p);
  if (!code) code = Prune(&p, miss);
  if (!code && panels->plain.n < panels->rule.n) code = MarkForFinerRule(&p);
  PetscCall(MoraPlacesClear(&p.corners));
  PetscCall(MoraPlacesClear(&p.cuts));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
