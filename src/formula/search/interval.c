/* Bounds of the elementary and special functions. */
#include "formula/search/interval.h"
#include "formula/kernels.h"

/* The scales. A Gauss rule of three points still sees an exponential over four e-foldings, the
   transition of tanh or erf over two units, and a power while the distance from its singularity
   grows fourfold. A sine has no scale: however fast it oscillates, every sample shows that. */
static const PetscReal EXPONENTIAL = 4, TRANSITION = 2, ALGEBRAIC = 3;

/* A higher power behaves like an exponential. */
enum { HIGHEST_POLYNOMIAL = 16 };

static PetscReal Value(int function, PetscReal a)
{
  PetscReal value;

  MoraKernelApply(MORA_CALL, function, 1, &a, NULL, NULL, &value);
  return value;
}

static PetscReal Slope(int function, PetscReal a)
{
  switch (function) {
  case MORA_ASIN: return 1 / sqrt(1 - a * a);
  case MORA_ACOS: return -1 / sqrt(1 - a * a);
  case MORA_ATAN: return 1 / (1 + a * a);
  case MORA_SINH: return cosh(a);
  case MORA_COSH: return sinh(a);
  case MORA_TANH: return 1 / PetscSqr(cosh(a));
  case MORA_SECH: return -tanh(a) / cosh(a);
  case MORA_ASINH: return 1 / hypot(1, a);
  case MORA_ACOSH: return 1 / sqrt(a * a - 1);
  case MORA_ATANH: return 1 / (1 - a * a);
  case MORA_EXP2: return M_LN2 * exp2(a);
  case MORA_LOG: return 1 / fabs(a);
  case MORA_LOG2: return M_LOG2E / fabs(a);
  case MORA_LOG10: return M_LOG10E / fabs(a);
  case MORA_LOG1P: return 1 / (1 + a);
  case MORA_SQRT: return 0.5 / sqrt(fabs(a));
  case MORA_CBRT: return 1 / (3 * cbrt(a * a));
  case MORA_ERF: return M_2_SQRTPI * exp(-a * a);
  case MORA_ERFC: return -M_2_SQRTPI * exp(-a * a);
  default: return exp(a); /* exp and expm1 */
  }
}

static MoraInterval Domain(int function)
{
  switch (function) {
  case MORA_ASIN:
  case MORA_ACOS:
  case MORA_ATANH: return (MoraInterval){-1, 1};
  case MORA_ACOSH: return (MoraInterval){1, INFINITY};
  case MORA_LOG1P: return (MoraInterval){-1, INFINITY};
  case MORA_LOG:
  case MORA_LOG2:
  case MORA_LOG10:
  case MORA_SQRT:
  case MORA_Y0:
  case MORA_Y1: return (MoraInterval){0, INFINITY};
  default: return MORA_WHOLE_LINE;
  }
}

static void SetSingularity(MoraInterval a, PetscReal place, MoraBounds *bounds)
{
  bounds->singularity = place;
  bounds->scale       = ALGEBRAIC * MoraIntervalDistance(a, place);
}

static void SetScale(int function, MoraInterval a, MoraBounds *bounds)
{
  const MoraInterval domain = Domain(function);

  switch (function) {
  case MORA_EXP:
  case MORA_EXP2:
  case MORA_EXPM1:
  case MORA_SINH:
  case MORA_COSH: bounds->scale = EXPONENTIAL; break;
  case MORA_TANH:
  case MORA_SECH:
  case MORA_ERF:
  case MORA_ERFC: bounds->scale = TRANSITION; break;
  case MORA_ATAN:
  case MORA_ASINH: bounds->scale = TRANSITION + ALGEBRAIC * MoraIntervalDistance(a, 0); break;
  case MORA_CBRT: SetSingularity(a, 0, bounds); break;
  default:
    SetSingularity(a, domain.upper - a.upper < a.lower - domain.lower ? domain.upper : domain.lower,
                   bounds);
  }
}

/* These functions and their slopes are monotone on either side of 0, but for the slope of sech,
   which has extremes at ±asinh(1). */
static MoraBounds BoundPiecewiseMonotone(int function, MoraInterval a)
{
  const PetscReal turn[] = {0, -0.881373587019543, 0.881373587019543};
  MoraBounds      bounds = {MoraIntervalBetween(Value(function, a.lower), Value(function, a.upper)),
                            MoraIntervalBetween(Slope(function, a.lower), Slope(function, a.upper)), 0,
                            NAN};

  for (int k = 0; k < (function == MORA_SECH ? 3 : 1); k++) {
    if (!MoraIntervalHolds(a, turn[k])) continue;
    bounds.range = MoraIntervalHull(bounds.range, MoraIntervalPoint(Value(function, turn[k])));
    bounds.slope = MoraIntervalHull(bounds.slope, MoraIntervalPoint(Slope(function, turn[k])));
  }
  SetScale(function, a, &bounds);
  return bounds;
}

/* Does the interval hold phase + k period, for some whole k? */
static bool HoldsPhase(MoraInterval a, PetscReal phase, PetscReal period)
{
  return ceil((a.lower - phase) / period) * period + phase <= a.upper;
}

/* The range of sin, whose crest is at π/2, or of cos. */
static MoraInterval Wave(int function, MoraInterval a)
{
  const PetscReal crest = function == MORA_SIN ? M_PI_2 : 0;

  if (!(a.upper - a.lower < 2 * M_PI)) return (MoraInterval){-1, 1};
  MoraInterval range = MoraIntervalBetween(Value(function, a.lower), Value(function, a.upper));

  if (HoldsPhase(a, crest, 2 * M_PI)) range.upper = 1;
  if (HoldsPhase(a, crest + M_PI, 2 * M_PI)) range.lower = -1;
  return range;
}

static MoraBounds BoundTangent(MoraInterval a)
{
  MoraBounds bounds = {MORA_WHOLE_LINE, MORA_WHOLE_LINE, 0, NAN};

  SetSingularity(a, M_PI * floor(MoraIntervalMiddle(a) / M_PI) + M_PI_2, &bounds);
  if (!(bounds.scale > 0)) return bounds;
  bounds.range = MoraIntervalBetween(tan(a.lower), tan(a.upper));
  bounds.slope = (MoraInterval){1, 1 + PetscSqr(MoraIntervalMagnitude(bounds.range))};
  return bounds;
}

/* Bessel's functions of the first kind are at most 1, and so are their slopes. */
static MoraBounds BoundBessel(int function, MoraInterval a)
{
  const MoraInterval unit = {-1, 1};
  const MoraInterval near = MoraIntervalWiden(
      MoraIntervalPoint(Value(function, MoraIntervalMiddle(a))), MoraIntervalWidth(a) / 2);

  return (MoraBounds){{fmax(near.lower, -1), fmin(near.upper, 1)}, unit, INFINITY, NAN};
}

/* The other special functions have poles at most at 0, -1, -2, ... On an interval that is short
   beside the distance from these, three values and a margin bound them. */
static MoraBounds BoundBySamples(MoraOp op, int function, PetscReal order, MoraInterval a)
{
  const PetscReal x[] = {a.lower, MoraIntervalMiddle(a), a.upper}, orders[] = {order, order, order};
  MoraBounds      bounds = {MORA_WHOLE_LINE, MORA_WHOLE_LINE, 0, NAN};
  PetscReal       f[3];

  SetSingularity(a, fmin(rint(x[1]), 0), &bounds);
  if (bounds.scale > TRANSITION) bounds.scale = TRANSITION, bounds.singularity = NAN;
  if (!(MoraIntervalWidth(a) <= bounds.scale)) return bounds;
  MoraKernelApply(op, function, 3, op == MORA_CALL ? x : orders, x, NULL, f);
  bounds.range = MoraIntervalHull(MoraIntervalBetween(f[0], f[2]), MoraIntervalPoint(f[1]));
  bounds.range = MoraIntervalWiden(bounds.range, MoraIntervalWidth(bounds.range) / 2);
  return bounds;
}

MoraBounds MoraBoundCall(int function, MoraInterval a)
{
  const MoraInterval domain = Domain(function);

  if (!MoraIntervalsOverlap(a, domain)) return (MoraBounds){{NAN, NAN}, {0, 0}, INFINITY, NAN};
  a = (MoraInterval){PetscMax(a.lower, domain.lower), PetscMin(a.upper, domain.upper)};
  switch (function) {
  case MORA_SIN: return (MoraBounds){Wave(MORA_SIN, a), Wave(MORA_COS, a), INFINITY, NAN};
  case MORA_COS:
    return (MoraBounds){Wave(MORA_COS, a), MoraIntervalNegate(Wave(MORA_SIN, a)), INFINITY, NAN};
  case MORA_TAN: return BoundTangent(a);
  case MORA_J0:
  case MORA_J1: return BoundBessel(function, a);
  case MORA_Y0:
  case MORA_Y1:
  case MORA_GAMMA:
  case MORA_LGAMMA: return BoundBySamples(MORA_CALL, function, 0, a);
  default: return BoundPiecewiseMonotone(function, a);
  }
}

MoraBounds MoraBoundPolygamma(PetscReal order, MoraInterval a)
{
  return BoundBySamples(MORA_POLYGAMMA, 0, order, a);
}

static PetscReal Raise(PetscReal a, PetscReal n)
{
  return n == 2 ? a * a : n == 1 ? a : n == -1 ? 1 / a : n == -2 ? 1 / (a * a) : pow(a, n);
}

/* A power is monotone on either side of 0. The sign of a zero tells from which side it is met. */
static MoraInterval PowerRange(MoraInterval a, PetscReal n)
{
  if (a.lower < 0 && a.upper > 0)
    return MoraIntervalHull(PowerRange((MoraInterval){a.lower, 0}, n),
                            PowerRange((MoraInterval){0, a.upper}, n));
  const PetscReal sign = a.lower < 0 ? -1 : 1;

  return MoraIntervalBetween(Raise(copysign(a.lower, sign), n), Raise(copysign(a.upper, sign), n));
}

MoraBounds MoraBoundPower(MoraInterval a, PetscReal n)
{
  const bool whole = n == rint(n);

  if (isnan(n) || (!whole && a.upper < 0)) return (MoraBounds){{NAN, NAN}, {0, 0}, INFINITY, NAN};
  if (!whole) a.lower = PetscMax(a.lower, 0);
  MoraBounds bounds = {PowerRange(a, n),
                       MoraIntervalMultiply(MoraIntervalPoint(n), PowerRange(a, n - 1)), INFINITY,
                       NAN};

  if (fabs(n) > HIGHEST_POLYNOMIAL)
    bounds.scale = EXPONENTIAL / fabs(n) * MoraIntervalDistance(a, 0);
  else if (!whole || n < 0) SetSingularity(a, 0, &bounds);
  if (n < 0 && a.lower < 0 && a.upper > 0) bounds.slope = MORA_WHOLE_LINE;
  return bounds;
}
