/* Where the elements of an axis must be cut so that a rule integrates a weight along a slice. */
#pragma once
#include "discrete/integrals/weight.h"
#include "space/line.h"

typedef struct {
  const MoraAxis *axis;
  MoraRule1D      plain, rule; /* of the elements without cuts, and of the panels */
  PetscReal  size;  /* the greatest ∫ |weight| along a slice so far; errors are judged by it */
  MoraPlaces cuts;  /* ascending */
  MoraPlaces edges; /* of the cells of the last slice; see MoraWeightDivide */
} MoraPanels;

/* Along a slice: ∫ |weight|, the error of the rule, and the part of it that a second rule shows. */
typedef struct {
  PetscReal size, error, shown;
} MoraMiss;

/* Raises `size` to that of a slice, roughly. */
PetscErrorCode MoraPanelsMeasure(MoraPanels *panels, MoraWeight *weight, const MoraSlice *slice);
/* Adds the cuts that a slice needs; or, given `miss`, only chooses the rules of whole elements, and
   tells what the lack of cuts costs. */
PetscErrorCode MoraPanelsRefine(MoraPanels *panels, MoraWeight *weight, const MoraSlice *slice,
                                MoraMiss *miss);
