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
  for (int d = 0; d < 3; d++) PetscCall(PetscFree2(r->error[d], r->top[d]));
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

    PetscCall(PetscMalloc2(axis->nelements + 1, &r->error[d], (range.end - range.begin) * (p + 1),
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

/* The largest h^(p+1) |u^(p+1)| at the left knot of element e, with h the mean width there. */
static PetscReal Jump(const MoraRoughness *r, const PetscScalar ghosted[], int d, PetscInt e)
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
      PetscReal jump = 0;

      for (PetscInt a = 0; a <= p; a++)
        jump += to_right * right[a] * (line[a * inner + i] - line[i]) -
                to_left * left[a] * (line[(a - multiplicity) * inner + i] - line[i]);
      largest = PetscMax(largest, fabs(jump));
    }
  }
  return largest;
}

/* Turns the jumps at the knots into errors of the elements. Those of elements too thin to be cut
   go into `stuck`. */
static void JumpsToErrors(MoraRoughness *r, int d, PetscReal *stuck)
{
  const MoraAxis *axis     = &r->space->axis[d];
  const PetscReal constant = ERROR_CONSTANT / PetscPowRealInt(2 * PETSC_PI, axis->degree + 1);
  PetscReal      *error    = r->error[d];

  error[axis->nelements] = error[0];
  r->worst[d]            = 0;
  for (PetscInt e = 0; e < axis->nelements; e++) {
    PetscReal *worst =
        MoraAxisWidth(axis, e) > 2 * Thinnest(axis, axis->breaks[e]) ? &r->worst[d] : stuck;

    error[e] = constant * fmax(error[e], error[e + 1]);
    *worst   = fmax(*worst, error[e]);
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

    PetscCall(PetscArrayzero(r->error[d], axis->nelements));
    for (PetscInt e = PetscMax(space->elements[d].begin, !axis->periodic);
         e < space->elements[d].end; e++)
      if (!IsKink(axis, e)) r->error[d][e] = Jump(r, view.array, d, e);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, r->error[d], (PetscMPIInt)axis->nelements, MPIU_REAL,
                               MPI_MAX, space->comm));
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

    r->error[d][e] = fmax(r->error[d][e], allowed * PetscPowRealInt(ratio, axis->degree + 1));
    r->worst[d]    = fmax(r->worst[d], r->error[d][e]);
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

/* Two sweeps limit the slope of the widths, twice round a periodic axis. */
static void ChooseWidths(const MoraRoughness *r, int d, const MoraMeshGoal *goal, Widths width[])
{
  const MoraAxis  *axis = &r->space->axis[d];
  const PetscInt   n    = axis->nelements;
  const PetscReal *x = axis->breaks, widest = (x[n] - x[0]) / goal->fewest;

  for (PetscInt e = 0; e < n; e++) {
    const PetscReal factor = pow(goal->aim / r->error[d][e], 1.0 / (axis->degree + 1));
    const PetscReal wanted =
        fmin((x[e + 1] - x[e]) * fmin(fmax(factor, 1 / GREATEST_CUT), goal->growth), widest);

    width[e] = (Widths){fmax(wanted, Thinnest(axis, x[e])), fmax(wanted, Thinnest(axis, x[e + 1]))};
  }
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
