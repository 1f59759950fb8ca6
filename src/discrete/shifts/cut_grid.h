/* Quadrature for terms with shifted values.

   A spline at the place p(x) is a polynomial only between the points where p passes a knot. So the
   elements are cut there into panels, and each panel gets the Gauss rule. In a box, each coordinate
   of a place depends on that coordinate alone, so the panels are a tensor product too.

   A shift reaches other ranks. Splines are therefore read from *whole* arrays, which have all
   coefficients on every rank. These, and arrays on the points, run fastest along x. */
#pragma once
#include "discrete/terms/assembly.h"

/* Functions at points along one axis: at each, the `width` that are not 0, counted modulo `size`.
 */
typedef struct {
  PetscInt   npoints, width, size;
  PetscInt  *first;
  PetscReal *rows; /* [point][function] */
} MoraPointBasis;

typedef struct {
  PetscInt   n;
  PetscInt  *element; /* by point; on a periodic axis, as numbered in the space's `touching` */
  PetscReal *fraction, *x, *w;
} MoraCutLine;

/* Starts zeroed. */
typedef struct {
  const MoraAssembly  *assembly;
  MoraArena            arena;
  PetscReal            t; /* at which the places are taken */
  MoraCutLine          line[3];
  PetscInt             npoints, ntables;
  struct MoraCutTable *table;
  PetscReal           *work[2];
  VecScatter           gather; /* null on one rank */
  Vec                  gathered;
} MoraCutGrid;

/* On the elements that this rank touches, or on their part of a side, for these shifted fields.
   The grid is to be destroyed after an error too. Collective. */
PetscErrorCode MoraCutGridSetUp(const MoraAssembly *assembly, int side, const MoraExprSet *fields,
                                PetscReal t, MoraCutGrid *grid);
PetscErrorCode MoraCutGridDestroy(MoraCutGrid *grid);

/* By axis: the splines that a local or shifted field reads, and the test functions of a term. */
PetscErrorCode MoraCutGridGetTrial(MoraCutGrid *grid, MoraExpr field, MoraPointBasis basis[3]);
PetscErrorCode MoraCutGridGetTest(MoraCutGrid *grid, const MoraTerm *term, MoraPointBasis basis[3]);
/* On an interval: the splines that a shifted field reads at the assembly's own points; and the
   polynomials that carry values from those points to the grid's. */
PetscErrorCode MoraCutGridGetUncutTrial(MoraCutGrid *grid, MoraExpr field, MoraPointBasis *basis);
PetscErrorCode MoraCutGridGetLagrange(MoraCutGrid *grid, int side, MoraPointBasis *basis);

void MoraCutGridCoordinate(const MoraCutGrid *grid, int axis, PetscReal x[]);
/* Multiplies values by the weights of their points. */
void MoraCutGridWeigh(const MoraCutGrid *grid, PetscReal values[]);

/* Copies a global vector, or null for 0, into a whole array. Collective. */
PetscErrorCode MoraCutGridGather(MoraCutGrid *grid, Vec u, PetscScalar whole[]);
/* The values of the spline whose coefficients lie `stride` apart. */
void MoraCutGridInterpolate(MoraCutGrid *grid, const MoraPointBasis basis[3],
                            const PetscScalar whole[], PetscInt stride, PetscReal values[]);
/* owned[φ] += factor Σ values φ, in the rows that the term fills. */
void MoraCutGridTest(MoraCutGrid *grid, const MoraTerm *term, const MoraPointBasis basis[3],
                     PetscReal factor, const PetscReal values[], PetscScalar owned[]);
