/* The largest difference between two splines of any degrees on one mesh. */
#pragma once
#include "formula/search/interval.h"
#include "space/space.h"

typedef struct MoraDistance_ *MoraDistance;

/* Makes a null distance, or one of other spaces, that of these. */
PetscErrorCode MoraDistanceSetSpaces(MoraSpace first, MoraSpace second, MoraDistance *distance);
PetscErrorCode MoraDistanceDestroy(MoraDistance *distance);

/* The largest moduli, for one unknown, of the difference and of each spline. */
typedef struct {
  PetscReal largest, size[2];
} MoraDifference;

/* Parts of the first axis in which a difference does not count. */
typedef struct {
  PetscInt            n;
  const MoraInterval *zone;
} MoraLeftOut;

/* Samples at Lobatto points. An unknown has `parts` components, 2 if it is complex. Unless `offset`
   is null, the second spline is read at x + (1 - x) offset[0] + x offset[1], to the first order.
   That is the same place of a moving domain, whose ends differ between the two. Collective. */
PetscErrorCode MoraDistanceMeasure(MoraDistance distance, Vec first, Vec second, PetscInt parts,
                                   MoraLeftOut left_out, const PetscReal offset[2],
                                   MoraDifference difference[]);
