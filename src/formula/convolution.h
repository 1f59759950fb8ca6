/* Integrals that read the solution at a place which moves with their variable, as ∫ w(s) u(x + s)
   ds does, and kernels that depend on the distance alone. */
#pragma once
#include "formula/walk.h"

/* Is `e` a field whose place holds one of the variables in the uint64_t `mask`? */
bool MoraTestPlacedBy(MoraExpr e, const void *mask);

/* Makes that place the variable of each such integral, which gives ∫ w(s - x) u(s) ds. An integral
   stays as it is if the place is not ±s + p(x), or if one product has two places. */
MoraExpr MoraExprIntegrateOverPlaces(MoraExpr e);

/* Does `e` depend on two variables through their difference alone? */
bool MoraIsShiftInvariant(MoraExpr e, int first, int second);
