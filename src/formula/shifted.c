/* Recognises shifted values and their places. */
#include "formula/shifted.h"

bool MoraIsShiftedField(MoraExpr e)
{
  uint64_t variables = 0;

  if (e->op != MORA_FIELD || MoraIsLocalField(e)) return false;
  for (int d = 0; d < 3 && e->arg[d]; d++) variables |= e->arg[d]->variables;
  return (variables & MORA_SPACE) && !(variables >> MORA_FIRST_BOUND);
}

bool MoraTestShifted(MoraExpr e, const void *context)
{
  (void)context;
  return MoraIsShiftedField(e);
}

bool MoraPlaceIsLinear(MoraExpr place, int axis, PetscReal *slope, PetscReal *offset)
{
  place           = MoraExprFold(place);
  MoraExpr rise   = MoraExprDerivative(place, axis);
  MoraExpr origin = MoraExprAt(place, axis, MoraConstant(place->pool, 0));

  *slope  = rise->value;
  *offset = origin->value;
  return rise->op == MORA_CONSTANT && origin->op == MORA_CONSTANT &&
         !MoraExprFind(place, MoraTestJump, &(uint64_t){MORA_BIT(axis)});
}

MoraExpr MoraPlaceUnclamp(MoraExpr place, PetscReal lower, PetscReal upper)
{
  if (place->op == MORA_MAX && MoraIsNumber(place->arg[1], lower)) place = place->arg[0];
  if (place->op == MORA_MIN && MoraIsNumber(place->arg[1], upper)) place = place->arg[0];
  return place;
}
