/* The velocity at which knots follow the fronts of a solution on an interval.

   Seen from knots that move at v(x), the solution changes at the rate u_t + v u_x. A front that
   keeps its shape stands still there, and steps may be as long as its shape allows. The velocity is
   linear between breaks, and minimises

     Σ ((u_t + v u_x) / size of u)²  over the coefficients  +  stiffness Σ (v_x)²  over the
   elements.

   The second sum makes the mesh elastic. Wide elements stretch most, and thin ones move together.
 */
#pragma once
#include "mesh/survey.h"

/* Starts zeroed. The rates are per unit of time, relative to the size of what changes. */
typedef struct {
  MoraSpace  space;     /* on whose breaks it is given */
  PetscReal *velocity;  /* 0 at the ends, and at jumps of the data */
  PetscReal  at_rest;   /* the largest rate of the solution, seen from knots at rest */
  PetscReal  in_motion; /* the same from knots that move so */
  PetscReal  strain;    /* the largest rate of an element's width */
} MoraKnotVelocity;

/* `rate` is that of the coefficients, on knots that move as those of the space do. An unknown whose
   values differ by less than its `least` counts as if they differed by that. Collective. */
PetscErrorCode MoraKnotVelocityFit(MoraKnotVelocity *fit, MoraSpace space, Vec u, Vec rate,
                                   const PetscReal least[], const MoraAxisSurvey *data);
PetscErrorCode MoraKnotVelocityDestroy(MoraKnotVelocity *fit);

/* The velocity at the breaks of any mesh of the interval. */
void MoraKnotVelocitySample(const MoraKnotVelocity *fit, const MoraAxis *axis,
                            PetscReal velocity[]);
