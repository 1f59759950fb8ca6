/* Tests for values that overflow or underflow has spoilt, as loops that vectorise. */
#include "formula/overflow.h"

#include <float.h>

/* A product of exponentials within 2 to this power leaves room for modest factors beside them. */
static const double SAFE_BITS = 900;
/* A factor within this of 1, or a power beyond this, leaves a lost value far from modest. */
static const double MODEST = 1e30, LEAST_POWER = 0.25;

MoraRisk MoraRiskOf(MoraExpr e)
{
  const bool first  = e->arg[0] && (e->arg[0]->range & MORA_MAY_LEAVE_RANGE);
  const bool second = e->arg[1] && (e->arg[1]->range & MORA_MAY_LEAVE_RANGE);

  if (!first && !second) return MORA_SAFE;
  switch (e->op) {
  case MORA_MUL: return MORA_BY_PRODUCT;
  case MORA_DIV:
  case MORA_LESS:
  case MORA_LESS_EQUAL:
  case MORA_EQUAL:
  case MORA_ATAN2: return MORA_BY_RATIO;
  case MORA_ADD:
  case MORA_SUB: return first && second ? MORA_BY_DIFFERENCE : MORA_SAFE;
  case MORA_POW: return first ? MORA_BY_ROOT : MORA_SAFE;
  case MORA_CALL:
    if (e->index >= MORA_LOG && e->index <= MORA_LOG1P) return MORA_BY_LOGARITHM;
    return e->index == MORA_ASINH || e->index == MORA_ACOSH ? MORA_BY_LOGARITHM : MORA_SAFE;
  default: return MORA_SAFE;
  }
}

/* An underflow is harmless in a product with an ordinary factor, or over an ordinary divisor. */
unsigned MoraRiskTriggers(MoraExpr e)
{
  if (!MoraRiskOf(e)) return 0;
  if (e->op != MORA_MUL && e->op != MORA_DIV) return MORA_HUGE | MORA_TINY;
  const bool first  = e->arg[0]->range & MORA_MAY_LEAVE_RANGE,
             second = e->arg[1]->range & MORA_MAY_LEAVE_RANGE;

  return second && (first || e->op == MORA_DIV) ? MORA_HUGE | MORA_TINY : MORA_HUGE;
}

double MoraCountFactors(MoraExpr e, double first, double others)
{
  if (!(e->range & MORA_MAY_LEAVE_RANGE)) return 0;
  if (MoraIsExponential(e)) return 1;
  if (e->op == MORA_POW) return first * fmax(fabs(e->arg[1]->value), 1);
  return e->op == MORA_MUL || e->op == MORA_DIV ? first + others : fmax(first, others);
}

MORA_VECTORIZED unsigned MoraFindExtremes(double factors, PetscInt n, const double values[])
{
  const double high = ldexp(1, (int)(SAFE_BITS / factors)), low = 1 / high;
  int64_t      huge = 0, tiny = 0;

  for (PetscInt i = 0; i < n; i++) {
    huge |= fabs(values[i]) > high;
    tiny |= fabs(values[i]) < low;
  }
  return (huge ? MORA_HUGE : 0) | (tiny ? MORA_TINY : 0);
}

/* Is a lost, and b at the opposite extreme; or at the same one? */
MORA_INLINE int64_t Opposes(double a, double b)
{
  return ((fabs(a) > DBL_MAX) & (fabs(b) < 1 / MODEST)) |
         ((fabs(a) < DBL_MIN) & (fabs(b) > MODEST));
}

MORA_INLINE int64_t Matches(double a, double b)
{
  return ((fabs(a) > DBL_MAX) & (fabs(b) > MODEST)) |
         ((fabs(a) < DBL_MIN) & (fabs(b) < 1 / MODEST));
}

MORA_INLINE int64_t IsLost(double a)
{
  return (fabs(a) > DBL_MAX) | (fabs(a) < DBL_MIN);
}

#define MARK(condition)                                                                            \
  for (PetscInt i = 0; i < n; i++) {                                                               \
    const int64_t here = (condition);                                                              \
    spoilt[i] |= here;                                                                             \
    some |= here;                                                                                  \
  }                                                                                                \
  break

MORA_VECTORIZED bool MoraMarkSpoilt(MoraRisk risk, PetscInt n, const double a[], const double b[],
                                    int64_t spoilt[])
{
  int64_t some = 0;

  switch (risk) {
  case MORA_BY_PRODUCT: MARK(Opposes(a[i], b[i]) | Opposes(b[i], a[i]));
  case MORA_BY_RATIO: MARK(Matches(a[i], b[i]) | Matches(b[i], a[i]));
  case MORA_BY_DIFFERENCE: MARK((fabs(a[i]) > DBL_MAX) & (fabs(b[i]) > DBL_MAX));
  case MORA_BY_LOGARITHM: MARK(IsLost(a[i]));
  case MORA_BY_ROOT: MARK(IsLost(a[i]) & (fabs(b[i]) < LEAST_POWER));
  case MORA_SAFE: break;
  }
  return some;
}
