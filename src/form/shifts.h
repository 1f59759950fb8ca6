/* The shifted values of a form, and the equations in which they cannot be computed right. */
#pragma once
#include "form/form.h"

/* The shifted field that a nonlocal value stands for; null if it is of another kind. */
MoraExpr MoraNonlocalGetShifted(const MoraNonlocal *nonlocal);
