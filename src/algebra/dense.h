/* Matrices that can only multiply, written out column by column. */
#pragma once
#include "base/base.h"

#include <petscksp.h>

/* Beyond so many unknowns, dense factors would take many seconds and much of the memory. */
enum { MORA_MOST_DENSE = 6000 };

/* A matrix equal to A that holds its entries. A product with a unit vector just copies a column.
   Collective. */
PetscErrorCode MoraDenseCreate(Mat A, Mat *dense);

/* -pc_type dense: the LU factors of the whole matrix, on every rank. */
#define PCDENSE "dense"
PetscErrorCode PCCreate_Dense(PC pc);
