/* Does `exact` satisfy the equations, the boundary conditions and the history? */
#pragma once
#include "form/checks/sample_points.h"

typedef struct {
  char          what[64]; /* "equation 2", "left", "initial" */
  MoraPlaceName where;
  PetscReal     size;  /* the largest mismatch; NaN if a formula is undefined */
  bool          holds; /* it is everywhere a rounding error, or on a side the far tail of a wave */
} MoraMismatch;

/* One entry for each equation, condition and periodic direction, and one for `initial` if the
   problem has it; allocated in the model's arena. */
PetscErrorCode MoraMismatchesFind(MoraModel model, PetscInt *n, MoraMismatch **mismatches);
