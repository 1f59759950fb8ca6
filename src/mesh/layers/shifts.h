/* What shifted values do to layers.

   A long shift repeats a layer at the place from which it is read. A short one changes its
   rate of decay: the characteristic polynomial gets factors exp(λδ). */
#pragma once
#include "mesh/layers/scales.h"

/* The places along an axis of all shifted values in the equations, short or long. */
PetscErrorCode MoraShiftsFindPlaces(MoraModel model, int axis, MoraArena *arena,
                                    MoraExprSet *places);
/* Gives each end of n spans the layers of the ends that it reads. */
void MoraShiftsRepeatScales(const MoraExprSet *places, int axis, PetscReal slack, int n,
                            MoraSpan span[]);
/* Adds to both ends of a span the widths under short shifts, if it has a layer without them. */
PetscErrorCode MoraShiftsAddScales(MoraModel model, int axis, MoraSpan *span);
