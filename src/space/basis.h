/* The B-splines of one element at many points, and the sums of their products. */
#pragma once
#include "space/axis.h"

enum { MORA_DERIVATIVES = 7 }; /* that are tabulated: from the values to the sixth */

/* Derivative MORA_DRIFT + d is the rate at which derivative d changes as the knots move. */
enum { MORA_DRIFT = MORA_DERIVATIVES, MORA_TABLES = MORA_DRIFT + MORA_DERIVATIVES };

/* One derivative, in either layout or both; what is null is not wanted. A sum over the points reads
   rows, and a sum over the functions reads columns, so that both run along vectors. */
typedef struct {
  PetscReal *rows;    /* [point][function] */
  PetscReal *columns; /* [function][point], with MoraColumnLength entries for each function */
} MoraBasisTable;

/* Columns are read in fours. */
static inline PetscInt MoraColumnLength(PetscInt npoints)
{
  return (npoints + 3) / 4 * 4;
}

/* MoraSplineEvaluate at n fractions, for each derivative that has a table. The velocities of the
   knots may be null unless a drift is wanted. */
void MoraSplineTabulate(PetscInt degree, const PetscReal knots[], const PetscReal velocity[],
                        PetscInt n, const PetscReal fraction[],
                        const MoraBasisTable table[MORA_TABLES]);

/* sums[a * stride + b] += Σ weight[q] test[q][a] trial[q][b], over the n rows of two tables. */
void MoraAddProducts(PetscInt n, const PetscReal weight[], PetscInt ntest, const PetscReal test[],
                     PetscInt ntrial, const PetscReal trial[], size_t stride, PetscReal sums[]);
