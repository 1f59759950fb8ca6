/* Shifted values in a form, and their checks. */
#include "form/shifts.h"

MoraExpr MoraNonlocalGetShifted(const MoraNonlocal *nonlocal)
{
  return nonlocal->point && nonlocal->varying ? MoraExprWith(nonlocal->integrand, nonlocal->lower)
                                              : NULL;
}
