/* The largest difference between two splines of any degrees on one mesh. */
#pragma once
#include "space/space.h"

typedef struct MoraDistance_ *MoraDistance;

/* Makes a null distance, or one of other spaces, that of these. */
PetscErrorCode MoraDistanceSetSpaces(MoraSpace first, MoraSpace second, MoraDistance *distance);
PetscErrorCode MoraDistanceDestroy(MoraDistance *distance);

/* The largest moduli, for one unknown, of the difference and of each spline. */
typedef struct {
  PetscReal largest, size[2];
} MoraDifference;

/* Samples at Lobatto points. An unknown has `parts` components, 2 if it is complex. Collective. */
PetscErrorCode MoraDistanceMeasure(MoraDistance distance, Vec first, Vec second, PetscInt parts,
                                   MoraDifference difference[]);
