/* The largest difference between two splines of any degrees on one mesh. */
#pragma once
#include "space/space.h"

typedef struct MoraDistance_ *MoraDistance;

PetscErrorCode MoraDistanceCreate(MoraSpace first, MoraSpace second, MoraDistance *distance);
PetscErrorCode MoraDistanceDestroy(MoraDistance *distance);
/* Sampled at Lobatto points; `size` is the largest value of the first spline. Collective. */
PetscErrorCode MoraDistanceMeasure(MoraDistance distance, Vec first, Vec second,
                                   PetscReal *difference, PetscReal *size);
