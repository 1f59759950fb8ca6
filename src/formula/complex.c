/* Complex arithmetic on pairs of real expressions. */
#include "formula/complex.h"

static MoraValue Number(MoraValue like, double re, double im)
{
  return (MoraValue){MoraConstant(like.re->pool, re), MoraConstant(like.re->pool, im)};
}

static MoraValue Times(double re, double im, MoraValue z)
{
  return MoraValueMul(Number(z, re, im), z);
}

MoraValue MoraValueAdd(MoraValue a, MoraValue b)
{
  return (MoraValue){MoraAdd(a.re, b.re), MoraAdd(a.im, b.im)};
}

MoraValue MoraValueSub(MoraValue a, MoraValue b)
{
  return (MoraValue){MoraSub(a.re, b.re), MoraSub(a.im, b.im)};
}

MoraValue MoraValueMul(MoraValue a, MoraValue b)
{
  if (MoraIsReal(a) && MoraIsReal(b)) return MoraReal(MoraMul(a.re, b.re));
  return (MoraValue){MoraSub(MoraMul(a.re, b.re), MoraMul(a.im, b.im)),
                     MoraAdd(MoraMul(a.re, b.im), MoraMul(a.im, b.re))};
}

MoraValue MoraValueDiv(MoraValue a, MoraValue b)
{
  if (MoraIsReal(b))
    return (MoraValue){MoraDiv(a.re, b.re), MoraIsReal(a) ? a.im : MoraDiv(a.im, b.re)};
  const MoraValue conjugate = {b.re, MoraNeg(b.im)};
  return MoraValueDiv(MoraValueMul(a, conjugate), MoraReal(MoraValueMul(b, conjugate).re));
}

static MoraValue Polar(MoraExpr modulus, MoraExpr angle)
{
  return (MoraValue){MoraMul(modulus, MoraCall(MORA_COS, angle)),
                     MoraMul(modulus, MoraCall(MORA_SIN, angle))};
}

static MoraExpr Modulus(MoraValue z)
{
  return MoraApply(MORA_HYPOT, z.re, z.im, NULL);
}

/* These two are complex even for a real z. */
static MoraValue Logarithm(MoraValue z)
{
  return (MoraValue){MoraCall(MORA_LOG, Modulus(z)), MoraApply(MORA_ATAN2, z.im, z.re, NULL)};
}

static MoraValue Root(MoraValue z)
{
  return Polar(MoraCall(MORA_SQRT, Modulus(z)), MoraScale(0.5, Logarithm(z).im));
}

/* sinh or cosh; if `scaled`, over cosh(re), so that quotients of them do not overflow. */
static MoraValue Hyperbolic(bool sine, bool scaled, MoraValue z)
{
  MoraExpr odd  = MoraCall(scaled ? MORA_TANH : MORA_SINH, z.re);
  MoraExpr even = scaled ? MoraConstant(z.re->pool, 1) : MoraCall(MORA_COSH, z.re);

  return (MoraValue){Polar(sine ? odd : even, z.im).re, Polar(sine ? even : odd, z.im).im};
}

/* log(z + sqrt(z - 1) sqrt(z + 1)), whose two terms never cancel. */
static MoraValue Acosh(MoraValue z)
{
  const MoraValue one  = Number(z, 1, 0);
  const MoraValue root = MoraValueMul(Root(MoraValueSub(z, one)), Root(MoraValueAdd(z, one)));

  return Logarithm(MoraValueAdd(z, root));
}

/* -i acosh(z) in the upper half-plane, and i acosh(z) in the lower. */
static MoraValue Acos(MoraValue z)
{
  const MoraValue w     = Acosh(z);
  MoraExpr        lower = MoraLess(z.im, MoraConstant(z.re->pool, 0));

  return (MoraValue){MoraIf(lower, MoraNeg(w.im), w.im), MoraIf(lower, w.re, MoraNeg(w.re))};
}

MoraValue MoraValueCall(MoraFunction function, MoraValue z)
{
  if (MoraIsReal(z)) return MoraReal(MoraCall(function, z.re));
  const MoraValue one = Number(z, 1, 0), iz = Times(0, 1, z), plus = MoraValueAdd(one, z);

  switch (function) {
  case MORA_ABS: return MoraReal(Modulus(z));
  case MORA_EXP: return Polar(MoraCall(MORA_EXP, z.re), z.im);
  case MORA_EXP2: return MoraValueCall(MORA_EXP, Times(M_LN2, 0, z));
  case MORA_LOG: return Logarithm(z);
  case MORA_LOG2: return Times(M_LOG2E, 0, MoraValueCall(MORA_LOG, z));
  case MORA_LOG10: return Times(M_LOG10E, 0, MoraValueCall(MORA_LOG, z));
  case MORA_SQRT: return Root(z);
  case MORA_SINH: return Hyperbolic(true, false, z);
  case MORA_COSH: return Hyperbolic(false, false, z);
  case MORA_TANH: return MoraValueDiv(Hyperbolic(true, true, z), Hyperbolic(false, true, z));
  case MORA_SECH:
    return MoraValueDiv(MoraReal(MoraCall(MORA_SECH, z.re)), Hyperbolic(false, true, z));
  case MORA_SIN: return Times(0, -1, MoraValueCall(MORA_SINH, iz));
  case MORA_COS: return MoraValueCall(MORA_COSH, iz);
  case MORA_TAN: return Times(0, -1, MoraValueCall(MORA_TANH, iz));
  case MORA_ATANH:
    return Times(0.5, 0, MoraValueSub(Logarithm(plus), Logarithm(MoraValueSub(one, z))));
  case MORA_ATAN: return Times(0, -1, MoraValueCall(MORA_ATANH, iz));
  case MORA_ACOSH: return Acosh(z);
  case MORA_ACOS: return Acos(z);
  case MORA_ASIN: return MoraValueSub(Number(z, M_PI_2, 0), Acos(z));
  case MORA_ASINH: return Times(0, -1, MoraValueSub(Number(z, M_PI_2, 0), Acos(iz)));
  default: return (MoraValue){NULL, NULL};
  }
}

/* Whole powers up to this one are formed by repeated squaring; all others as exp(b log a). */
enum { HIGHEST_SQUARED_POWER = 1024 };

MoraValue MoraValuePow(MoraValue a, MoraValue b)
{
  const double n     = b.re->value;
  const bool   whole = MoraIsReal(b) && b.re->op == MORA_CONSTANT && n == rint(n);

  if (MoraIsReal(a) && MoraIsReal(b)) return MoraReal(MoraPow(a.re, b.re));
  if (whole && fabs(n) <= HIGHEST_SQUARED_POWER) {
    if (n == 0) return Number(a, 1, 0);
    if (n < 0) return MoraValueDiv(Number(a, 1, 0), MoraValuePow(a, Number(a, -n, 0)));
    const MoraValue half = MoraValuePow(a, Number(a, floor(n / 2), 0)),
                    even = MoraValueMul(half, half);
    return fmod(n, 2) != 0 ? MoraValueMul(a, even) : even;
  }
  if (MoraIsReal(b) && MoraHasParameter(b.re) && MoraIsUniform(b.re)) /* it is not whole */
    MoraPresume(MoraApply(MORA_FMOD, b.re, Number(a, 1, 0).re, NULL));
  const MoraValue power = MoraValueCall(MORA_EXP, MoraValueMul(b, Logarithm(a)));
  MoraExpr        zero  = MoraConstant(a.re->pool, 0);
  MoraExpr        live  = MoraIf(MoraLess(zero, b.re), Modulus(a), MoraConstant(zero->pool, 1));

  return (MoraValue){MoraIf(live, power.re, zero), MoraIf(live, power.im, zero)}; /* 0^b is 0 */
}
