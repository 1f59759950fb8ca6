/* Error control in the bands around the jumps that transport carries.

   Nothing smooths such a jump, and no spline follows it to a tolerance. So errors do not count in
   its band, which gets elements and steps of set lengths. Streamline upwinding and the damping of
   Radau's scheme keep the oscillations within the band, and errors outside are controlled as usual.
 */
#pragma once
#include "adapt/transport/rays.h"
#include "mesh/roughness.h"
#include "time/run.h"

/* The parameter τ of streamline upwinding; 0 without rays. */
PetscReal MoraBandsStreamlineTime(const MoraRays *rays, PetscReal tolerance, PetscInt degree);
/* The longest step from t, up to dt, that keeps each jump within its band. */
PetscReal MoraBandsLimitStep(const MoraRays *rays, PetscReal tolerance, PetscReal t, PetscReal dt);

/* The parts of the domain that the bands cover at some of these times, and their number. */
enum { MORA_MOST_ZONES = 2 * MORA_MOST_RAYS };
PetscInt MoraBandsGetZones(const MoraRays *rays, const MoraAxis *axis, MoraInterval times,
                           MoraInterval zone[MORA_MOST_ZONES]);

/* Leaves the bands out of the error test of the run's next step. */
PetscErrorCode MoraBandsExcuseStep(const MoraRays *rays, MoraRun run, PetscReal dt);
/* In the bands at these times, replaces the roughness by one that asks for their elements. */
void MoraBandsSetRoughness(const MoraRays *rays, PetscReal tolerance, MoraInterval times,
                           MoraRoughness *roughness);
/* Also asks for elements where the bands will soon be, so that a new mesh lasts. */
void MoraBandsLookAhead(const MoraRays *rays, PetscReal tolerance, PetscReal t,
                        MoraRoughness *roughness);
