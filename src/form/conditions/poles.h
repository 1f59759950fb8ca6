/* Sides on which an equation is singular, as on an axis or at a pole. The bounded solution is meant
   there, which takes the place of a condition. */
#pragma once
#include "problem/model.h"

typedef struct {
  bool      singular;
  PetscReal power;   /* of the distance from the side, by which the equation is weighted */
  PetscReal leading; /* the power with which the bounded solution begins */
  bool      angular; /* the coordinate is an angle */
  int       implied; /* how many conditions it stands in for */
} MoraPole;

/* Examines an equation that has this order in a component, across the side. */
PetscErrorCode MoraPoleFind(MoraModel model, MoraExpr residual, int side, int component, int order,
                            MoraPole *pole);
/* Examines one of order 4 on an interval. It is singular if its highest terms are those of the
   squared Laplacian about a centre. The smooth solution is even there. */
PetscErrorCode MoraPoleFindCentre(MoraModel model, MoraExpr residual, int side, int component,
                                  MoraPole *pole);
/* Refuses a point mass on a singular side, where the weight would take it away. */
PetscErrorCode MoraPoleRequireNoMass(MoraModel model, int side);
/* The weight for the two ends of an axis. It is 1 at an end that is not singular. */
MoraExpr MoraPolesWeight(const MoraScope *scope, int axis, const MoraPole ends[2]);
/* Replaces a flux of the weighted equation by its limit on a singular side, which is mostly 0. */
PetscErrorCode MoraPoleLimitFlux(MoraModel model, int side, MoraExpr *flux);
