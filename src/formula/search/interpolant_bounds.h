/* The range of a table's interpolant on a box. */
#pragma once
#include "formula/expr.h"
#include "formula/search/interval.h"

/* `call` is a MORA_EXTERNAL of a table, or a derivative of one. `coarsest` is the argument whose
   interval spans most rows, or -1 if each spans so few that samples show the function. */
PetscErrorCode MoraInterpolantBound(MoraExpr call, const MoraInterval arguments[],
                                    MoraInterval *range, PetscInt *coarsest);
