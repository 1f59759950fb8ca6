/* How the unknowns lie in a vector. */
#include "discrete/layout.h"

MoraLayout MoraLayoutOfFields(MoraSpace space, const char **names)
{
  PetscInt size = space->ncomponents;

  for (int d = 0; d < 3; d++) size *= MoraRangeSize(space->owned[d]);
  return (MoraLayout){.comm    = space->comm,
                      .dm      = space->dm,
                      .size    = size,
                      .total   = MoraSpaceSize(space),
                      .dim     = space->dim,
                      .sampled = space->dim > 1,
                      .fields  = MoraSpaceReference(space),
                      .names   = names};
}

PetscErrorCode MoraLayoutDestroy(MoraLayout *layout)
{
  PetscFunctionBegin;
  PetscCall(MoraTensorMapDestroy(&layout->sample));
  PetscCall(MoraSpaceDestroy(&layout->fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLayoutCreateVector(const MoraLayout *layout, Vec *v)
{
  return DMCreateGlobalVector(layout->dm, v);
}

PetscErrorCode MoraLayoutCreateStages(const MoraLayout *layout, PetscInt n, Vec *v)
{
  return VecCreateMPI(layout->comm, n * layout->size, PETSC_DETERMINE, v);
}

PetscErrorCode MoraLayoutSample(MoraLayout *layout, PetscScalar error[])
{
  Vec spline;

  PetscFunctionBegin;
  if (!layout->sampled) PetscFunctionReturn(PETSC_SUCCESS);
  if (!layout->sample) PetscCall(MoraTensorMapCreateGreville(layout->fields, &layout->sample));
  PetscCall(DMGetGlobalVector(layout->dm, &spline));
  PetscCall(VecPlaceArray(spline, error));
  PetscCall(MoraTensorMapApplyInto(layout->sample, spline, error));
  PetscCall(VecResetArray(spline));
  PetscCall(DMRestoreGlobalVector(layout->dm, &spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}
