/* A kept solution and its derivatives at points: u(x, t) = Σ w_k(t) U_kj B_j(x, t), with the
   Lagrange polynomials w of the step that covers t. The splines B depend on t if the knots or the
   ends move. */
#include "base/handle.h"
#include "solve/solution/solution.h"
#include "solve/solution/taylor.h"
#include "space/motion.h"

/* A place or a time may miss its range by this share, as the last of equal parts does. */
static const PetscReal SLACK = 4 * PETSC_MACHINE_EPSILON;
/* The same for a moving end, which has the rounding errors of a solve. */
static const PetscReal END_SLACK = 1e-10;

typedef struct {
  const char *text;
  PetscInt    component;
  bool        scalar;
  int         order[MORA_T + 1];
} Quantity;

/* The solution at one time. */
typedef struct {
  const MoraKeptStep *step;
  MoraTaylor          weight[MORA_MAX_NODES];
  MoraAxis            axis[3];
  MoraTaylor          left, length; /* of a moving interval */
} Instant;

/* The splines that do not vanish at one place. */
typedef struct {
  PetscInt  width[3];
  size_t    offset[3][MORA_MAX_DEGREE + 1];
  PetscReal value[3][MORA_MAX_DEGREE + 1];
} Stencil;

/* Counts what follows the name of an unknown: nothing, primes, or subscripts. */
static bool ReadOrders(MoraSolution s, const char *rest, int order[MORA_T + 1])
{
  memset(order, 0, (MORA_T + 1) * sizeof(*order));
  if (!rest[strspn(rest, "'")]) {
    order[s->kept.dim ? MORA_X : MORA_T] = (int)strlen(rest);
    return !*rest || s->kept.dim == 1 || (!s->kept.dim && !s->kept.steady);
  }
  if (*rest++ != '_' || !*rest) return false;
  while (*rest) {
    const int v = MoraTakeVariable(&s->kept.coordinates, &rest);

    if (v < 0 || (v == MORA_T ? s->kept.steady : v >= s->kept.dim)) return false;
    order[v]++;
  }
  return true;
}

/* An equation of a higher order in time has its lower rates as unknowns, which are more accurate
   than derivatives of the dense output. */
static PetscErrorCode ReadQuantity(MoraSolution s, const char *text, Quantity *q)
{
  char     names[MORA_MESSAGE_SIZE] = "";
  PetscInt found                    = -1;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < s->kept.nunknowns; k++) {
    const size_t length = strlen(s->kept.name[k]);
    const bool   longer = found < 0 || length > strlen(s->kept.name[found]);

    if (longer && !strncmp(text, s->kept.name[k], length) && ReadOrders(s, text + length, q->order))
      found = k;
  }
  for (PetscInt k = 0; found < 0 && k < s->kept.nunknowns; k++)
    MoraAppend(names, sizeof(names), "%s%s", k ? ", " : "", s->kept.name[k]);
  MoraRequire(found >= 0, "'%s' is neither an unknown nor a derivative of one; choose among %s",
              text, names);
  (void)ReadOrders(s, text + strlen(s->kept.name[found]), q->order);
  const int rates = PetscMin(q->order[MORA_T], s->kept.unknown[found].rates);

  q->text      = text;
  q->scalar    = found >= s->kept.nunknowns - s->kept.nscalars;
  q->component = (s->kept.unknown[found].first + rates) * s->kept.parts;
  q->order[MORA_T] -= rates;
  MoraRequire(!q->scalar || !(q->order[MORA_X] + q->order[MORA_Y] + q->order[MORA_Z]),
              "'%s' is a scalar, and has no derivative in space", s->kept.name[found]);
  MoraRequire(q->order[MORA_T] <= MORA_MOST_RATES,
              "'%s' has too many derivatives in time; the most is %d", text,
              MORA_MOST_RATES + rates);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsWithin(PetscReal x, PetscReal from, PetscReal to)
{
  const PetscReal slack = SLACK * fmax(fabs(from), fabs(to));

  return x >= from - slack && x <= to + slack;
}

/* The first step that ends at or after t. The state at the start has no rates. */
static const MoraKeptStep *FindStep(MoraSolution s, PetscReal t, bool rates)
{
  PetscInt high = s->kept.nsteps - 1, low = rates && high && s->kept.step->n == 1;

  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (s->kept.step[middle].end < t) low = middle + 1;
    else high = middle;
  }
  return &s->kept.step[low];
}

static PetscErrorCode MakeRoom(MoraSolution s, PetscInt n)
{
  PetscFunctionBegin;
  if (n <= s->room) PetscFunctionReturn(PETSC_SUCCESS);
  s->room = 0;
  PetscCall(PetscFree(s->breaks));
  PetscCall(PetscMalloc1(n, &s->breaks));
  s->room = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void InterpolateEnds(const MoraKeptEnds *ends, MoraTaylor share, Instant *at)
{
  MoraTaylor weight[MORA_MAX_NODES];

  MoraTaylorLagrange(ends->n, ends->node, share, weight);
  at->left             = MoraTaylorLine(share.order, ends->at[0][0], 0);
  at->length           = MoraTaylorLine(share.order, ends->at[0][1] - ends->at[0][0], 0);
  const PetscReal left = at->left.c[0], length = at->length.c[0];

  for (PetscInt k = 1; k < ends->n; k++) { /* as changes, so that a fixed end stays exact */
    at->left   = MoraTaylorAdd(at->left, ends->at[k][0] - left, weight[k]);
    at->length = MoraTaylorAdd(at->length, ends->at[k][1] - ends->at[k][0] - length, weight[k]);
  }
}

/* With derivatives in time up to `order`. */
static PetscErrorCode FindInstant(MoraSolution s, PetscReal t, int order, Instant *at)
{
  const PetscReal first = s->kept.times[0], last = s->kept.times[s->kept.ntimes - 1];

  PetscFunctionBegin;
  MoraRequire(IsWithin(t, first, last), "t = %s lies outside [%s, %s], where the solution is kept",
              MoraWriteNumber(t).text, MoraWriteNumber(first).text, MoraWriteNumber(last).text);
  const MoraKeptStep *step    = FindStep(s, t - s->kept.start, order > 0);
  const PetscReal     elapsed = PetscClipInterval(t - s->kept.start, step->start, step->end);
  const PetscReal     dt      = step->n > 1 ? step->end - step->start : 1;
  const MoraTaylor    share   = MoraTaylorLine(order, (elapsed - step->start) / dt, 1 / dt);

  at->step = step;
  MoraTaylorLagrange(step->n, step->node, share, at->weight);
  if (step->ends) InterpolateEnds(step->ends, share, at);
  for (int d = 0; d < s->kept.dim; d++) at->axis[d] = step->axis[d];
  if (s->kept.dim != 1 || !step->axis->velocity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MakeRoom(s, step->axis->nelements + 1));
  for (PetscInt k = 0; k <= step->axis->nelements; k++)
    s->breaks[k] = step->axis->breaks[k] + (elapsed - step->end) * step->axis->velocity[k];
  at->axis->breaks = s->breaks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A derivative beyond the degree would be 0, whatever the solution. */
static PetscErrorCode RequireDegrees(MoraSolution s, const Quantity *q, const Instant *at)
{
  PetscFunctionBegin;
  for (int d = 0; d < s->kept.dim; d++)
    MoraRequire(q->order[d] <= at->axis[d].degree,
                "splines of degree %d have no '%s'; solve with -degree %d or more",
                (int)at->axis[d].degree, q->text, q->order[d] + 2);
  MoraRequire(q->order[MORA_T] < at->step->n,
              "steps of degree %d in time have no '%s'; solve with -ts_type radau and "
              "-ts_radau_stages %d or more",
              (int)at->step->n - 1, q->text, q->order[MORA_T] + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Σ U_j B_j for one component, whose first coefficient is given. */
static PetscReal Contract(const Stencil *stencil, const PetscReal coefficients[])
{
  PetscReal sum = 0;

  for (PetscInt k = 0; k < stencil->width[2]; k++)
    for (PetscInt j = 0; j < stencil->width[1]; j++) {
      const PetscReal *line  = coefficients + stencil->offset[2][k] + stencil->offset[1][j];
      PetscReal        along = 0;

      for (PetscInt i = 0; i < stencil->width[0]; i++)
        along += stencil->value[0][i] * line[stencil->offset[0][i]];
      sum += stencil->value[2][k] * stencil->value[1][j] * along;
    }
  return sum;
}

/* Adds the stencil's part, with the Taylor coefficient `order` of the weights. */
static void Accumulate(const Instant *at, const Stencil *stencil, const Quantity *q, int order,
                       int parts, PetscReal values[])
{
  for (PetscInt k = 0; k < at->step->n; k++) {
    const PetscReal weight = at->weight[k].c[order];

    for (int part = 0; part < parts && weight != 0; part++)
      values[part] += weight * Contract(stencil, at->step->value[k] + q->component + part);
  }
}

/* Chooses the splines along one axis at x, and returns their element. */
static PetscInt Locate(const MoraAxis *axis, size_t stride, PetscReal x, int d, Stencil *stencil,
                       PetscReal *fraction)
{
  const PetscInt element = MoraAxisLocate(
      axis, PetscClipInterval(x, axis->breaks[0], axis->breaks[axis->nelements]), fraction);

  stencil->width[d] = axis->degree + 1;
  for (PetscInt i = 0, j = MoraAxisFirst(axis, element); i <= axis->degree; i++, j++)
    stencil->offset[d][i] = stride * (size_t)(j < axis->size ? j : j % axis->size);
  return element;
}

/* On an interval whose knots or ends move, the splines at a fixed place are series in time too. */
static void EvaluateMoving(MoraSolution s, const Quantity *q, const Instant *at, PetscReal x,
                           Stencil *stencil, PetscReal values[])
{
  const MoraAxis *axis  = at->axis;
  const int       order = q->order[MORA_T];
  MoraTaylor      place = MoraTaylorLine(order, x, 0);
  MoraTaylor      moving[2 * MORA_MAX_DEGREE], splines[MORA_MAX_DEGREE + 1];
  PetscReal       knots[2 * MORA_MAX_DEGREE], velocities[2 * MORA_MAX_DEGREE] = {0}, fraction;

  if (at->step->ends) {
    place                 = MoraTaylorDivide(MoraTaylorAdd(place, -1, at->left), at->length);
    const PetscReal slack = END_SLACK + SLACK * fabs(x) / at->length.c[0];

    if (!(at->length.c[0] > 0 && place.c[0] >= -slack && place.c[0] <= 1 + slack)) {
      for (int part = 0; part < s->kept.parts; part++) values[part] = NAN;
      return;
    }
  }
  const PetscInt element =
      Locate(axis, (size_t)s->kept.ncomponents, place.c[0], MORA_X, stencil, &fraction);

  MoraAxisKnots(axis, element, knots);
  if (axis->velocity) MoraAxisKnotVelocities(axis, element, velocities);
  for (PetscInt i = 0; i < 2 * axis->degree; i++)
    moving[i] = MoraTaylorLine(order, knots[i], velocities[i]);
  place.c[0] = fraction * knots[axis->degree];
  MoraTaylorSplines(axis->degree, moving, place, q->order[MORA_X], splines);
  for (int k = 0; at->step->ends && k < q->order[MORA_X]; k++)
    for (PetscInt i = 0; i <= axis->degree; i++)
      splines[i] = MoraTaylorDivide(splines[i], at->length);
  for (int m = 0; m <= order; m++) { /* Leibniz's rule */
    for (PetscInt i = 0; i <= axis->degree; i++) stencil->value[MORA_X][i] = splines[i].c[m];
    Accumulate(at, stencil, q, order - m, s->kept.parts, values);
  }
}

/* Adds the Taylor coefficient of the quantity's order in time. A scalar is a constant spline, so
   its first coefficient serves. */
static PetscErrorCode EvaluateAt(MoraSolution s, const Quantity *q, const Instant *at,
                                 const PetscReal x[], PetscReal values[])
{
  const int dim    = q->scalar ? 0 : s->kept.dim;
  size_t    stride = (size_t)s->kept.ncomponents;
  Stencil   stencil;

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++)
    stencil.width[d] = 1, stencil.value[d][0] = 1, stencil.offset[d][0] = 0;
  for (int d = 0; d < dim && !at->step->ends; d++) {
    const PetscReal from = at->axis[d].breaks[0], to = at->axis[d].breaks[at->axis[d].nelements];

    MoraRequire(IsWithin(x[d], from, to), "%s = %s lies outside the domain [%s, %s]",
                s->kept.coordinates.name[d], MoraWriteNumber(x[d]).text, MoraWriteNumber(from).text,
                MoraWriteNumber(to).text);
  }
  if (dim == 1 && (at->step->ends || (at->axis->velocity && q->order[MORA_T]))) {
    EvaluateMoving(s, q, at, *x, &stencil, values);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int d = 0; d < dim; stride *= (size_t)at->axis[d++].size) {
    PetscReal knots[2 * MORA_MAX_DEGREE], fraction;

    MoraAxisKnots(&at->axis[d], Locate(&at->axis[d], stride, x[d], d, &stencil, &fraction), knots);
    MoraSplineEvaluate(at->axis[d].degree, knots, fraction, q->order[d], stencil.value[d]);
  }
  Accumulate(at, &stencil, q, q->order[MORA_T], s->kept.parts, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolutionEvaluate(MoraSolution s, const char *quantity, PetscInt n,
                                    const PetscReal t[], const PetscReal x[], PetscReal values[])
{
  PetscReal factorial = 1;
  Quantity  q;
  Instant   at;

  PetscFunctionBegin;
  MoraCheckSolution(s);
  MoraCheckPointer(quantity);
  PetscCall(ReadQuantity(s, quantity, &q));
  if (n <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  const size_t dim = q.scalar ? 0 : (size_t)s->kept.dim, parts = (size_t)s->kept.parts;

  MoraCheckPointer(values);
  MoraRequire(t || s->kept.steady, "'%s' depends on t; give the times", quantity);
  MoraRequire(x || !dim, "'%s' depends on %s; give the places", quantity,
              s->kept.coordinates.name[0]);
  for (int k = 2; k <= q.order[MORA_T]; k++) factorial *= k;
  for (size_t i = 0; i < (size_t)n; i++, values += parts) {
    if (!i || (!s->kept.steady && t[i] != t[i - 1])) {
      PetscCall(FindInstant(s, s->kept.steady ? s->kept.times[0] : t[i], q.order[MORA_T], &at));
      PetscCall(RequireDegrees(s, &q, &at));
    }
    for (size_t part = 0; part < parts; part++) values[part] = 0;
    PetscCall(EvaluateAt(s, &q, &at, dim ? x + i * dim : NULL, values));
    for (size_t part = 0; part < parts; part++) values[part] *= factorial;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSolutionGetKnots(MoraSolution s, PetscReal t, PetscInt axis, PetscInt *elements,
                                    const PetscReal *knots[])
{
  Instant at;

  PetscFunctionBegin;
  MoraCheckSolution(s);
  PetscCheck(axis >= 0 && axis < s->kept.dim, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The solution has %d axes, so there is no axis %" PetscInt_FMT, s->kept.dim, axis);
  PetscCall(FindInstant(s, s->kept.steady ? s->kept.times[0] : t, 0, &at));
  if (at.step->ends) {
    PetscCall(MakeRoom(s, at.axis->nelements + 1));
    for (PetscInt k = 0; k <= at.axis->nelements; k++)
      s->breaks[k] = at.left.c[0] + at.length.c[0] * at.axis->breaks[k];
    at.axis->breaks = s->breaks;
  }
  if (elements) *elements = at.axis[axis].nelements;
  if (knots) *knots = at.axis[axis].breaks;
  PetscFunctionReturn(PETSC_SUCCESS);
}
