/* What the factors of a matrix on a spline space cost, and whether they fit in memory. */
#pragma once
#include "space/space.h"

#include <petscksp.h>

/* What the sparse factors of a matrix in a rectangle or a box cost, roughly. */
typedef struct {
  double entries, cost; /* cost: in iterations with -pc_type tensor */
} MoraFactors;

MoraFactors MoraFactorsEstimate(MoraSpace space);
/* About the number of diagonals on either side of the main one. */
double MoraFactorsHalfWidth(MoraSpace space);

/* How a solver keeps its factors. */
typedef struct {
  enum { MORA_NO_FACTORS, MORA_BAND_FACTORS, MORA_SPARSE_FACTORS } kind;
  bool replicated; /* every rank holds all of them, as under PCREDUNDANT */
} MoraFactorsLayout;

/* This rank's need in bytes. */
double MoraFactorsBytes(MoraSpace space, MoraFactorsLayout layout);

/* Makes each solve raise PETSC_ERR_MEM if the package that factors for this KSP ran out of memory.
   PETSc alone reports that as it does a singular matrix. */
PetscErrorCode MoraFactorsWatch(KSP ksp);
