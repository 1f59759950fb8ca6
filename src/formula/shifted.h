/* Shifted values: the solution at a place that depends on the coordinates, as in u(x - 1), u(1 - x)
   or, in a box, u(0, y). */
#pragma once
#include "formula/walk.h"

/* Not one whose place holds a variable of integration. The second is the same as a MoraTest. */
bool MoraIsShiftedField(MoraExpr e);
bool MoraTestShifted(MoraExpr e, const void *context);

/* Is the place slope * coordinate + offset, with the parameters at their values? */
bool MoraPlaceIsLinear(MoraExpr place, int axis, PetscReal *slope, PetscReal *offset);
/* The place without the min and max that keep it between these ends; see MoraModelApplyOutside. */
MoraExpr MoraPlaceUnclamp(MoraExpr place, PetscReal lower, PetscReal upper);
