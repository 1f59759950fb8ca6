/* Sides on which an equation is singular, and takes no condition.

   At a distance ρ from a side, let the equation be  A u'' + B u' + C u + M u_t + ... = 0.  With
   p = lim ρ B/A and q = lim ρ² C/A, its solutions behave like ρ^λ, where λ² + (p - 1) λ + q = 0
   (Frobenius). If one of them is bounded and the other is not, boundedness is the condition. If A/M
   vanishes like ρ or faster and the drift does not leave the domain, the equation itself holds on
   the side, and picks the solution that is smooth there (Fichera, Feller).

   The equation is multiplied by a weight that makes A vanish like ρ^κ. Its energy is then finite
   for the powers above (1 - κ)/2, and so for the wanted solution alone if 1 <= κ <= max(p, 1).
   κ = p makes the operator symmetric, as the volume element does, which keeps waves from growing.
   The weight is a whole power where it can be, so that Gauss's rule keeps its order. No Gauss point
   lies on the side, and a term like u/ρ that stays singular pulls its unknown to 0 there. */
#include "form/conditions/poles.h"
#include "form/checks/sample_points.h"
#include "formula/delta.h"

/* Limits are taken from these two distances, as shares of the axis. */
static const PetscReal FAR = 1e-6, NEAR = 1e-9;
/* A value that changes by more than this factor between them tends to 0 or to infinity. */
static const PetscReal TREND = 2;
/* Limits and exponents this close count as equal. Far from 0, ρ has only some six digits. */
static const PetscReal SLACK = 1e-4;
/* A greater κ would leave the values on the side to rounding. */
static const PetscReal STEEPEST = 6;
/* A flux that does not vanish is taken this share of the axis, or so many roundings, inside. */
static const PetscReal INSIDE = 1e-30, ROUNDINGS = 4;

typedef PetscReal Samples[MORA_SAMPLE_POINTS];

static PetscReal Length(const MoraScope *scope, int side)
{
  return scope->upper[side / 2] - scope->lower[side / 2];
}

static PetscReal Position(const MoraScope *scope, int side)
{
  return (side % 2 ? scope->upper : scope->lower)[side / 2];
}

static PetscReal Inward(int side)
{
  return side % 2 ? -1 : 1;
}

static MoraExpr Distance(const MoraScope *scope, int side)
{
  MoraExpr x = MoraVariable(scope->pool, side / 2);

  return MoraScale(Inward(side), MoraSub(x, MoraConstant(scope->pool, Position(scope, side))));
}

/* A formula at the two distances from points that are spread over the side and the time. */
static PetscErrorCode Approach(MoraModel model, int side, MoraExpr e, Samples far, Samples near)
{
  const MoraScope *scope = &model->scope;
  MoraSamplePoints points;

  PetscFunctionBegin;
  e = MoraExprStandIn(MoraExprFold(e));
  MoraSamplePointsPlace(model, side, 0, model->end, MORA_SAMPLE_MARGIN, &points);
  for (int k = 0; k < 2; k++) {
    for (int i = 0; i < MORA_SAMPLE_POINTS; i++)
      points.at[side / 2][i] =
          Position(scope, side) + Inward(side) * (k ? NEAR : FAR) * Length(scope, side);
    PetscCall(MoraSamplePointsEvaluate(&points, e, k ? near : far));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLimits(MoraModel model, int side, MoraExpr e, Samples limit)
{
  Samples far;

  PetscFunctionBegin;
  PetscCall(Approach(model, side, e, far, limit));
  for (int i = 0; i < MORA_SAMPLE_POINTS; i++) {
    if (TREND * fabs(limit[i]) < fabs(far[i])) limit[i] = 0;
    else if (fabs(limit[i]) > TREND * fabs(far[i])) limit[i] *= INFINITY;
    else limit[i] -= (far[i] - limit[i]) * NEAR / (FAR - NEAR);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  int component, axis, order;
} Derivative;

static bool IsDerivative(MoraExpr e, const void *context)
{
  const Derivative *wanted = context;

  return MoraIsLocalField(e) && e->index == wanted->component &&
         e->order[wanted->axis] == wanted->order && MoraFieldOrder(e) == wanted->order;
}

static bool IsPresentDerivative(MoraExpr e, const void *context)
{
  return IsDerivative(e, context) && MoraIsPresentField(e) && !e->order[MORA_T];
}

static bool IsPlainRate(MoraExpr e, const void *context)
{
  return MoraTestRate(e, context) && MoraIsLocalField(e) && !MoraFieldOrder(e);
}

/* The coefficients of an equation in one component, with derivatives taken inwards. One of the
   first order is A u' + B u. */
typedef struct {
  MoraExpr A, B, C, M;
} Coefficients;

/* A is null if the component has no such derivative. */
static Coefficients FindCoefficients(MoraExpr residual, int side, int component, int order)
{
  const Derivative wanted = {component, side / 2, order};
  MoraExpr         zero   = MoraConstant(residual->pool, 0);
  MoraExpr         rate   = MoraExprFind(residual, IsPlainRate, NULL);
  MoraExpr         top    = MoraExprFind(residual, IsPresentDerivative, &wanted);

  if (!top) top = MoraExprFind(residual, IsDerivative, &wanted);
  if (!top) return (Coefficients){0};
  return (Coefficients){
      .A = MoraExprPartial(residual, top),
      .B = MoraScale(Inward(side), MoraExprPartial(residual, MoraFieldDerive(top, side / 2, -1))),
      .C = order > 1 ? MoraExprPartial(residual, MoraFieldDerive(top, side / 2, -2)) : zero,
      .M = rate ? MoraExprPartial(residual, rate) : zero};
}

/* What holds at one point of the side. `mass` is lim ρ M/A, and `drift` is lim B/M. */
typedef struct {
  PetscReal p, q, mass, drift, exponent; /* A vanishes like ρ^exponent */
} Limits;

static PetscReal RoundIfNear(PetscReal x)
{
  return fabs(x - rint(x)) < SLACK ? rint(x) : x;
}

static MoraPole Classify(int order, Limits at)
{
  const PetscReal p = RoundIfNear(at.p), exponent = RoundIfNear(at.exponent);

  if (!isfinite(exponent) || isnan(p)) return (MoraPole){0};
  if (order == 1) return (MoraPole){.singular = p > 0, .power = -exponent, .leading = -p};
  if (fabs(at.mass) > 0 && (p >= 0 || at.drift == 0))
    return (MoraPole){.singular = true, .power = ceil(1 - exponent)};
  const PetscReal symmetric = floor(fmin(p, STEEPEST) - exponent);

  return (MoraPole){.singular = at.q < 0 || (at.q == 0 && p >= 1),
                    .power    = fmax(symmetric, 1 - exponent),
                    .leading  = RoundIfNear((1 - p + sqrt(PetscSqr(p - 1) - 4 * at.q)) / 2)};
}

static bool IsCircular(MoraExpr e, const void *axis)
{
  return e->op == MORA_CALL && (e->variables & MORA_BIT(*(const int *)axis)) &&
         (e->index == MORA_SIN || e->index == MORA_COS || e->index == MORA_TAN);
}

PetscErrorCode MoraPoleFind(MoraModel model, MoraExpr residual, int side, int component, int order,
                            MoraPole *pole)
{
  const Coefficients c = FindCoefficients(MoraExprExpand(residual), side, component, order);
  Samples            p, q, mass, drift, far, near;

  PetscFunctionBegin;
  *pole = (MoraPole){0};
  if (!c.A || order > 2 || (order == 1 && !MoraIsZero(c.M))) PetscFunctionReturn(PETSC_SUCCESS);
  MoraExpr rho = Distance(&model->scope, side), ratio = MoraDiv(rho, c.A);

  PetscCall(FindLimits(model, side, MoraMul(ratio, c.B), p));
  PetscCall(FindLimits(model, side, MoraMul(MoraMul(ratio, rho), c.C), q));
  PetscCall(FindLimits(model, side, MoraMul(ratio, c.M), mass));
  PetscCall(FindLimits(model, side, MoraDiv(c.B, c.M), drift));
  PetscCall(Approach(model, side, c.A, far, near));
  for (int i = 0; i < MORA_SAMPLE_POINTS && (!i || pole->singular); i++) {
    const PetscReal exponent = log(far[i] / near[i]) / log(FAR / NEAR);
    const MoraPole  here     = Classify(order, (Limits){p[i], q[i], mass[i], drift[i], exponent});

    if (!i || !here.singular || here.power < pole->power) *pole = here;
  }
  pole->angular = MoraExprFind(c.B, IsCircular, &(int){side / 2});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPoleRequireNoMass(MoraModel model, int side)
{
  MoraScope *scope = &model->scope;

  PetscFunctionBegin;
  for (PetscInt k = 0; scope->met_delta && k < (1 + model->starts_as_mass) * model->nfields; k++) {
    const PetscInt     c       = k % model->nfields;
    const MoraSnippet *source  = k == c ? model->equation[c].source : model->initial_source[c];
    MoraExpr           regular = k == c ? model->equation[c].residual : model->initial[c];
    MoraMasses         masses  = {0};

    PetscCall(MoraMassesSplit(&scope->arena, source, &regular, &masses));
    for (const MoraMass *mass = masses.item; mass < masses.item + masses.n; mass++) {
      MoraExpr at = mass->at[side / 2];

      MoraRequireOf(
          !at || at->variables ||
              fabs(at->value - Position(scope, side)) > NEAR * Length(scope, side),
          source,
          "a point mass on an axis or a pole is not supported; write a narrow pulse, such "
          "as exp(-(r/w)^2)/(pi*w^2) in a disc");
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With Δ = d²/dρ² + (m/ρ) d/dρ, the square has p = 2m and q = m (m - 2), and is symmetric with the
   weight ρ^m. Its flux then vanishes at the centre. */
PetscErrorCode MoraPoleFindCentre(MoraModel model, MoraExpr residual, int side, int component,
                                  MoraPole *pole)
{
  const Coefficients c = FindCoefficients(MoraExprExpand(residual), side, component, 4);
  Samples            p, q, far, near;

  PetscFunctionBegin;
  *pole = (MoraPole){0};
  if (!c.A) PetscFunctionReturn(PETSC_SUCCESS);
  MoraExpr rho = Distance(&model->scope, side), ratio = MoraDiv(rho, c.A);

  PetscCall(FindLimits(model, side, MoraMul(ratio, c.B), p));
  PetscCall(FindLimits(model, side, MoraMul(MoraMul(ratio, rho), c.C), q));
  PetscCall(Approach(model, side, c.A, far, near));
  const PetscReal m = RoundIfNear(p[0] / 2);

  *pole = (MoraPole){.singular = m >= 1 && m <= STEEPEST && m == rint(m),
                     .power    = m - RoundIfNear(log(far[0] / near[0]) / log(FAR / NEAR)),
                     .angular  = MoraExprFind(c.B, IsCircular, &(int){MORA_X})};
  for (int i = 0; i < MORA_SAMPLE_POINTS; i++)
    if (!(fabs(p[i] - 2 * m) + fabs(q[i] - m * (m - 2)) < SLACK)) pole->singular = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a sphere the volume element is sin θ, which is 2 sin(θ/2) cos(θ/2) between its two poles. */
MoraExpr MoraPolesWeight(const MoraScope *scope, int axis, const MoraPole ends[2])
{
  const bool      both   = ends[0].singular && ends[1].singular;
  const PetscReal length = Length(scope, 2 * axis);
  MoraExpr        weight = MoraConstant(scope->pool, 1);

  for (int end = 0; end < 2; end++) {
    if (!ends[end].singular) continue;
    const PetscReal angle = both ? M_PI_2 : length;
    MoraExpr        share = MoraScale(1 / length, Distance(scope, 2 * axis + end));

    if (ends[end].angular && angle < M_PI)
      share = MoraScale(1 / sin(angle), MoraCall(MORA_SIN, MoraScale(angle, share)));
    weight = MoraMul(weight, MoraPow(share, MoraConstant(scope->pool, ends[end].power)));
  }
  return weight;
}

typedef struct {
  int      axis;
  MoraExpr place;
} Place;

static MoraExpr CoefficientsAtRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const Place *at = context;

  if (!MoraHasField(e)) return MoraExprAt(e, at->axis, at->place);
  return e->op == MORA_FIELD ? e : MoraWalkDescend(walk, e);
}

PetscErrorCode MoraPoleLimitFlux(MoraModel model, int side, MoraExpr *flux)
{
  const MoraScope *scope = &model->scope;
  const PetscReal  x     = Position(scope, side);
  const PetscReal  step =
      fmax(INSIDE * Length(scope, side), ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(x));
  const Place at = {side / 2, MoraConstant(scope->pool, x + Inward(side) * step)};
  Samples     limit;

  PetscFunctionBegin;
  PetscCall(FindLimits(model, side, *flux, limit));
  *flux = MoraLargest(MORA_SAMPLE_POINTS, limit) == 0
              ? MoraConstant(scope->pool, 0)
              : MoraExprRewrite(*flux, CoefficientsAtRule, &at);
  PetscFunctionReturn(PETSC_SUCCESS);
}
