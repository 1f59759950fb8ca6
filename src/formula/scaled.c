/* Arithmetic on pairs of expressions (m, E) that stand for m exp(E), much as complex.c has it on
   real and imaginary parts. A product adds the exponents, a sum takes the larger one out, and a
   logarithm turns the exponent into a term. The result is again a formula, so the folding of
   constants, programs and the interval search all use the same rules. */
#include "formula/scaled.h"

/* A constant beyond this or its reciprocal is split, so that products of mantissas stay in range.
 */
static const double EXTREME = 1e30;
/* exp(-NEGLIGIBLE) vanishes beside 1, even if two mantissas differ as much as they can. */
static const double NEGLIGIBLE = 200;
/* erfc is about to underflow here, and its asymptotic series holds to rounding. */
static const double ERFC_TAIL = 25;
enum { HIGHEST_PLAIN_POWER = 16 }; /* a higher one behaves like an exponential */

static bool IsExtreme(double value)
{
  return isfinite(value) && value != 0 && (fabs(value) > EXTREME || fabs(value) < 1 / EXTREME);
}

static bool IsPlainPower(MoraExpr exponent)
{
  return exponent->op == MORA_CONSTANT && fabs(exponent->value) <= HIGHEST_PLAIN_POWER;
}

bool MoraIsExponential(MoraExpr e)
{
  if (e->op == MORA_CONSTANT) return e->exponent != 0 || IsExtreme(e->value);
  if (e->op == MORA_POW && e->arg[1]) return !IsPlainPower(e->arg[1]);
  if (e->op != MORA_CALL) return false;
  switch (e->index) {
  case MORA_EXP:
  case MORA_EXP2:
  case MORA_EXPM1:
  case MORA_SINH:
  case MORA_COSH:
  case MORA_SECH:
  case MORA_ERFC:
  case MORA_GAMMA: return true;
  default: return false;
  }
}

/* Is the function a multiple of its argument near 0? */
static bool IsLinearAtZero(int function)
{
  switch (function) {
  case MORA_SIN:
  case MORA_TAN:
  case MORA_ASIN:
  case MORA_ATAN:
  case MORA_TANH:
  case MORA_ASINH:
  case MORA_ATANH:
  case MORA_ERF:
  case MORA_LOG1P:
  case MORA_J1: return true;
  default: return false;
  }
}

/* May an operand that is out of range take the result there too? */
static bool PassesRangeOn(MoraExpr e)
{
  if (e->op == MORA_CALL)
    return e->index == MORA_ABS || e->index == MORA_SQRT || e->index == MORA_CBRT ||
           IsLinearAtZero(e->index);
  return (e->op >= MORA_ADD && e->op <= MORA_POW) || (e->op >= MORA_IF && e->op <= MORA_MAX) ||
         e->op == MORA_HYPOT;
}

unsigned MoraNodeRange(MoraExpr e)
{
  unsigned range = 0;

  for (int k = 0; k < 3 && e->arg[k]; k++) range |= e->arg[k]->range;
  if (range && !PassesRangeOn(e)) range &= ~(unsigned)MORA_MAY_LEAVE_RANGE;
  if (MoraIsExponential(e)) range |= MORA_MAY_LEAVE_RANGE | MORA_HAS_EXPONENTIAL;
  return e->exponent != 0 ? range | MORA_HAS_WIDE_CONSTANT : range;
}

bool MoraTestCancelsExponentials(MoraExpr e, const void *context)
{
  MoraExpr a = e->arg[0], b = e->arg[1];

  (void)context;
  if (!a || !(a->range & MORA_MAY_LEAVE_RANGE)) return false;
  if (e->op == MORA_POW) return b->op != MORA_CONSTANT || fabs(b->value) < 1;
  if (e->op == MORA_CALL)
    return (e->index >= MORA_LOG && e->index <= MORA_LOG1P) || e->index == MORA_ASINH ||
           e->index == MORA_ACOSH;
  const bool compares = (e->op >= MORA_LESS && e->op <= MORA_EQUAL) || e->op == MORA_ATAN2;

  return (compares || e->op == MORA_MUL || e->op == MORA_DIV) && a != b &&
         (b->range & MORA_MAY_LEAVE_RANGE);
}

static MoraExpr Number(MoraExpr like, double value)
{
  return MoraConstant(like->pool, value);
}

static MoraExpr Min(MoraExpr a, double bound)
{
  return MoraApply(MORA_MIN, a, Number(a, bound), NULL);
}

static MoraExpr Max(MoraExpr a, double bound)
{
  return MoraApply(MORA_MAX, a, Number(a, bound), NULL);
}

static MoraScaled Plain(MoraExpr a)
{
  return (MoraScaled){a, Number(a, 0)};
}

static MoraScaled Exponential(MoraExpr a)
{
  return (MoraScaled){Number(a, 1), a};
}

/* The rules fold constants of their own. Those stay in range, or the folding would never end. */
static MoraExpr Join(MoraScaled a)
{
  MoraExpr m = a.mantissa, E = a.exponent;

  if (MoraIsZero(E) || MoraIsZero(m)) return m;
  if (m->op == MORA_CONSTANT && E->op == MORA_CONSTANT) return Number(m, m->value * exp(E->value));
  return MoraIf(m, MoraMul(m, MoraCall(MORA_EXP, E)), Number(m, 0));
}

/* exp(min(a, 0)) */
static MoraExpr Decay(MoraExpr a)
{
  if (a->op != MORA_CONSTANT) return MoraCall(MORA_EXP, Min(a, 0));
  return Number(a, a->value < -NEGLIGIBLE ? 0 : a->value > 0 ? 1 : exp(a->value));
}

/* Gives both the larger exponent. That of a mantissa which is 0 does not count. */
static void Align(MoraScaled *a, MoraScaled *b)
{
  if (a->exponent == b->exponent) return;
  MoraExpr first  = MoraIf(a->mantissa, a->exponent, b->exponent);
  MoraExpr second = MoraIf(b->mantissa, b->exponent, a->exponent), lead = MoraSub(first, second);

  a->mantissa = MoraMul(a->mantissa, Decay(lead));
  b->mantissa = MoraMul(b->mantissa, Decay(MoraNeg(lead)));
  a->exponent = b->exponent = MoraApply(MORA_MAX, first, second, NULL);
}

static MoraScaled Aligned(MoraOp op, MoraScaled a, MoraScaled b)
{
  Align(&a, &b);
  return (MoraScaled){MoraApply(op, a.mantissa, b.mantissa, NULL), a.exponent};
}

static MoraScaled Times(MoraScaled a, MoraScaled b)
{
  return (MoraScaled){MoraMul(a.mantissa, b.mantissa), MoraAdd(a.exponent, b.exponent)};
}

static MoraScaled Over(MoraScaled a, MoraScaled b)
{
  return (MoraScaled){MoraDiv(a.mantissa, b.mantissa), MoraSub(a.exponent, b.exponent)};
}

static MoraScaled Choose(MoraExpr condition, MoraScaled a, MoraScaled b)
{
  return (MoraScaled){MoraIf(condition, a.mantissa, b.mantissa),
                      MoraIf(condition, a.exponent, b.exponent)};
}

static MoraScaled Power(MoraScaled a, MoraExpr b)
{
  MoraExpr m = a.mantissa;

  if (IsPlainPower(b) && m->op != MORA_CONSTANT)
    return (MoraScaled){MoraPow(m, b), MoraMul(b, a.exponent)};
  MoraExpr logarithm = MoraCall(MORA_LOG, MoraIf(m, MoraCall(MORA_ABS, m), Number(m, 1)));

  return (MoraScaled){MoraPow(MoraCall(MORA_SIGN, m), b),
                      MoraMul(b, MoraAdd(a.exponent, logarithm))};
}

static MoraScaled Cosh(MoraExpr a)
{
  MoraExpr size = MoraCall(MORA_ABS, a);

  return (MoraScaled){MoraScale(0.5, MoraAdd(Number(a, 1), Decay(MoraScale(-2, size)))), size};
}

/* erfc(a) exp(a²) √π, by its asymptotic series in Horner's form. */
static MoraExpr ErfcSeries(MoraExpr a)
{
  enum { TERMS = 7 };
  MoraExpr one = Number(a, 1), z = MoraDiv(MoraDiv(Number(a, 0.5), a), a), sum = one;

  for (int k = TERMS; k > 0; k--) sum = MoraSub(one, MoraMul(MoraScale(2 * k - 1, z), sum));
  return MoraDiv(sum, a);
}

/* Before the tail the series cancels, and within it the other factors are constant. */
static MoraScaled Erfc(MoraExpr a)
{
  MoraExpr head = Min(a, ERFC_TAIL), positive = Max(a, 0), both = Max(head, 0);
  MoraExpr scaled = MoraMul(MoraCall(MORA_ERFC, head), MoraCall(MORA_EXP, MoraMul(both, both)));
  MoraExpr tail   = MoraDiv(ErfcSeries(Max(a, ERFC_TAIL)), ErfcSeries(Number(a, ERFC_TAIL)));

  return (MoraScaled){MoraMul(scaled, tail), MoraNeg(MoraMul(positive, positive))};
}

/* A function that is linear at 0 passes a very low exponent on. One that grows like a logarithm
   takes a very high one as a term. */
static MoraScaled Asymptotic(int function, MoraScaled a)
{
  if (MoraIsZero(a.exponent)) return Plain(MoraCall(function, a.mantissa));
  const bool logarithmic =
      function == MORA_ASINH || function == MORA_ACOSH || function == MORA_LOG1P;
  MoraExpr limit = Number(a.exponent, NEGLIGIBLE), below = Min(MoraAdd(a.exponent, limit), 0);
  MoraExpr above = logarithmic ? Max(MoraSub(a.exponent, limit), 0) : Number(limit, 0);
  MoraExpr rest  = Max(logarithmic ? Min(a.exponent, NEGLIGIBLE) : a.exponent, -NEGLIGIBLE);
  MoraExpr value = MoraCall(function, Join((MoraScaled){a.mantissa, rest}));

  return (MoraScaled){MoraAdd(value, MoraMul(MoraCall(MORA_SIGN, a.mantissa), above)), below};
}

static MoraScaled Logarithm(double factor, MoraScaled a)
{
  return Plain(MoraScale(factor, MoraAdd(MoraCall(MORA_LOG, a.mantissa), a.exponent)));
}

/* `value` is the argument a, joined. */
static MoraScaled Call(int function, MoraScaled a, MoraExpr value)
{
  const MoraScaled one = Plain(Number(value, 1));

  switch (function) {
  case MORA_EXP: return Exponential(value);
  case MORA_EXP2: return Exponential(MoraScale(M_LN2, value));
  case MORA_EXPM1:
    return Times(Asymptotic(MORA_TANH, (MoraScaled){MoraScale(0.5, a.mantissa), a.exponent}),
                 Aligned(MORA_ADD, one, Exponential(value)));
  case MORA_COSH: return Cosh(value);
  case MORA_SINH: return Times(Asymptotic(MORA_TANH, a), Cosh(value));
  case MORA_SECH: return Over(one, Cosh(value));
  case MORA_ERFC: return Erfc(value);
  case MORA_GAMMA:
    return (MoraScaled){MoraCall(MORA_GAMMA, Min(value, 1)), MoraCall(MORA_LGAMMA, Max(value, 1))};
  case MORA_LOG: return Logarithm(1, a);
  case MORA_LOG2: return Logarithm(M_LOG2E, a);
  case MORA_LOG10: return Logarithm(M_LOG10E, a);
  case MORA_SQRT: return (MoraScaled){MoraCall(function, a.mantissa), MoraScale(0.5, a.exponent)};
  case MORA_CBRT:
    return (MoraScaled){MoraCall(function, a.mantissa), MoraDiv(a.exponent, Number(value, 3))};
  case MORA_ABS: return (MoraScaled){MoraCall(function, a.mantissa), a.exponent};
  case MORA_SIGN: return Plain(MoraCall(function, a.mantissa));
  case MORA_ACOSH: return Asymptotic(function, a);
  default:
    return IsLinearAtZero(function) ? Asymptotic(function, a) : Plain(MoraCall(function, value));
  }
}

/* The walk carries a pair as a list with this index; that of a list of arguments is 0. */
enum { PAIR = 1 };

static MoraScaled Unpack(MoraExpr e)
{
  if (e->op == MORA_LIST && e->index == PAIR) return (MoraScaled){e->arg[0], e->arg[1]};
  if (e->op != MORA_CONSTANT || !MoraIsExponential(e)) return Plain(e);
  if (e->exponent != 0) return (MoraScaled){Number(e, e->mantissa), Number(e, e->exponent)};
  return (MoraScaled){Number(e, copysign(1, e->value)), Number(e, log(fabs(e->value)))};
}

static MoraExpr Value(MoraExpr packed)
{
  return packed->op == MORA_CONSTANT ? Number(packed, packed->value) : Join(Unpack(packed));
}

/* The operation of `e` on packed operands. */
static MoraScaled Operate(MoraExpr e, const MoraExpr packed[3])
{
  MoraScaled arg[3]   = {{0}};
  MoraExpr   value[3] = {NULL};

  for (int k = 0; k < 3 && packed[k]; k++) arg[k] = Unpack(packed[k]);
  const MoraScaled a = arg[0], b = arg[1];

  MoraAssume(packed[0]);
  switch (e->op) {
  case MORA_ADD:
  case MORA_SUB:
  case MORA_HYPOT: return Aligned(e->op, a, b);
  case MORA_LESS:
  case MORA_LESS_EQUAL:
  case MORA_EQUAL:
  case MORA_ATAN2: return Plain(Aligned(e->op, a, b).mantissa);
  case MORA_MUL: return Times(a, b);
  case MORA_DIV: return Over(a, b);
  case MORA_NEG: return (MoraScaled){MoraNeg(a.mantissa), a.exponent};
  case MORA_POW: MoraAssume(packed[1]); return Power(a, Value(packed[1]));
  case MORA_IF: return Choose(a.mantissa, b, arg[2]);
  case MORA_MIN: return Choose(Aligned(MORA_LESS, a, b).mantissa, a, b);
  case MORA_MAX: return Choose(Aligned(MORA_LESS, a, b).mantissa, b, a);
  case MORA_CALL: return Call(e->index, a, Value(packed[0]));
  default:
    for (int k = 0; k < 3 && packed[k]; k++) value[k] = Value(packed[k]);
    return Plain(MoraExprWith(e, value));
  }
}

static MoraExpr ScaleRule(MoraWalk walk, MoraExpr e, const void *context)
{
  MoraExpr packed[3] = {NULL};

  (void)context;
  if (!(e->range & MORA_HAS_EXPONENTIAL) || !e->arg[0] || e->op == MORA_FIELD) return e;
  for (int k = 0; k < 3 && e->arg[k]; k++) packed[k] = MoraWalkVisit(walk, e->arg[k]);
  const MoraScaled pair = Operate(e, packed);

  if (MoraIsZero(pair.exponent)) return pair.mantissa;
  return MoraPoolIntern(
      e->pool,
      (struct MoraNode){.op = MORA_LIST, .index = PAIR, .arg = {pair.mantissa, pair.exponent}});
}

MoraScaled MoraExprSplitScale(MoraExpr e)
{
  return Unpack(MoraExprRewrite(e, ScaleRule, NULL));
}

MoraExpr MoraExprScaled(MoraExpr e)
{
  return Value(MoraExprRewrite(e, ScaleRule, NULL));
}

/* Has an operation on constants lost something to the range of double precision? */
static bool HasLeftRange(MoraExpr e, double result)
{
  bool regular = true;

  for (int k = 0; k < 3 && e->arg[k]; k++) {
    if (e->arg[k]->exponent != 0) return true;
    regular = regular && isfinite(e->arg[k]->value) && e->arg[k]->value != 0;
  }
  if (!regular || isnormal(result) || isnan(result)) return false;
  if (e->op == MORA_CALL && e->index == MORA_GAMMA) return e->arg[0]->value > 1;
  return e->op == MORA_MUL || e->op == MORA_DIV || e->op == MORA_POW || MoraIsExponential(e);
}

MoraExpr MoraFoldConstants(MoraExpr e, double result)
{
  MoraPool pool = e->arg[0]->pool;

  if (!HasLeftRange(e, result)) return MoraConstant(pool, result);
  struct MoraNode node = *e;

  node.pool             = pool;
  const MoraScaled pair = Operate(&node, node.arg);

  MoraAssume(pair.mantissa && pair.exponent);
  double m = pair.mantissa->value, E = pair.exponent->value;

  if (!isfinite(E)) return MoraConstant(pool, result);
  if (!isfinite(m) || m == 0) return MoraConstant(pool, m);
  if (IsExtreme(m)) E += log(fabs(m)), m = copysign(1, m);
  const double half = exp(E / 2), value = isnormal(exp(E)) ? m * exp(E) : m * half * half;

  if (isnormal(value)) return MoraConstant(pool, value);
  return MoraPoolIntern(
      pool, (struct MoraNode){.op = MORA_CONSTANT, .value = value, .mantissa = m, .exponent = E});
}
