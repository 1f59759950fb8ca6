/* Integrals over the past, or hereditary integrals,

     ∫ K(t, r) g(t - r) dr,   with the lag r from `lower` to `upper`.

   Where g is a component of the solution or its rate, the integral is again a spline. So it is a
   field, of the kind MORA_MEMORY, and is differentiated in space, taken at places and integrated
   over the domain like any other. For any other g, the field is the integral of g's projection into
   the splines. Newton's method cannot see through that, so g'(u) v stands beside it. Here v is a
   field of the kind MORA_VARIATION: its value is 0, but it changes as the memory of u would. */
#pragma once
#include "formula/walk.h"

/* An integral whose variable tells the time, and not the place, of a field in it. */
bool MoraTestOverPast(MoraExpr e, const void *context);

/* The same integral with the lag as its variable; null if its time is not affine in the variable.
   Sums like t - s lose no digits in it. */
MoraExpr MoraIntegralByLag(MoraExpr integral);

/* Turns the integrals over the past in `e` into fields. Those that hold no place are read at
   `corner`. If one has no such form, `fault` tells why; otherwise it is left alone. */
MoraExpr MoraExprRemember(MoraExpr e, const MoraExpr corner[3], const char **fault);

/* The integral of g, a formula in the present, with the kernel and the limits of `h`. */
MoraExpr MoraHereditaryIntegral(MoraHereditary h, MoraExpr g);
/* The part of that which lies before t = 0, for a known g. */
MoraExpr MoraHereditaryBeforeStart(MoraHereditary h, MoraExpr g);
/* g'(u) v, with the variations v of `h`. */
MoraExpr MoraHereditaryVary(MoraHereditary h, MoraExpr g);
/* Adds to each memory in `e` what `initial` contributes to it. */
MoraExpr MoraExprAddEarlyMemory(MoraExpr e, const MoraExpr initial[]);
/* How far before the start the memories in `e` reach at t = 0. */
PetscReal MoraExprFirstLag(MoraExpr e);
/* Takes the factors that depend on the place out of known integrals over the lag, so that these
   need not be computed at each point. */
MoraExpr MoraExprSeparateLag(MoraExpr e);

/* Is it a sum of polynomials times exponentials in the lag, which may oscillate? */
bool MoraKernelIsExponential(MoraExpr kernel);

static inline bool MoraIsConvolution(MoraHereditary h)
{
  return !(h.kernel->variables & MORA_BIT(MORA_T)) && !h.lower->variables;
}

/* Is the upper limit t, or more? Then nothing since the start is ever forgotten. */
static inline bool MoraReachesStart(MoraHereditary h)
{
  MoraExpr b = h.upper, t = MoraVariable(b->pool, MORA_T);

  return b == t || (b->op == MORA_ADD && b->arg[1] == t && b->arg[0]->op == MORA_CONSTANT &&
                    b->arg[0]->value > 0);
}
