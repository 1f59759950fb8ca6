/* Places in a box where no mesh meets the tolerance, as at a corner whose two conditions disagree.

   A fine strip runs right across a box, so refining towards such a place is dear, and it stops as
   soon as it shows to be in vain. A zone around the place is then left out of the local indicators,
   and the run goes on to meet the tolerance elsewhere. The estimate leaves out nothing.

   A point source is known to be such a place, and the estimate does leave out its surroundings. */
#pragma once
#include "mesh/roughness.h"

#include <petscts.h>

enum { MORA_MOST_SINGULARITIES = 32 }; /* along one axis; further ones are refined to the end */

#define MORA_SINGULAR_REACH 1e-3 /* of a zone, as a share of the axis */

typedef struct {
  MoraModel    model;     /* borrowed; null unless they have been set up */
  PetscReal    finest[3]; /* by axis: the width of the thinnest feature that the data allow */
  PetscInt     n[3];      /* zones along each axis */
  MoraInterval zone[3][MORA_MOST_SINGULARITIES];
} MoraSingularities;

PetscErrorCode MoraSingularitiesSetUp(MoraModel model, const MoraSurvey *survey,
                                      MoraSingularities *singularities);
/* Finds the zones anew, and excuses the roughness within them. A place that exceeds `tolerance`
   gets one if it could never meet `final`, which is the tolerance without any passing allowance. */
void MoraSingularitiesFind(MoraSingularities *singularities, PetscReal tolerance, PetscReal final,
                           MoraRoughness *roughness);

static inline bool MoraSingularitiesAny(const MoraSingularities *singularities)
{
  return singularities->n[0] || singularities->n[1] || singularities->n[2];
}

/* Is there a zone, and does the place lie in one along every axis that has any? */
bool MoraSingularitiesHold(const MoraSingularities *singularities, const PetscReal x[3]);
/* Zeroes the coefficients within the reach of the point sources. */
PetscErrorCode MoraSingularitiesBlankSources(const MoraSingularities *singularities,
                                             MoraSpace space, Vec u);
/* Lifts the absolute tolerances of a TS from the coefficients there. */
PetscErrorCode MoraSingularitiesExcuseStep(const MoraSingularities *singularities, MoraSpace space,
                                           TS ts);
