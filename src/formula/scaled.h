/* Formulas whose parts overflow or underflow, though their value does not. */
#pragma once
#include "formula/walk.h"

/* An equal formula in which exponentials cancel before they are taken. It costs a few times as
   much, and has kinks that cancel, so it serves where the formula itself fails. */
MoraExpr MoraExprScaled(MoraExpr e);
/* Is `e` an operation that can bring operands from beyond double precision back into it, in a way
   that bounds on those operands do not show? Takes no context. */
bool MoraTestCancelsExponentials(MoraExpr e, const void *context);

/* e = mantissa exp(exponent), where neither overflows. */
typedef struct {
  MoraExpr mantissa, exponent;
} MoraScaled;

MoraScaled MoraExprSplitScale(MoraExpr e);
