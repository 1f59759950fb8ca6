/* Snapshots of a space whose knots move. */
#include "space/motion.h"

PetscErrorCode MoraSpaceSetInMotion(MoraSpace space, const PetscReal velocity[], MoraSpace *moving)
{
  const PetscInt n = space->axis->nelements + 1;

  PetscFunctionBegin;
  PetscCall(PetscNew(moving));
  MoraSpace copy = *moving;

  *copy               = *space;
  copy->references    = 1;
  copy->origin        = MoraSpaceReference(MoraSpaceOrigin(space));
  copy->axis->uniform = false;
  PetscCall(PetscMalloc2(n, &copy->axis->breaks, n, &copy->axis->velocity));
  PetscCall(PetscArraycpy(copy->axis->breaks, space->axis->breaks, n));
  PetscCall(PetscArraycpy(copy->axis->velocity, velocity, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraSpaceAdvanceInto(MoraSpace space, PetscReal dt, MoraSpace later)
{
  const MoraAxis *from = space->axis, *to = later->axis;

  for (PetscInt k = 0; k <= from->nelements; k++) {
    to->breaks[k]   = from->breaks[k] + dt * from->velocity[k];
    to->velocity[k] = from->velocity[k];
  }
}

PetscErrorCode MoraSpaceAdvance(MoraSpace space, PetscReal dt, MoraSpace *later)
{
  PetscFunctionBegin;
  if (!MoraSpaceMoves(space)) {
    *later = MoraSpaceReference(space);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraSpaceSetInMotion(space, space->axis->velocity, later));
  MoraSpaceAdvanceInto(space, dt, *later);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Knots are linear in the breaks, so their velocities are the knots of the breaks' velocities. */
void MoraAxisKnotVelocities(const MoraAxis *axis, PetscInt element, PetscReal velocities[])
{
  MoraAxis rates = *axis;

  rates.breaks = axis->velocity;
  MoraAxisKnots(&rates, element, velocities);
  const PetscReal left = MoraAxisLeft(&rates, element);

  for (PetscInt i = 0; i < 2 * axis->degree; i++) velocities[i] += left;
}
