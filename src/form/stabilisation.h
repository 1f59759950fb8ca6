/* Terms that damp the spurious modes which Galerkin's method has where there is a flow. Each is a
   multiple of an equation or a condition, so it vanishes for the solution. They are added to a
   finished form of a problem in time. */
#pragma once
#include "form/form.h"

/* Holds a condition on the slope on each side where the flow may enter under one. If there is such
   a side, `end_mass` becomes an array by side that the caller keeps up to date with its space: the
   least ∫ v² dx across the side over the splines v that are 1 on it. Otherwise it becomes null. */
PetscErrorCode MoraFormHoldInflowSlopes(MoraForm form, PetscReal *end_mass[]);

/* The system on an interval as u_t + B u_x + rest = 0, where the matrix B is known. Arrays are by
   field. One that diffuses carries no jump, and has only zeros in its row and column of B. */
typedef struct {
  bool     *diffuses;
  MoraExpr *mass; /* what its equation was divided by */
  MoraExpr *residual;
  MoraExpr *B; /* by columns */
} MoraTransport;

/* Leaves `transport` zeroed if the model is not of that kind. */
PetscErrorCode MoraTransportFind(MoraModel model, MoraArena *arena, MoraTransport *transport);

/* The streamline upwind Petrov-Galerkin method (SUPG) for such a system: its equations are tested
   with φ + τ Bᵀ φ_x, and inflow values enter by the upwind flux. That keeps the oscillations of a
   jump near it, and conserves what the equations conserve. */
PetscErrorCode MoraFormAddStreamlineUpwind(MoraForm form, PetscReal tau);
