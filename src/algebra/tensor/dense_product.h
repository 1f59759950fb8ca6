/* The product of two dense matrices, on which a change to dense modes spends its time. */
#pragma once
#include "base/base.h"

/* Rows lie `lead` apart in memory; or, if it is transposed, columns do. */
typedef struct {
  const PetscReal *entry;
  PetscInt         lead;
  bool             transposed;
} MoraDense;

/* C = A B, of m rows that lie `lead` apart and n columns, where B has k rows. */
PetscErrorCode MoraDenseProduct(PetscInt m, PetscInt n, PetscInt k, MoraDense A, MoraDense B,
                                PetscReal C[], PetscInt lead);
