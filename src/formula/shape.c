/* Puts numbers in the place of the solution, without hiding a feature or making one. */
#include "formula/shape.h"
#include "formula/walk.h"

/* A sum with the features of both a and b. The weights differ, so that a and -a do not cancel. */
static MoraExpr Blend(MoraWalk walk, MoraExpr a, MoraExpr b)
{
  const double weight = 0.618;

  return MoraAdd(MoraWalkVisit(walk, a), MoraScale(weight, MoraWalkVisit(walk, b)));
}

/* Removes the kinks and jumps whose place depends on the solution, and is therefore unknown. */
static MoraExpr SmoothRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (!MoraHasField(e) || e->op == MORA_FIELD) return e;
  if (e->op == MORA_IF && MoraHasField(e->arg[0])) return Blend(walk, e->arg[1], e->arg[2]);
  if (e->op == MORA_MIN || e->op == MORA_MAX) return Blend(walk, e->arg[0], e->arg[1]);
  if (e->op == MORA_CALL && e->index == MORA_ABS) return MoraWalkVisit(walk, e->arg[0]);
  const bool jumps = e->op != MORA_IF && MoraTestJump(e, &(uint64_t){UINT64_MAX});

  return jumps ? MoraConstant(e->pool, 1) : MoraWalkDescend(walk, e);
}

/* A factor in t moves no feature, but could hide one while it is 0. */
static MoraExpr ShapeRule(MoraWalk walk, MoraExpr e, const void *context)
{
  (void)context;
  if (e->variables == MORA_BIT(MORA_T)) return MoraGenericValue(e);
  if (e->op == MORA_DIV && (e->arg[1]->variables & ~MORA_BIT(MORA_T)))
    return MoraDiv(MoraWalkVisit(walk, e->arg[0]), e->arg[1]);
  return e->op >= MORA_ADD && e->op <= MORA_NEG ? MoraWalkDescend(walk, e) : e;
}

MoraExpr MoraExprShape(MoraExpr e)
{
  return MoraExprRewrite(MoraExprStandIn(MoraExprRewrite(e, SmoothRule, NULL)), ShapeRule, NULL);
}
