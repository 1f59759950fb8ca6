/* Changes the variable of a convolution to the place that it reads. */
#include "formula/convolution.h"

/* The argument of a field that holds one of the variables; or null. */
static MoraExpr PlaceWith(MoraExpr field, uint64_t variables)
{
  for (int d = 0; d < 3 && field->arg[d]; d++)
    if (field->arg[d]->variables & variables) return field->arg[d];
  return NULL;
}

bool MoraTestPlacedBy(MoraExpr e, const void *mask)
{
  return e->op == MORA_FIELD && PlaceWith(e, *(const uint64_t *)mask);
}

typedef struct {
  uint64_t variable;
  MoraExpr place;
} Place;

static bool IsAtOtherPlace(MoraExpr e, const void *context)
{
  const Place *at = context;

  return MoraTestPlacedBy(e, &at->variable) && PlaceWith(e, at->variable) != at->place;
}

/* The constant derivative of `e` by a variable; NaN if it has none. */
static double Slope(MoraExpr e, int variable)
{
  MoraExpr slope = MoraExprDerivative(e, variable);

  if (MoraExprFind(e, MoraTestJump, &(uint64_t){MORA_BIT(variable)})) return NAN;
  return slope->op == MORA_CONSTANT ? slope->value : NAN;
}

static MoraExpr ChangeVariable(MoraExpr integral, MoraExpr f, MoraExpr place)
{
  const int    index = integral->index;
  const double slope = Slope(place, index);
  MoraExpr     s     = MoraVariable(f->pool, index);

  if (place == s || fabs(slope) != 1)
    return MoraIntegral(f, index, integral->arg[1], integral->arg[2]);
  MoraExpr origin = MoraExprAt(place, index, MoraConstant(f->pool, 0));
  MoraExpr old    = slope > 0 ? MoraSub(s, origin) : MoraSub(origin, s);
  MoraExpr from   = MoraExprAt(place, index, integral->arg[slope > 0 ? 1 : 2]);
  MoraExpr to     = MoraExprAt(place, index, integral->arg[slope > 0 ? 2 : 1]);

  f = MoraExprReplace(MoraExprAt(f, index, old), MoraExprAt(place, index, old), s);
  return MoraIntegral(f, index, from, to);
}

/* The integral of weight * f, where the weight reads no place. A sum over several places, as
   u(x + s) + u(x - s) is, gives an integral for each. */
static MoraExpr Integrate(MoraExpr integral, MoraExpr weight, MoraExpr f)
{
  const uint64_t s     = MORA_BIT(integral->index);
  MoraExpr       field = MoraExprFind(f, MoraTestPlacedBy, &s), a = f->arg[0], b = f->arg[1];
  const Place    first = {s, field ? PlaceWith(field, s) : MoraVariable(f->pool, integral->index)};

  if (!MoraExprFind(f, IsAtOtherPlace, &first))
    return ChangeVariable(integral, MoraMul(weight, f), first.place);
  if (f->op == MORA_NEG) return MoraNeg(Integrate(integral, weight, a));
  if (f->op == MORA_ADD || f->op == MORA_SUB)
    return MoraApply(f->op, Integrate(integral, weight, a), Integrate(integral, weight, b), NULL);
  if (f->op == MORA_MUL && !MoraExprFind(a, MoraTestPlacedBy, &s))
    return Integrate(integral, MoraMul(weight, a), b);
  if ((f->op == MORA_MUL || f->op == MORA_DIV) && !MoraExprFind(b, MoraTestPlacedBy, &s))
    return Integrate(integral, MoraApply(f->op, weight, b, NULL), a);
  return MoraIntegral(MoraMul(weight, f), integral->index, integral->arg[1], integral->arg[2]);
}

static MoraExpr PlacesRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!MoraHasField(e) || !(e->traits & MORA_HAS_INTEGRAL)) return e;
  e = MoraWalkDescend(walk, e);
  return e->op == MORA_INTEGRAL ? Integrate(e, MoraConstant(e->pool, 1), e->arg[0]) : e;
}

MoraExpr MoraExprIntegrateOverPlaces(MoraExpr e)
{
  return MoraExprRewrite(e, PlacesRule, NULL);
}

/* Puts an input in the place of each sum that is linear in the difference of two variables. */
static MoraExpr DifferenceRule(MoraWalk walk, MoraExpr e, const void *context)
{
  const int *variable = context;

  if (!(e->variables & (MORA_BIT(variable[0]) | MORA_BIT(variable[1])))) return e;
  if ((e->op == MORA_ADD || e->op == MORA_SUB) && Slope(e, variable[0]) == -Slope(e, variable[1]))
    return MoraInput(e->pool, e->id, false);
  return MoraWalkDescend(walk, e);
}

bool MoraIsShiftInvariant(MoraExpr e, int first, int second)
{
  MoraExpr rest = MoraExprRewrite(e, DifferenceRule, (int[]){first, second});

  return !(rest->variables & (MORA_BIT(first) | MORA_BIT(second)));
}
