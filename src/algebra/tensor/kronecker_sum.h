/* A sum of Kronecker products with real or complex weights, on a rectangle or a box.

   A complex vector has two `parts`: all real entries of this rank, and then the imaginary ones. */
#pragma once
#include "space/pairs.h"

#include <complex.h>

/* weight ∫ c φ ψ, over the interior or a side. Either the product is that matrix, or c is
   `sampled`, and the product has one number in its place. */
typedef struct {
  MoraPairsProduct product;
  double complex   weight;
  int              side; /* -1 for the interior */
  bool             sampled;
  double complex   inertia;     /* the part of the weight that goes with the rate */
  PetscReal        least, most; /* of the coefficient, relative to the weight */
  PetscInt         points;      /* at which a sampled coefficient is evaluated, for each function */
  PetscReal        stand_in;    /* the number for a sampled coefficient; otherwise 1 */
} MoraKroneckerTerm;

/* Starts zeroed. */
typedef struct {
  MoraArena          arena;
  PetscInt           n, capacity;
  MoraKroneckerTerm *term;
} MoraKroneckerSum;

PetscErrorCode MoraKroneckerSumAppend(MoraKroneckerSum *sum, MoraKroneckerTerm term);
/* sum += weight other. Terms that differ in their weights alone become one. */
PetscErrorCode MoraKroneckerSumAdd(MoraKroneckerSum *sum, double complex weight,
                                   const MoraKroneckerSum *other);
/* Joins the ranges that the ranks have found, chooses the stand-ins, and drops the terms that are
   0 everywhere. Collective. */
PetscErrorCode MoraKroneckerSumJoinRanges(MoraKroneckerSum *sum, MPI_Comm comm);
PetscErrorCode MoraKroneckerSumDestroy(MoraKroneckerSum *sum);

static inline double complex MoraKroneckerFactor(const MoraKroneckerTerm *term)
{
  return term->weight * term->stand_in;
}

/* Does the term belong to a condition that replaces the other terms in its rows? */
static inline bool MoraKroneckerIsEssential(const MoraKroneckerTerm *term)
{
  return !term->product.skip;
}

/* The ends of an axis at which the test functions of a component are level, as bits. The essential
   condition there is expected to be on the slope. */
unsigned MoraKroneckerSumLevelEnds(const MoraKroneckerSum *sum, PetscInt component, int d);

/* y += factor sum x, with or without the sampled terms. Collective. */
PetscErrorCode MoraKroneckerSumApply(const MoraKroneckerSum *sum, MoraSpace space, int parts,
                                     bool sampled, PetscReal factor, const PetscScalar x[],
                                     PetscScalar y[]);
/* A bound on the entries of each of this rank's rows, for one part. */
PetscErrorCode MoraKroneckerSumBoundRows(const MoraKroneckerSum *sum, MoraSpace space,
                                         PetscReal bound[]);

/* How far the coefficients, but for those of convection, stray from their middles, relative to
   those. At 1, a coefficient may vanish. */
typedef struct {
  PetscReal all;
  PetscReal sampled_flux; /* of the sampled coefficients of second derivatives alone */
} MoraVariation;

/* Couplings count too, if they join components of different `family`; that may be null. */
MoraVariation MoraKroneckerSumVariation(const MoraKroneckerSum *sum, const PetscInt family[]);
