/* Many banded systems of one shape, factored and solved side by side in the lanes of the vector
   unit. There is no pivoting, so they suit a preconditioner. Each unknown is a component of one
   function of an axis; a periodic axis is folded in two to become banded. */
#pragma once
#include "space/axis.h"

typedef struct {
  const MoraAxis *axis;
  PetscInt        ncomponents, n, half; /* rows; the band reaches `half` to each side */
  size_t          count;                /* of systems */
  size_t         *offset;               /* by row: where its values lie in a right side */
  PetscReal      *entry;                /* [row][column - row + half][system] */
} MoraBatch;

/* A right side is laid out as [component][function][system], with `stride` between components. */
PetscErrorCode MoraBatchCreate(const MoraAxis *axis, PetscInt ncomponents, size_t count,
                               size_t stride, MoraBatch *batch);
PetscErrorCode MoraBatchDestroy(MoraBatch *batch);
void           MoraBatchZero(MoraBatch *batch);
/* One entry of all systems. The functions may lie outside a periodic axis. */
PetscReal *MoraBatchEntry(const MoraBatch *batch, PetscInt test, PetscInt row_component,
                          PetscInt trial, PetscInt column_component);
/* False if a pivot vanishes. */
bool MoraBatchFactor(MoraBatch *batch);
void MoraBatchSolve(const MoraBatch *batch, PetscScalar x[]);
