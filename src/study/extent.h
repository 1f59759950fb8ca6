/* The size of a spline on a bisected mesh, such as the difference of two solutions. */
#pragma once
#include "discrete/history.h"
#include "study/norms.h"

typedef struct MoraExtent_ *MoraExtent;

/* With `complex_values`, components pair up to a modulus. The space must outlive the result. All
   four functions are collective. */
PetscErrorCode MoraExtentCreate(MoraSpace space, bool complex_values, MoraExtent *extent);
PetscErrorCode MoraExtentDestroy(MoraExtent *extent);

/* Raises `supremum` to that over the domain and over a step, in which the spline is the polynomial
   in time with these n Bernstein coefficients. */
PetscErrorCode MoraExtentRaise(MoraExtent extent, PetscInt n, const Vec coefficients[],
                               PetscReal *supremum);
/* Sets `l2`, and `knots` from the knots that the mesh had before it was bisected. */
PetscErrorCode MoraExtentMeasure(MoraExtent extent, Vec u, MoraErrors *sizes);
