/* A Kronecker product of matrices, one for each axis, applied to the coefficients of a spline.
   Each rank names the rows that it wants, and fetches the coefficients that they read. */
#pragma once
#include "space/space.h"

/* Rows whose entries stand in consecutive columns. These are functions of the axis, which on a
   periodic one may run on as those of its last element do. */
typedef struct {
  PetscInt    n;
  MoraRange  *columns; /* by row */
  PetscReal **entry;   /* by row, from its first column on */
} MoraAxisRows;

typedef struct MoraTensorMap_ *MoraTensorMap;

/* All functions are collective. The rows are copied, and the space must outlive the map. */
PetscErrorCode MoraTensorMapCreate(MoraSpace space, const MoraAxisRows rows[], MoraTensorMap *map);
/* The map to the values on a grid, which has n[d] places x[d] along each axis. */
PetscErrorCode MoraTensorMapCreateAt(MoraSpace space, const PetscInt n[], PetscReal *const x[],
                                     MoraTensorMap *map);
/* The same at the Greville points of this rank's functions, so that a value stands for each. */
PetscErrorCode MoraTensorMapCreateGreville(MoraSpace space, MoraTensorMap *map);
PetscErrorCode MoraTensorMapDestroy(MoraTensorMap *map);

/* Lends the result until the next call: `n` values of each component in turn, fastest along x. */
PetscErrorCode MoraTensorMapApply(MoraTensorMap map, Vec u, size_t *n, const PetscReal **values);
/* The same, but writes the result point by point, as a vector's array has it. */
PetscErrorCode MoraTensorMapApplyInto(MoraTensorMap map, Vec u, PetscScalar array[]);
