/* What the derivatives under integrals add to the order of an equation.

   With a kernel that is singular where s = x, the integral of the k-th derivative is a fractional
   derivative of an order between k - 1 and k, and takes k conditions. One of order below 1 that
   looks both ways, as Riesz's does, may take one on each side.

   A bounded kernel takes a derivative off by parts. Up to the limit x, that leaves the value at the
   other limit, which the equation may determine or not; so its conditions are optional. Between
   other limits, it takes none. */
#pragma once
#include "problem/model.h"

/* The sides of x that such integrals look to; a set of them is their sum. */
enum { MORA_BELOW = 1, MORA_ABOVE = 2 };

/* By axis, the conditions that a component needs, those that it may have, and those sides. */
typedef struct {
  unsigned char least[3], most[3], sides[3];
} MoraIntegralOrder;

/* Raises the entries of the components that an expanded residual has under integrals. */
PetscErrorCode MoraFindIntegralOrders(MoraModel model, MoraArena *arena, MoraExpr residual,
                                      MoraIntegralOrder orders[]);
