/* An interval whose ends a and b are formulas in t and the scalars.

   Its formulas are read in the user's x, with the ends as the positions of the sides. Landau's
   transformation then rewrites them in the fraction ξ = (x - a)/(b - a). So the finished model is
   one on the fixed domain [0, 1], whose coordinate is ξ, and only results go back to x. */
#pragma once
#include "problem/model.h"

/* For landau.c: refuses a start at which the ends are not known, or not apart. */
PetscErrorCode MoraModelRequireLength(MoraModel model);

/* The rest is for a finished model with a moving end. */

/* The ends at the time t since the start, if the components have these values; or, if `values` is
   null, those of `initial`. */
PetscErrorCode MoraModelEvaluateEnds(MoraModel model, PetscReal t, const PetscReal values[],
                                     PetscReal ends[2]);
/* A component of `exact` at the x of the computed solution, whose scalars it reads as local fields.
   Beyond its own domain it keeps the value at the end. */
MoraExpr MoraModelExactAtSamePlace(MoraModel model, MoraExpr exact);
/* b - a, with the scalars read likewise. */
MoraExpr MoraModelLocalLength(MoraModel model);

static inline PetscReal MoraPlaceOfFraction(const PetscReal ends[2], PetscReal fraction)
{
  return (1 - fraction) * ends[0] + fraction * ends[1];
}
