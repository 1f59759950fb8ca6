/* The orders of the derivatives in space that formulas hold. */
#pragma once
#include "problem/model.h"

/* The highest, of the fields at the point itself; 0 if there are none. */
int MoraExprSpaceOrder(MoraExpr e);
/* The same in all equations of a model. */
int MoraModelSpaceOrder(MoraModel model);
/* The same among the point values in its monitors. */
int MoraModelMonitorOrder(MoraModel model);
/* The least degree that is chosen unasked: one that every weak form of the equations and monitors
   can take, and at which the error has its full order. It is odd, and 1 up to second derivatives.
 */
PetscInt MoraModelLeastUsualDegree(MoraModel model);
