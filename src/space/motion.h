/* Splines on an interval whose knots move, each at a constant velocity.

   A space with velocities is a snapshot at one time. All snapshots of a space share its numbering
   and its DM, so a vector belongs to each, but stands for another function in each. Since the
   basis depends on time, the rate of u = Σ U_j B_j at a fixed place is

     u_t = Σ dU_j/dt B_j + Σ U_j ∂B_j/∂t.

   The second sum is the drift. A line tabulates it as a derivative of its own, MORA_DRIFT. */
#pragma once
#include "space/space.h"

static inline bool MoraSpaceMoves(MoraSpace space)
{
  return space->origin != NULL;
}

/* The space at rest of which this is a snapshot, or the space itself. */
static inline MoraSpace MoraSpaceOrigin(MoraSpace space)
{
  return space->origin ? space->origin : space;
}

static inline bool MoraSpacesShareOrigin(MoraSpace a, MoraSpace b)
{
  return MoraSpaceOrigin(a) == MoraSpaceOrigin(b);
}

/* The same knots, with a velocity for each break. That of the ends must be 0. */
PetscErrorCode MoraSpaceSetInMotion(MoraSpace space, const PetscReal velocity[], MoraSpace *moving);
/* The snapshot that is dt later. For a space at rest, a reference to it. */
PetscErrorCode MoraSpaceAdvance(MoraSpace space, PetscReal dt, MoraSpace *later);
/* The same in place, for a snapshot of the same origin that nobody else holds. */
void MoraSpaceAdvanceInto(MoraSpace space, PetscReal dt, MoraSpace later);

/* The velocities of the knots of MoraAxisKnots. */
void MoraAxisKnotVelocities(const MoraAxis *axis, PetscInt element, PetscReal velocities[]);
