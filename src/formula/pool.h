/* What only the formulas' own code needs of a MoraPool. */
#pragma once
#include "formula/expr.h"

/* Notes a failed allocation for MoraPoolCheck, and gives NaN. */
MoraExpr MoraPoolStarve(MoraPool pool);
