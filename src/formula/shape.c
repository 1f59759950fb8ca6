/* Puts numbers in the place of the solution, without hiding a feature or making one. */
#include "formula/shape.h"
#include "formula/walk.h"

/* Has the features of both, even if they are opposite. */
static MoraExpr Blend(MoraWalk walk, MoraExpr a, MoraExpr b)
{
  return MoraAdd(MoraWalkVisit(walk, a), MoraScale(0.618, MoraWalkVisit(walk, b)));
}

/* A kink or jump whose place depends on the solution is not known, and so not cut. */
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
  if (e->variables == MORA_BIT(MORA_T)) return MoraConstant(e->pool, 0.6 + 0.3 * sin(e->id));
  if (e->op == MORA_DIV && (e->arg[1]->variables & ~MORA_BIT(MORA_T)))
    return MoraDiv(MoraWalkVisit(walk, e->arg[0]), e->arg[1]);
  return e->op >= MORA_ADD && e->op <= MORA_NEG ? MoraWalkDescend(walk, e) : e;
}

MoraExpr MoraExprShape(MoraExpr e)
{
  return MoraExprRewrite(MoraExprStandIn(MoraExprRewrite(e, SmoothRule, NULL)), ShapeRule, NULL);
}
