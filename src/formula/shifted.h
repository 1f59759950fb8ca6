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

/* Ascending coordinates along an axis. If `period` is not 0, they repeat with it. */
typedef struct {
  PetscInt         n;
  const PetscReal *x;
  PetscReal        period;
} MoraLevels;

/* The coordinates at which a place that depends on one of them passes the levels. They are sought
   between n ascending samples, from one of which to the next the place is taken to be monotone. */
PetscErrorCode MoraPlaceFindCrossings(MoraArena *arena, MoraExpr place, int axis, PetscReal t,
                                      MoraLevels levels, PetscInt n, const PetscReal sample[],
                                      PetscInt *ncrossings, PetscReal *crossings[]);
/* The same at the start, with equally spaced samples between two coordinates. */
PetscErrorCode MoraPlaceFindCrossingsBetween(MoraArena *arena, MoraExpr place, int axis,
                                             MoraLevels levels, PetscReal lower, PetscReal upper,
                                             PetscInt *ncrossings, PetscReal *crossings[]);
/* Its values at n values of that coordinate. It holds t only where the domain moves. */
PetscErrorCode MoraPlaceEvaluate(MoraExpr place, PetscReal t, PetscInt n, const PetscReal x[],
                                 PetscReal values[]);
