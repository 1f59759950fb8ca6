/* Exact changes of basis by knot insertion: onto the bisected mesh, and from there into Bernstein
   polynomials. Every weight lies in [0, 1], so no digit is lost however the mesh is graded. */
#pragma once
#include "space/space.h"

/* The space with each element cut in two along each axis. `comm` is that which `coarse` was asked
   for, since the finer space may be large enough to share out. */
PetscErrorCode MoraSpaceBisect(MPI_Comm comm, MoraSpace coarse, MoraSpace *fine);

typedef struct MoraBisection_ *MoraBisection;

/* Both spaces must outlive it. All three are collective. */
PetscErrorCode MoraBisectionCreate(MoraSpace coarse, MoraSpace fine, MoraBisection *bisection);
PetscErrorCode MoraBisectionDestroy(MoraBisection *bisection);
/* The same spline, by its coefficients in the finer space. */
PetscErrorCode MoraBisectionApply(MoraBisection bisection, Vec coarse, Vec fine);

/* weights[i * (degree + 1) + k]: the i-th Bernstein coefficient of an element's k-th function. */
void MoraAxisBernstein(const MoraAxis *axis, PetscInt element, PetscReal weights[]);

/* A banded matrix whose row i has `width` weights from column first[i], or from 0 without `first`.
 */
typedef struct {
  PetscInt   nrows, ncolumns, width, *first;
  PetscReal *weights;
} MoraAxisMap;

/* Applies it to the middle index of from[outer][ncolumns][inner]. */
void MoraAxisMapApply(const MoraAxisMap *map, size_t outer, size_t inner, const PetscReal from[],
                      PetscReal to[]);
