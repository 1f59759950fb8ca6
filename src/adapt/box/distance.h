/* The largest difference between two splines in a box, of any degrees and on any meshes. */
#pragma once
#include "adapt/box/singularities.h"
#include "adapt/distance.h"

typedef struct MoraBoxDistance_ *MoraBoxDistance;

/* Makes a null distance, or one of other spaces, that of these. All functions are collective. */
PetscErrorCode MoraBoxDistanceSetSpaces(MoraSpace first, MoraSpace second,
                                        MoraBoxDistance *distance);
PetscErrorCode MoraBoxDistanceDestroy(MoraBoxDistance *distance);

/* Samples on the elements of the first. An unknown has `parts` components, 2 if it is complex. */
PetscErrorCode MoraBoxDistanceMeasure(MoraBoxDistance distance, Vec first, Vec second,
                                      PetscInt parts, MoraDifference difference[]);

/* The last measurement once more, away from the model's point sources. */
PetscErrorCode MoraBoxDistanceLeaveOutSources(MoraBoxDistance distance, MoraModel model,
                                              MoraDifference difference[]);

/* Of the last measurement, for one unknown: where the difference is largest, and its largest value
   away from the singularities. */
PetscErrorCode MoraBoxDistanceExamine(MoraBoxDistance distance, PetscInt unknown,
                                      const MoraSingularities *singularities, PetscReal place[3],
                                      PetscReal *away);
