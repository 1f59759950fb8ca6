/* The size of a formula's terms, to which its rounding error is in proportion. */
#pragma once
#include "formula/expr.h"

/* What `e` would be if no terms cancelled. With `integrands`, that goes for their terms too; the
   modulus of a whole integrand whose terms cancel would be noise, with a kink at each zero. */
MoraExpr MoraExprMagnitude(MoraExpr e, bool integrands);
