/* Complex values as pairs of real expressions. A real value has the constant 0 as its imaginary
   part, and stays real under every operation. */
#pragma once
#include "formula/expr.h"

typedef struct {
  MoraExpr re, im;
} MoraValue;

static inline MoraValue MoraReal(MoraExpr e)
{
  return (MoraValue){e, MoraConstant(e->pool, 0)};
}
static inline bool MoraIsReal(MoraValue z)
{
  return MoraIsZero(z.im);
}

MoraValue MoraValueAdd(MoraValue a, MoraValue b);
MoraValue MoraValueSub(MoraValue a, MoraValue b);
MoraValue MoraValueMul(MoraValue a, MoraValue b);
MoraValue MoraValueDiv(MoraValue a, MoraValue b);
MoraValue MoraValuePow(MoraValue a, MoraValue b);
/* The principal value; null parts if the function takes real arguments only. */
MoraValue MoraValueCall(MoraFunction function, MoraValue z);
