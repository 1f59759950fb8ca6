/* Piecewise cubic Hermite interpolation on a tensor grid, with the slopes of splines. */
#include "formula/interpolant.h"

/* One line of the grid: n nodes, and for each interval its width and the slope of its chord. */
typedef struct {
  PetscInt   n;
  PetscReal *h, *chord, *slope, *work;
} Line;

/* The not-a-knot slope at an end is (EndValue - (h0 + h1) next slope) / h1. */
static PetscReal EndValue(const Line *l, PetscInt outer, PetscInt inner)
{
  const PetscReal h0 = l->h[outer], h1 = l->h[inner];

  return ((3 * h0 + 2 * h1) * h1 * l->chord[outer] + h0 * h0 * l->chord[inner]) / (h0 + h1);
}

/* The divided difference of second order about node i, or about the nearest inner node. */
static PetscReal SecondDifference(const Line *l, PetscInt i)
{
  i = PetscMax(1, PetscMin(i, l->n - 2));
  return (l->chord[i] - l->chord[i - 1]) / (l->h[i] + l->h[i - 1]);
}

/* Solves the tridiagonal equations that make the second derivative continuous. */
static void SplineSlopes(const Line *l)
{
  const PetscInt   last = l->n - 1;
  const PetscReal *h    = l->h;
  PetscReal       *s = l->slope, *upper = l->work;

  if (l->n < 4) { /* a line or a parabola */
    const PetscReal bend = l->n == 3 ? SecondDifference(l, 1) : 0;

    s[0] = l->chord[0] - bend * h[0];
    for (PetscInt i = 1; i <= last; i++) s[i] = l->chord[i - 1] + bend * h[i - 1];
    return;
  }
  upper[0] = (h[0] + h[1]) / h[1];
  s[0]     = EndValue(l, 0, 1) / h[1];
  for (PetscInt i = 1; i < last; i++) {
    const PetscReal pivot = 2 * (h[i - 1] + h[i]) - h[i] * upper[i - 1];

    upper[i] = h[i - 1] / pivot;
    s[i]     = (3 * (h[i] * l->chord[i - 1] + h[i - 1] * l->chord[i]) - h[i] * s[i - 1]) / pivot;
  }
  const PetscReal lower = h[last - 1] + h[last - 2];

  s[last] = (EndValue(l, last - 1, last - 2) - lower * s[last - 1]) /
            (h[last - 2] - lower * upper[last - 1]);
  for (PetscInt i = last - 1; i >= 0; i--) s[i] -= upper[i] * s[i + 1];
}

/* A cubic is monotone if its slopes lie between 0 and three times its chord's. That bound would
   flatten a smooth extremum, so it is lifted where three neighbouring second differences have one
   sign and lie within this factor of each other. */
static const PetscReal SMOOTH_RATIO = 4;

static void LimitSlopes(const Line *l)
{
  for (PetscInt i = 0; i < l->n && l->n > 3; i++) {
    const PetscInt  m = PetscMax(1, PetscMin(i, l->n - 2));
    const PetscReal a = SecondDifference(l, m - 1), b = SecondDifference(l, m),
                    c     = SecondDifference(l, m + 1);
    const PetscReal least = fmin(a, fmin(b, c)), most = fmax(a, fmax(b, c));
    const PetscReal left = l->chord[PetscMax(i - 1, 0)], right = l->chord[PetscMin(i, l->n - 2)];
    const bool      convex  = least > 0 && most <= SMOOTH_RATIO * least;
    const bool      concave = most < 0 && least >= SMOOTH_RATIO * most;

    if (convex || concave) continue;
    l->slope[i] =
        fmax(3 * fmin(0, fmax(left, right)), fmin(l->slope[i], 3 * fmax(0, fmin(left, right))));
  }
}

static void Differentiate(const MoraInterpolant *p, int axis, PetscInt total, Line line,
                          const PetscReal values[], PetscReal slopes[])
{
  const PetscReal *x      = p->node[axis];
  PetscInt         stride = 1;

  line.n = p->n[axis];
  for (int d = 0; d < axis; d++) stride *= p->n[d];
  for (PetscInt first = 0; first < total; first++) {
    if (first / stride % line.n) continue;
    for (PetscInt i = 0, at = first; i < line.n - 1; i++, at += stride) {
      line.h[i]     = x[i + 1] - x[i];
      line.chord[i] = (values[at + stride] - values[at]) / line.h[i];
    }
    SplineSlopes(&line);
    LimitSlopes(&line);
    for (PetscInt i = 0; i < line.n; i++) slopes[first + i * stride] = line.slope[i];
  }
}

PetscInt MoraFindNode(PetscInt n, const PetscReal node[], PetscReal x)
{
  PetscInt low = 0;

  while (n - low > 1) {
    const PetscInt middle = (low + n) / 2;

    if (node[middle] <= x) low = middle;
    else n = middle;
  }
  return low;
}

/* A table is extrapolated beyond its ends by this fraction of its length. */
static const PetscReal OVERHANG = 1e-4;

bool MoraInterpolantCovers(const MoraInterpolant *p, int axis, PetscReal x)
{
  const PetscReal a = p->node[axis][0], b = p->node[axis][p->n[axis] - 1],
                  slack = OVERHANG * (b - a);

  return x >= a - slack && x <= b + slack;
}

/* Derivative `order` of the Hermite basis at x: weight[is slope][end]. Returns the interval. */
static PetscInt Weigh(const MoraInterpolant *p, int axis, int order, PetscReal x,
                      PetscReal weight[2][2])
{
  static const PetscReal basis[2][2][4] = {{{1, 0, -3, 2}, {0, 0, 3, -2}},
                                           {{0, 1, -2, 1}, {0, 0, -1, 1}}};
  const PetscReal       *node           = p->node[axis];
  const PetscInt         i              = MoraFindNode(p->n[axis] - 1, node, x);
  const PetscReal        h              = node[i + 1] - node[i];
  PetscReal              power[4]       = {0}; /* of s = (x - node) / h, differentiated */
  PetscReal              s              = MoraInterpolantCovers(p, axis, x) ? 1 : NAN;

  for (int k = order; k < 4; k++, s *= (x - node[i]) / h) {
    power[k] = s;
    for (int j = 0; j < order; j++) power[k] *= (k - j) / h;
  }
  for (int k = 0; k < 4; k++) {
    const PetscReal *c = basis[k / 2][k % 2];

    weight[k / 2][k % 2] =
        (k / 2 ? h : 1) * (c[0] * power[0] + c[1] * power[1] + c[2] * power[2] + c[3] * power[3]);
  }
  return i;
}

/* The sum over the corners and slopes of the axes below `axes`. */
static PetscReal Sum(const MoraInterpolant *p, int axes, int set, PetscInt at,
                     const PetscInt interval[], PetscReal weight[][2][2])
{
  const int d   = axes - 1;
  PetscReal sum = 0;

  if (!axes) return p->data[set][at];
  for (int k = 0; k < 4; k++)
    sum += weight[d][k / 2][k % 2] *
           Sum(p, d, set | (k / 2) << d, at * p->n[d] + interval[d] + k % 2, interval, weight);
  return sum;
}

static PetscErrorCode Evaluate(void *context, PetscInt n, const PetscReal *const arguments[],
                               PetscInt nwrt, const PetscInt wrt[], PetscReal values[])
{
  const MoraInterpolant *p        = context;
  int                    order[4] = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < nwrt; k++) order[wrt[k]]++;
  for (PetscInt i = 0; i < n; i++) {
    PetscInt  interval[4];
    PetscReal weight[4][2][2];

    for (int d = 0; d < p->naxes; d++)
      interval[d] = Weigh(p, d, order[d], arguments[d][i], weight[d]);
    values[i] = Sum(p, p->naxes, 0, 0, interval, weight);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraInterpolantSetUp(MoraArena *arena, MoraInterpolant *p)
{
  PetscInt   total = 1, longest = 0;
  PetscReal *work;

  PetscFunctionBegin;
  for (int d = 0; d < p->naxes; d++) total *= p->n[d], longest = PetscMax(longest, p->n[d]);
  PetscCall(MoraArenaNew(arena, 4 * longest, &work));
  const Line line = {0, work, work + longest, work + 2 * longest, work + 3 * longest};

  for (int set = 1; set < 1 << p->naxes; set++) {
    PetscCall(MoraArenaNew(arena, total, &p->data[set]));
    Differentiate(p, __builtin_ctz((unsigned)set), total, line, p->data[set & (set - 1)],
                  p->data[set]);
  }
  p->external = (MoraExternal){p->naxes, Evaluate, p, .table = true};
  PetscFunctionReturn(PETSC_SUCCESS);
}
