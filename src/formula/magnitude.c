/* Takes the modulus of each term of a formula. */
#include "formula/magnitude.h"
#include "formula/walk.h"

static MoraExpr MagnitudeRule(MoraWalk walk, MoraExpr e, const void *integrands)
{
  switch (e->op) {
  case MORA_ADD:
  case MORA_SUB: return MoraAdd(MoraWalkVisit(walk, e->arg[0]), MoraWalkVisit(walk, e->arg[1]));
  case MORA_MUL: return MoraWalkDescend(walk, e);
  case MORA_NEG: return MoraWalkVisit(walk, e->arg[0]);
  case MORA_DIV: return MoraDiv(MoraWalkVisit(walk, e->arg[0]), MoraCall(MORA_ABS, e->arg[1]));
  default: break;
  }
  if (e->op == MORA_INTEGRAL && *(const bool *)integrands)
    e = MoraIntegral(MoraWalkVisit(walk, e->arg[0]), e->index, e->arg[1], e->arg[2]);
  return MoraCall(MORA_ABS, e);
}

MoraExpr MoraExprMagnitude(MoraExpr e, bool integrands)
{
  return MoraExprRewrite(e, MagnitudeRule, &integrands);
}
