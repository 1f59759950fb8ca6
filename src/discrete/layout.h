/* How the unknowns lie in a vector. Time schemes take their vectors from a layout, and need not
   know what is in them.

   The unknowns are blocks of one space, point by point: first the fields, then the scalars. Without
   a domain the space is a single point, and each block is one number. Beside fields, a scalar is a
   constant spline; form/scalars.h has its rows. Other blocks read it as a point value, so it is a
   border of low rank, and couples with none of them in the sparse matrix. */
#pragma once
#include "space/tensor_map.h"

typedef struct {
  MPI_Comm      comm;
  DM            dm;    /* for PETSc's solvers, and for work vectors */
  PetscInt      size;  /* this rank's entries */
  PetscInt64    total; /* those of all ranks */
  int           dim;   /* of the domain, on which the cost of a solve depends */
  MoraSpace     fields;
  const char  **names;   /* of their components; borrowed */
  bool          sampled; /* MoraLayoutSample takes values */
  MoraTensorMap sample;  /* made at the first need */
} MoraLayout;

/* The layout holds a reference to the space. */
MoraLayout     MoraLayoutOfFields(MoraSpace space, const char **names);
PetscErrorCode MoraLayoutDestroy(MoraLayout *layout);

PetscErrorCode MoraLayoutCreateVector(const MoraLayout *layout, Vec *v);
/* A vector for n stages. On each rank, its entries of one stage follow those of the last. */
PetscErrorCode MoraLayoutCreateStages(const MoraLayout *layout, PetscInt n, Vec *v);

/* The coefficients of a rough spline exceed its values by up to 2^degree along each axis. In a box
   that would make far too much of an error, and so it would under a third derivative, whose
   shortest waves are fast and undamped. There this replaces them by values. */
PetscErrorCode MoraLayoutSample(MoraLayout *layout, PetscScalar error[]);
