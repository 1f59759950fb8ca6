/* The known functions in a formula that also holds the solution. */
#pragma once
#include "formula/expr.h"

/* A known formula with the features that the known parts of `e` have, whatever the solution is.
   Numbers stand for its fields and inputs, and for its factors in t alone. */
MoraExpr MoraExprShape(MoraExpr e);
