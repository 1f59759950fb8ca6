/* Tests identities of rational functions by evaluating them modulo a prime (Schwartz and Zippel).

   Whatever is no sum, product or quotient counts as an indeterminate, and gets a pseudorandom
   residue. Each double is a rational number, so the arithmetic is exact: there is no tolerance that
   a small unit of length could fall below. Different functions agree by a chance of about 1e-9. */
#include "formula/cancel.h"

#include <float.h>

enum { BITS = 31 };
static const uint64_t PRIME = ((uint64_t)1 << BITS) - 1;

static uint64_t Power(uint64_t base, uint64_t exponent)
{
  uint64_t result = 1;

  for (; exponent; exponent /= 2, base = base * base % PRIME)
    if (exponent % 2) result = result * base % PRIME;
  return result;
}

/* Of mantissa * 2^exponent, where 2^BITS leaves the residue 1. */
static uint64_t ResidueOfNumber(double value)
{
  int            exponent;
  const uint64_t mantissa = (uint64_t)ldexp(frexp(fabs(value), &exponent), DBL_MANT_DIG);
  const int      shift    = ((exponent - DBL_MANT_DIG) % BITS + BITS) % BITS;
  const uint64_t residue  = (mantissa % PRIME << shift) % PRIME;

  return value < 0 ? (PRIME - residue) % PRIME : residue;
}

static bool Evolves(MoraExpr e)
{
  return MoraHasField(e) || (e->variables & MORA_BIT(MORA_T));
}

static bool IsArithmetic(MoraExpr e)
{
  return e->op == MORA_ADD || e->op == MORA_SUB || e->op == MORA_MUL || e->op == MORA_DIV ||
         e->op == MORA_NEG;
}

/* The indeterminates that evolve take other residues in each trial. */
static uint64_t ResidueOfLeaf(MoraExpr e, uint64_t trial)
{
  if (e->op == MORA_CONSTANT && isfinite(e->value)) return ResidueOfNumber(e->value);
  uint64_t hash = 2 * (uint64_t)e->id + (Evolves(e) ? trial : 0) + 1;

  for (int round = 0; round < 3; round++) hash = (hash ^ hash >> 29) * 0x9E3779B97F4A7C15U;
  return hash % PRIME;
}

static MoraExpr ResidueRule(MoraWalk walk, MoraExpr e, const void *trial)
{
  if (!IsArithmetic(e))
    return MoraConstant(e->pool, (double)ResidueOfLeaf(e, *(const uint64_t *)trial));
  uint64_t of[2] = {0}, result;

  for (int k = 0; k < 2 && e->arg[k]; k++)
    of[k] = (uint64_t)fmax(MoraWalkVisit(walk, e->arg[k])->value, 0); /* a full pool gives NaN */
  switch (e->op) {
  case MORA_ADD: result = of[0] + of[1]; break;
  case MORA_SUB: result = of[0] + PRIME - of[1]; break;
  case MORA_NEG: result = PRIME - of[0]; break;
  case MORA_MUL: result = of[0] * of[1]; break;
  default: result = of[0] * Power(of[1], PRIME - 2); /* the inverse, by Fermat's theorem */
  }
  return MoraConstant(e->pool, (double)(result % PRIME));
}

static MoraExpr Residue(MoraExpr e, uint64_t trial)
{
  return MoraExprRewrite(e, ResidueRule, &trial);
}

static MoraExpr StandInRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!Evolves(e)) return e;
  return IsArithmetic(e) ? MoraWalkDescend(walk, e) : MoraGenericValue(e);
}

MoraExpr MoraExprCancel(MoraExpr e)
{
  MoraExpr residue = Residue(e, 0);

  if (residue != Residue(e, 1)) return e;
  if (MoraIsZero(residue) || MoraIsNumber(residue, 1)) return residue;
  for (int v = 0; v < MORA_MAX_VARIABLES; v++)
    if ((e->variables & MORA_BIT(v)) && residue == Residue(MoraVariable(e->pool, v), 0))
      return MoraVariable(e->pool, v);
  return MoraExprRewrite(e, StandInRule, NULL);
}
