/* Shifts that are no longer than a layer may be wide. Outside layers they act like local terms. */
#pragma once
#include "problem/model.h"

/* A MoraTest for such a shifted value, with the MoraScope as its context. */
bool MoraTestShortShift(MoraExpr e, const void *context);

/* The formula with such shifts taken as 0; or with them, but as if they never read `outside`. */
MoraExpr MoraDropShortShifts(MoraModel model, MoraExpr e);
MoraExpr MoraDropShortSwitches(MoraModel model, MoraExpr e);

/* The value of a formula at one coordinate; NaN if it depends on anything else. */
PetscReal MoraValueAlong(MoraExpr e, int axis, PetscReal x);
