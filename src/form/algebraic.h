/* The algebraic unknowns of a DAE, which occur without their rate, as w does in w = u_xx. */
#pragma once
#include "base/base.h"

typedef struct {
  PetscInt count;
  bool    *is; /* by component */
  /* The constraints do not determine them all: the index is at least 2. That is so if, inside or on
     a side, fewer constraints hold an algebraic unknown than there are of those. */
  bool hidden;
} MoraAlgebraic;
