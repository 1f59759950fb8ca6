/* Where the elements of an axis must be cut so that a rule integrates a weight along a slice. */
#pragma once
#include "assembly/weight.h"
#include "space/line.h"

typedef struct {
  const MoraAxis *axis;
  MoraRule1D      rule;
  PetscReal  size; /* the greatest ∫ |weight| along a slice so far; errors are judged by it */
  MoraPlaces cuts; /* ascending */
} MoraPanels;

/* The error of the rule along a slice, and the part of it that a second rule would show. */
typedef struct {
  PetscReal error, shown;
} MoraMiss;

/* Raises `size` to that of a slice, roughly. */
PetscErrorCode MoraPanelsMeasure(MoraPanels *panels, const MoraWeight *weight,
                                 const MoraSlice *slice);
/* Adds the cuts that a slice needs; or, given `miss`, tells what their lack costs. A feature that
   has no landmark is found if it spans about 1/40 of the slice, or 1/2000 in a `deep` search. */
PetscErrorCode MoraPanelsRefine(MoraPanels *panels, const MoraWeight *weight,
                                const MoraSlice *slice, bool deep, MoraMiss *miss);
