/* Separation of variables, by multiplying out sums, products and quotients from the leaves up. */
#include "formula/separate.h"
#include "formula/scaled.h"

/* A subexpression is visited once for each path to it, and those can be exponentially many. Each
   level holds a few kilobytes of the stack. Beyond these limits a subexpression stays whole. */
enum { MOST_VISITS = 10000, DEEPEST = 40 };

typedef struct {
  MoraSeparation how;
  int            depth, *visits;
} Walk;

static void Separate(Walk walk, MoraExpr e, MoraProducts *sum);

static MoraProduct Unit(MoraPool pool)
{
  MoraExpr one = MoraConstant(pool, 1);

  return (MoraProduct){{one, one, one, one}, one};
}

static bool Admits(MoraGroup group, MoraExpr e)
{
  return !(e->variables & ~group.variables) &&
         !(e->traits & (MORA_HAS_FIELD | MORA_HAS_INPUT) & ~group.unknowns);
}

bool MoraProductsAreMixed(const MoraProducts *sum)
{
  for (int k = 0; k < sum->n; k++)
    if (!MoraIsNumber(sum->term[k].mixed, 1)) return true;
  return false;
}

/* sum += p. This and the next functions are false if the sum grows too long. */
static bool Add(const MoraSeparation *how, MoraProducts *sum, MoraProduct p)
{
  for (MoraProduct *q = sum->term; q < sum->term + sum->n; q++) {
    bool alike = q->mixed == p.mixed;

    for (int g = 1; g < how->ngroups; g++) alike = alike && q->factor[g] == p.factor[g];
    if (!alike) continue;
    q->factor[0] = MoraAdd(q->factor[0], p.factor[0]);
    return true;
  }
  if (sum->n == how->most) return false;
  sum->term[sum->n++] = p;
  return true;
}

/* sum += sign a */
static bool AddSum(const MoraSeparation *how, MoraProducts *sum, double sign, const MoraProducts *a)
{
  for (int k = 0; k < a->n; k++) {
    MoraProduct p = a->term[k];

    p.factor[0] = MoraScale(sign, p.factor[0]);
    if (!Add(how, sum, p)) return false;
  }
  return true;
}

/* sum += a b */
static bool AddProduct(const MoraSeparation *how, MoraProducts *sum, const MoraProducts *a,
                       const MoraProducts *b)
{
  for (int i = 0; i < a->n; i++)
    for (int j = 0; j < b->n; j++) {
      MoraProduct p = a->term[i];

      for (int g = 0; g < how->ngroups; g++)
        p.factor[g] = MoraMul(p.factor[g], b->term[j].factor[g]);
      p.mixed = MoraMul(p.mixed, b->term[j].mixed);
      if (!Add(how, sum, p)) return false;
    }
  return true;
}

/* Replaces the products of `e` by the one product 1/e. The reciprocal of a sum is mixed. */
static void Invert(const MoraSeparation *how, MoraExpr e, MoraProducts *sum)
{
  MoraExpr     one = MoraConstant(e->pool, 1);
  MoraProduct *p   = sum->term;

  if (sum->n > 1) {
    *p       = Unit(e->pool);
    p->mixed = e;
    sum->n   = 1;
  }
  for (int g = 0; g < how->ngroups; g++) p->factor[g] = MoraDiv(one, p->factor[g]);
  p->mixed = MoraDiv(one, p->mixed);
}

static bool Power(const MoraSeparation *how, const MoraProducts *base, MoraExpr exponent,
                  MoraProducts *sum)
{
  const double n = exponent->value;

  if (exponent->op != MORA_CONSTANT || n != rint(n) || n < 1 || n >= how->most) return false;
  *sum = *base;
  for (int k = 1; k < n; k++) {
    const MoraProducts lower_power = *sum;

    sum->n = 0;
    if (!AddProduct(how, sum, &lower_power, base)) return false;
  }
  return true;
}

static bool AddPair(const MoraSeparation *how, MoraProducts *sum, MoraExpr first, MoraExpr second)
{
  MoraProduct p = Unit(first->pool);

  p.factor[0] = first;
  p.factor[1] = second;
  return Add(how, sum, p);
}

/* f(a + b) for f = exp, sin, cos, sinh or cosh, with a in group 0 and b in group 1. */
static bool AdditionTheorem(const MoraSeparation *how, int f, const MoraProducts *argument,
                            MoraProducts *sum)
{
  const MoraGroup known_second = {how->group[1].variables, 0};
  MoraExpr        a = MoraConstant(argument->term->mixed->pool, 0), b = a;

  for (const MoraProduct *p = argument->term; p < argument->term + argument->n; p++) {
    if (MoraIsNumber(p->factor[1], 1)) a = MoraAdd(a, p->factor[0]);
    else if (Admits(known_second, p->factor[0]))
      b = MoraAdd(b, MoraMul(p->factor[0], p->factor[1]));
    else return false;
  }
  const bool circular = f == MORA_SIN || f == MORA_COS;
  const int  even = circular ? MORA_COS : MORA_COSH, odd = circular ? MORA_SIN : MORA_SINH;

  if (f == MORA_EXP) return AddPair(how, sum, MoraCall(f, a), MoraCall(f, b));
  if (f != even && f != odd) return false;
  MoraExpr derivative = MoraScale(f == MORA_COS ? -1 : 1, MoraCall(f == even ? odd : even, a));

  return AddPair(how, sum, MoraCall(f, a), MoraCall(even, b)) &&
         AddPair(how, sum, derivative, MoraCall(odd, b));
}

/* Takes an operation apart, given that it may be. False if it has to stay whole. */
static bool Expand(Walk walk, MoraExpr e, MoraProducts *sum)
{
  const MoraSeparation *how = &walk.how;
  MoraProducts          a, b;

  b.n = 0;
  Separate(walk, e->arg[0], &a);
  if (e->arg[1]) Separate(walk, e->arg[1], &b);
  const bool mixed   = MoraProductsAreMixed(&a) || MoraProductsAreMixed(&b);
  const bool product = e->op == MORA_MUL || e->op == MORA_DIV;
  const bool by_sum  = e->op == MORA_DIV && b.n > 1;

  /* Beside a mixed factor an identity gains nothing, and it would part sin(x - s) from its divisor
     x - s. */
  if (how->identities && product && (mixed || by_sum)) {
    walk.how.identities = false;
    return Expand(walk, e, sum);
  }
  if (how->expands ? !how->expands(how, e, &a, &b) : mixed) return false;
  if (e->op == MORA_DIV && e->arg[1]) Invert(how, e->arg[1], &b);
  if (product) return AddProduct(how, sum, &a, &b);
  if (e->op == MORA_POW) return !mixed && e->arg[1] && Power(how, &a, e->arg[1], sum);
  if (e->op == MORA_CALL) return !mixed && AdditionTheorem(how, e->index, &a, sum);
  return AddSum(how, sum, e->op == MORA_NEG ? -1 : 1, &a) &&
         AddSum(how, sum, e->op == MORA_SUB ? -1 : 1, &b);
}

static void Separate(Walk walk, MoraExpr e, MoraProducts *sum)
{
  const MoraSeparation *how = &walk.how;
  int                   g   = 0;

  while (g < how->ngroups && !Admits(how->group[g], e)) g++;
  const bool grouped     = g < how->ngroups;
  const bool product     = e->op == MORA_MUL || e->op == MORA_DIV || e->op == MORA_NEG;
  const bool arithmetic  = product || e->op == MORA_ADD || e->op == MORA_SUB;
  const bool by_identity = how->identities && (e->op == MORA_POW || e->op == MORA_CALL);
  const bool comes_apart = grouped ? how->monic && g > 0 && product : arithmetic || by_identity;
  /* The factors of sinh(1000 x)/sinh(1000) are out of range, each on its own. */
  const bool inseparable =
      (e->range & MORA_HAS_WIDE_CONSTANT) && MoraTestCancelsExponentials(e, NULL);

  sum->n = 0;
  if (comes_apart && !inseparable && ++walk.depth <= DEEPEST && ++*walk.visits <= MOST_VISITS &&
      Expand(walk, e, sum))
    return;
  sum->n                                                     = 1;
  sum->term[0]                                               = Unit(e->pool);
  *(grouped ? &sum->term[0].factor[g] : &sum->term[0].mixed) = e;
}

void MoraSeparate(const MoraSeparation *how, MoraExpr e, MoraProducts *sum)
{
  int visits = 0;

  Separate((Walk){*how, 0, &visits}, e, sum);
}
