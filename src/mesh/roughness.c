/* A local error indicator from the jumps of a spline's highest derivative, and a mesh that
   equidistributes it, after de Boor. */
#include "mesh/roughness.h"
#include "mesh/kinks.h"

/* An element is cut into at most so many at a time, since the indicator of an unresolved solution
   does not yet fall with its order. */
static const PetscReal GREATEST_CUT = 6;

/* The best smooth spline misses by 2 (h/2π)^(p+1) |u^(p+1)|. A Galerkin solution with its ends
   fixed misses by a few times that, so this stands in place of the 2. */
static const PetscReal ERROR_CONSTANT = 6;
/* Part of that is for short waves, and is left out where their frequency is known. */
static const PetscReal WAVE_CONSTANT = 3.5;

/* A solution is a sum of waves, and the shorter ones gain less from a higher degree. Each degree is
   therefore expected to leave so many times the error that it would of the main wave. */
static const PetscReal SPREAD = 1.3;
/* The height of a wave is sought over so many knots on either side. */
enum { WAVE_REACH = 2 };

/* A peak has errors of this share of the largest, on at most the second share of the axis. */
static const PetscReal PEAK_HEIGHT = 0.5, PEAK_SHARE = 0.2;
/* Its elements are cut into so many; or, at a side or a kink, graded down by the second factor. */
static const PetscReal PEAK_CUT = 4, EDGE_CUT = 12;

/* Elements of fewer units of rounding would lose too many digits of their width. Near 0, where
   rounding sets no limit, a share of the length ends the refinement towards a singularity. */
static const PetscReal FEWEST_ROUNDINGS = 200, THINNEST_SHARE = 1e-30;

/* A count that exceeds a whole number only by rounding gets no further element. */
static const PetscReal COUNT_SLACK = 1e-9;

/* Elements between two kinks, so that an ordinary knot shows their roughness. */
enum { FEWEST_IN_SPAN = 2 };

/* An element that just sees a pulse integrates it with about this error. The spline does not show
   that error, which falls with the order 2p + 2 of the Gauss rule. */
static const PetscReal SEEING_ERROR = 1e-3;

static PetscReal Thinnest(const MoraAxis *axis, PetscReal x)
{
  return fmax(FEWEST_ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(x),
              THINNEST_SHARE * (axis->breaks[axis->nelements] - axis->breaks[0]));
}

/* May the solution's p-th derivative, or a lower one, jump at this knot? */
static bool IsKink(const MoraAxis *axis, PetscInt knot)
{
  return axis->continuity && axis->continuity[knot % axis->nelements] < axis->degree;
}

PetscErrorCode MoraRoughnessDestroy(MoraRoughness *r)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++)
    PetscCall(PetscFree4(r->error[d], r->frequency[d], r->kept[d], r->top[d]));
  PetscCall(MoraSpaceDestroy(&r->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivatives are by the element's own coordinate, h^p u^(p), which cannot overflow. */
static PetscErrorCode Tabulate(MoraRoughness *r, MoraSpace space)
{
  PetscFunctionBegin;
  PetscCall(MoraRoughnessDestroy(r));
  r->space = MoraSpaceReference(space);
  for (int d = 0; d < space->dim; d++) {
    const MoraAxis *axis  = &space->axis[d];
    const MoraRange range = space->touching[d];
    const PetscInt  p     = axis->degree;

    PetscCall(PetscCalloc4(axis->nelements + 1, &r->error[d], axis->nelements + 1, &r->frequency[d],
                           axis->nelements, &r->kept[d], (range.end - range.begin) * (p + 1),
                           &r->top[d]));
    for (PetscInt e = range.begin; e < range.end; e++) {
      PetscReal knots[2 * MORA_MAX_DEGREE];

      MoraAxisKnots(axis, e, knots);
      for (PetscInt k = 0; k < 2 * p; k++) knots[k] /= MoraAxisWidth(axis, e);
      MoraSplineEvaluate(p, knots, 0, p, r->top[d] + (size_t)(e - range.begin) * (p + 1));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest h^(p+1) |u^(p+1)| at the left knot of element e, with h the mean width there.
   `height` is the largest h^p |u^(p)| on its two sides. */
static PetscReal Jump(const MoraRoughness *r, const PetscScalar ghosted[], int d, PetscInt e,
                      PetscReal *height)
{
  MoraSpace        space = r->space;
  const MoraAxis  *axis  = &space->axis[d];
  const PetscInt   p = axis->degree, multiplicity = MoraAxisMultiplicity(axis, e);
  const PetscReal *right = r->top[d] + (size_t)(e - space->touching[d].begin) * (p + 1),
                  *left  = right - (p + 1);
  const PetscReal before = MoraAxisWidth(axis, e - 1), after = MoraAxisWidth(axis, e),
                  h       = sqrt(before * after);
  const PetscReal to_left = PetscPowRealInt(h / before, p), to_right = 1 / to_left;
  PetscInt        inner = space->ncomponents, outer = 1;
  PetscReal       largest = 0;

  for (int k = 0; k < d; k++) inner *= space->ghosted[k].end - space->ghosted[k].begin;
  for (int k = d + 1; k < 3; k++) outer *= space->ghosted[k].end - space->ghosted[k].begin;
  for (PetscInt o = 0; o < outer; o++) {
    const PetscScalar *line =
        ghosted + (size_t)(o * (space->ghosted[d].end - space->ghosted[d].begin) +
                           MoraAxisFirst(axis, e) - space->ghosted[d].begin) *
                      inner;

    for (PetscInt i = 0; i < inner; i++) {
      PetscReal above = 0, below = 0;

      for (PetscInt a = 0; a <= p; a++) {
        above += right[a] * (line[a * inner + i] - line[i]);
        below += left[a] * (line[(a - multiplicity) * inner + i] - line[i]);
      }
      above *= to_right;
      below *= to_left;
      largest = PetscMax(largest, fabs(above - below));
      *height = PetscMax(*height, PetscMax(fabs(above), fabs(below)));
    }
  }
  return largest;
}

static bool MeasuresWaves(MoraSpace space)
{
  return space->dim > 1 && space->axis->stride == 1;
}

/* The jumps of a wave's p-th derivative are 2 sin(π f) times its height. Replaces the heights at
   the knots by the frequencies of the elements. */
static PetscErrorCode FindFrequencies(MoraRoughness *r, int d)
{
  const MoraAxis *axis = &r->space->axis[d];
  const PetscInt  n    = axis->nelements;
  PetscReal      *height;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &height));
  PetscCall(PetscArraycpy(height, r->frequency[d], n));
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, height, (PetscMPIInt)n, MPIU_REAL, MPI_MAX, r->space->comm));
  for (PetscInt e = 0; e < n; e++) {
    PetscReal jump = 0, highest = 0;

    for (PetscInt k = e + 1 - WAVE_REACH; k <= e + WAVE_REACH; k++) {
      if (!axis->periodic && (k < 0 || k >= n)) continue;
      jump    = fmax(jump, r->error[d][(k + n) % n]);
      highest = fmax(highest, height[(k + n) % n]);
    }
    r->frequency[d][e] = jump > 0 ? asin(fmin(jump / (2 * highest), 1)) / PETSC_PI : 0;
  }
  PetscCall(PetscFree(height));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the jumps at the knots into errors of the elements. Those of elements too thin to be cut
   go into `stuck`. */
static void JumpsToErrors(MoraRoughness *r, int d, PetscReal *stuck)
{
  const MoraAxis *axis     = &r->space->axis[d];
  const PetscReal constant = (MeasuresWaves(r->space) ? WAVE_CONSTANT : ERROR_CONSTANT) /
                             PetscPowRealInt(2 * PETSC_PI, axis->degree + 1);
  PetscReal *error = r->error[d];

  error[axis->nelements] = error[0];
  r->worst[d]            = 0;
  for (PetscInt e = 0; e < axis->nelements; e++) {
    PetscReal *worst =
        MoraAxisWidth(axis, e) > 2 * Thinnest(axis, axis->breaks[e]) ? &r->worst[d] : stuck;

    error[e] = constant * fmax(error[e], error[e + 1]) /
               PetscPowRealInt(1 - r->frequency[d][e], axis->degree + 1);
    *worst = fmax(*worst, error[e]);
  }
  r->largest = fmax(r->largest, r->worst[d]);
}

PetscErrorCode MoraRoughnessMeasure(MoraRoughness *r, MoraSpace space, Vec u)
{
  MoraView  view;
  PetscReal stuck = 0;

  PetscFunctionBegin;
  if (r->space != space) PetscCall(Tabulate(r, space));
  PetscCall(MoraViewOpen(space, u, &view));
  r->largest = 0;
  for (int d = 0; d < space->dim; d++) {
    const MoraAxis *axis = &space->axis[d];

    r->to_edges[d] = false;
    PetscCall(PetscArrayzero(r->kept[d], axis->nelements));
    PetscCall(PetscArrayzero(r->error[d], axis->nelements));
    PetscCall(PetscArrayzero(r->frequency[d], axis->nelements));
    for (PetscInt e = PetscMax(space->elements[d].begin, !axis->periodic);
         e < space->elements[d].end; e++)
      if (!IsKink(axis, e)) r->error[d][e] = Jump(r, view.array, d, e, &r->frequency[d][e]);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, r->error[d], (PetscMPIInt)axis->nelements, MPIU_REAL,
                               MPI_MAX, space->comm));
    if (MeasuresWaves(space)) PetscCall(FindFrequencies(r, d));
    else PetscCall(PetscArrayzero(r->frequency[d], axis->nelements));
    JumpsToErrors(r, d, &stuck);
  }
  PetscCall(MoraViewClose(space, &view));
  r->saturated = stuck > r->largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraRoughnessLimitWidths(MoraRoughness *r, int d, MoraInterval extent, PetscReal longest,
                              PetscReal allowed)
{
  const MoraAxis *axis = &r->space->axis[d];
  PetscReal       fraction;

  for (PetscInt e = MoraAxisLocate(axis, extent.lower, &fraction);
       e < axis->nelements && axis->breaks[e] < extent.upper; e++) {
    const PetscReal ratio = fmin(MoraAxisWidth(axis, e) / longest, GREATEST_CUT);
    const PetscReal error = allowed * PetscPowRealInt(ratio, axis->degree + 1);

    if (error > r->error[d][e]) r->error[d][e] = error, r->frequency[d][e] = 0;
    if (error > allowed) r->kept[d][e] = false;
    r->worst[d] = fmax(r->worst[d], r->error[d][e]);
  }
  r->largest = fmax(r->largest, r->worst[d]);
}

void MoraRoughnessAddPulse(MoraRoughness *r, int d, const MoraAxisPulse *pulse, PetscReal tolerance,
                           PetscReal scale)
{
  const PetscReal shrink = pow(tolerance / SEEING_ERROR, 0.5 / (r->space->axis[d].degree + 1));

  MoraRoughnessLimitWidths(r, d, pulse->extent, MoraPulseSeeingLength(pulse) * fmin(shrink, 1),
                           tolerance * scale);
}

void MoraRoughnessExcuse(MoraRoughness *r, int d, MoraInterval extent)
{
  const MoraAxis *axis = &r->space->axis[d];

  r->worst[d] = r->largest = 0;
  for (PetscInt e = 0; e < axis->nelements; e++) {
    const MoraInterval element = {axis->breaks[e], axis->breaks[e + 1]};

    if (MoraIntervalContains(extent, element)) r->error[d][e] = 0, r->kept[d][e] = true;
    r->worst[d] = fmax(r->worst[d], r->error[d][e]);
  }
  for (int k = 0; k < r->space->dim; k++) r->largest = fmax(r->largest, r->worst[k]);
}

/* Is this end of the element at a side or a kink? */
static bool IsAtEdge(const MoraAxis *axis, PetscInt e, int end)
{
  return IsKink(axis, e + end) || (!axis->periodic && (e + end) % axis->nelements == 0);
}

static bool TouchesEdge(const MoraAxis *axis, PetscInt e)
{
  return IsAtEdge(axis, e, 0) || IsAtEdge(axis, e, 1);
}

/* A peak that reaches a side or a kink stems from there. */
bool MoraRoughnessFocus(MoraRoughness *r, int d, bool expected, PetscReal aim)
{
  const MoraAxis *axis  = &r->space->axis[d];
  const PetscReal least = PEAK_HEIGHT * r->worst[d];
  PetscReal      *error = r->error[d], covered = 0;
  bool            at_edge = false;

  for (PetscInt e = 0; e < axis->nelements; e++) {
    if (error[e] < least) continue;
    covered += MoraAxisWidth(axis, e);
    at_edge = at_edge || TouchesEdge(axis, e);
  }
  const bool narrow = covered <= PEAK_SHARE * (axis->breaks[axis->nelements] - axis->breaks[0]);

  if (!narrow && !(expected && at_edge)) return false;
  r->to_edges[d] = at_edge;
  for (PetscInt e = 0; e < axis->nelements; e++) {
    const bool cut = error[e] >= least && (!at_edge || TouchesEdge(axis, e));

    if (error[e] <= aim) continue;
    error[e]           = cut ? aim * PetscPowRealInt(PEAK_CUT, axis->degree + 1) : aim;
    r->frequency[d][e] = 0;
  }
  return true;
}

/* How many times as wide an element must be for the goal. Without a frequency there is no forecast
   for another degree. A wave that is lower than the aim need not be resolved at all. */
static PetscReal Widening(const MoraRoughness *r, int d, PetscInt e, const MoraMeshGoal *goal)
{
  const PetscInt  own = r->space->axis[d].degree;
  const PetscReal f = r->frequency[d][e], miss = f / (1 - f);

  if (r->kept[d][e]) return 1;
  if (f == 0) return pow(goal->aim / r->error[d][e], 1.0 / (own + 1));
  const PetscReal gain  = goal->degree > own ? fmin(SPREAD * miss, 1) : miss;
  const PetscReal error = r->error[d][e] * PetscPowRealInt(gain, goal->degree - own);
  const PetscReal ratio = pow(goal->aim / error, 1.0 / (goal->degree + 1));

  return ratio * miss >= 1 ? ratio : ratio / (1 + f * (ratio - 1));
}

/* The widths that are wanted at the two ends of an old element. */
typedef struct {
  PetscReal left, right;
} Widths;

/* Both sides of a knot get the lesser width. Those of a kink have nothing to do with each other. */
static void Join(const MoraAxis *axis, PetscInt knot, Widths width[])
{
  const PetscInt n      = axis->nelements;
  Widths        *before = &width[(knot + n - 1) % n], *after = &width[knot % n];

  if (IsKink(axis, knot) || (!axis->periodic && knot % n == 0)) return;
  before->right = after->left = fmin(before->right, after->left);
}

/* The width that is wanted at one end of an element. Starting from the element's own makes a graded
   mesh finer with every pass. A box cannot afford that, and takes the mean with the neighbour. */
static PetscReal WidthAt(const MoraRoughness *r, int d, PetscInt e, int end, PetscReal factor)
{
  const MoraAxis *axis    = &r->space->axis[d];
  const PetscReal own     = axis->breaks[e + 1] - axis->breaks[e];
  const bool      at_edge = IsAtEdge(axis, e, end);

  if (r->to_edges[d] && factor * PEAK_CUT < 1 + COUNT_SLACK) factor = at_edge ? 1 / EDGE_CUT : 1;
  if (r->space->dim == 1 || at_edge) return factor * own;
  return factor * sqrt(own * MoraAxisWidth(axis, end ? e + 1 : e - 1));
}

/* The error of a power x^a falls no faster than the width of the first element, whatever the
   degree. So an end that is too rough is cut in proportion, and enough to last while the power
   grows. */
static void NarrowEnds(const MoraRoughness *r, int d, const MoraMeshGoal *goal, Widths width[])
{
  static const PetscReal DEEPEST_CUT = 200;
  const MoraAxis        *axis        = &r->space->axis[d];

  for (int end = 0; end < 2; end++) {
    const PetscInt  e      = end * (axis->nelements - 1);
    const PetscReal excess = r->error[d][e] / goal->aim;
    PetscReal      *wanted = end ? &width[e].right : &width[e].left;

    if (excess <= 1 || r->error[d][e] < r->error[d][end ? e - 2 : e + 2]) continue;
    *wanted = fmin(*wanted, fmax(MoraAxisWidth(axis, e) / fmin(excess * excess, DEEPEST_CUT),
                                 Thinnest(axis, axis->breaks[e + end])));
  }
}

/* Two sweeps limit the slope of the widths, twice round a periodic axis. */
static void ChooseWidths(const MoraRoughness *r, int d, const MoraMeshGoal *goal, Widths width[])
{
  const MoraAxis  *axis = &r->space->axis[d];
  const PetscInt   n    = axis->nelements;
  const PetscReal *x = axis->breaks, widest = (x[n] - x[0]) / goal->fewest;

  for (PetscInt e = 0; e < n; e++) {
    const PetscReal factor = fmin(fmax(Widening(r, d, e, goal), 1 / GREATEST_CUT), goal->growth);
    const PetscReal left   = fmin(WidthAt(r, d, e, 0, factor), widest),
                    right  = fmin(WidthAt(r, d, e, 1, factor), widest);

    width[e] = (Widths){fmax(left, Thinnest(axis, x[e])), fmax(right, Thinnest(axis, x[e + 1]))};
  }
  if (goal->singular_ends && !axis->periodic && n > 2) NarrowEnds(r, d, goal, width);
  for (int lap = 0; lap <= axis->periodic; lap++) {
    for (PetscInt e = 0; e < n; e++) {
      width[e].right = fmin(width[e].right, width[e].left + goal->slope * (x[e + 1] - x[e]));
      Join(axis, e + 1, width);
    }
    for (PetscInt e = n - 1; e >= 0; e--) {
      width[e].left = fmin(width[e].left, width[e].right + goal->slope * (x[e + 1] - x[e]));
      Join(axis, e, width);
    }
  }
}

/* With the width linear between knots, an old element holds ∫ dx / width new ones. */
static PetscReal Share(const PetscReal x[], Widths width, PetscReal *slope)
{
  const PetscReal rise = width.right - width.left;

  *slope = rise / (x[1] - x[0]);
  return *slope == 0 ? (x[1] - x[0]) / width.left : log1p(rise / width.left) / *slope;
}

/* The number of new elements in the place of n old ones. Given `breaks`, also their right ends. */
static PetscInt Equidistribute(PetscInt n, const PetscReal x[], const Widths width[],
                               PetscReal breaks[])
{
  PetscReal total = 0, slope;

  for (PetscInt e = 0; e < n; e++) total += Share(x + e, width[e], &slope);
  const PetscInt  count = (PetscInt)fmax(ceil(total - COUNT_SLACK), FEWEST_IN_SPAN);
  const PetscReal each  = total / count;
  PetscReal       ahead = each; /* from the left end of the old element to the next knot */

  if (!breaks) return count;
  for (PetscInt e = 0, k = 0; e < n; e++) {
    const PetscReal share = Share(x + e, width[e], &slope);

    while (ahead < share && k < count - 1) {
      breaks[k++] = x[e] + width[e].left * (slope == 0 ? ahead : expm1(slope * ahead) / slope);
      ahead += each;
    }
    ahead -= share;
  }
  breaks[count - 1] = x[n];
  return count;
}

/* The same for the whole axis, span by span between its kinks. */
static PetscInt Place(const MoraAxis *axis, const Widths width[], PetscReal breaks[])
{
  PetscInt count = 0;

  for (PetscInt first = 0, end = 1; first < axis->nelements; first = end++) {
    while (end < axis->nelements && !IsKink(axis, end)) end++;
    count += Equidistribute(end - first, axis->breaks + first, width + first,
                            breaks ? breaks + count : NULL);
  }
  return count;
}

PetscErrorCode MoraRoughnessRemesh(const MoraRoughness *r, int d, const MoraMeshGoal *goal,
                                   MoraMesh *mesh)
{
  const MoraAxis *axis = &r->space->axis[d];
  Widths         *width;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(axis->nelements, &width));
  ChooseWidths(r, d, goal, width);
  *mesh = (MoraMesh){.nelements = Place(axis, width, NULL)};
  if (mesh->nelements <= goal->most) {
    PetscCall(PetscMalloc1(mesh->nelements + 1, &mesh->breaks));
    mesh->breaks[0] = axis->breaks[0];
    Place(axis, width, mesh->breaks + 1);
    PetscCall(MoraMeshFitJumps(goal->data, axis->periodic, mesh));
  }
  PetscCall(PetscFree(width));
  PetscFunctionReturn(PETSC_SUCCESS);
}
