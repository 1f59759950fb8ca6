/* Gives values to the parameters of all expressions in a pool.

   Code that builds expressions looks at them as it goes: does this one hold x, or an unknown, or is
   it real? With parameters left open, the answers are those for *generic* values. They fail where a
   term vanishes, as a*u(1) does at a = 0. So a binding counts only if no node of the pool
   degenerates, be it part of a result or not: none may become 0, infinite or NaN, or lose a
   variable or its unknowns. Any other condition is made a node by MoraPresume. */
#pragma once
#include "formula/walk.h"

typedef struct {
  const MoraExpr *value;   /* by parameter, in the new pool: a constant, or a parameter again */
  MoraExprSet     numbers; /* integrals and calls that are to be evaluated, once */
  /* The results: */
  bool      generic;
  MoraExpr *image; /* by id; complete only if the values are generic */
} MoraBinding;

/* Builds each node of `from` anew in `to`, with constants folded. The images are in the arena. */
PetscErrorCode MoraPoolBind(MoraPool from, MoraPool to, MoraArena *arena, MoraBinding *binding);

static inline MoraExpr MoraBoundExpr(const MoraBinding *binding, MoraExpr e)
{
  return binding->image[e->id];
}
