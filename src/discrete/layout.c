/* How the unknowns lie in a vector. */
#include "discrete/layout.h"

MoraLayout MoraLayoutOfFields(MoraSpace space, const char **names)
{
  PetscInt size = space->ncomponents;

  for (int d = 0; d < 3; d++) size *= MoraRangeSize(space->owned[d]);
  return (MoraLayout){.comm   = space->comm,
                      .dm     = space->dm,
                      .size   = size,
                      .total  = MoraSpaceSize(space),
                      .dim    = space->dim,
                      .fields = MoraSpaceReference(space),
                      .names  = names};
}

PetscErrorCode MoraLayoutDestroy(MoraLayout *layout)
{
  return MoraSpaceDestroy(&layout->fields);
}

PetscErrorCode MoraLayoutCreateVector(const MoraLayout *layout, Vec *v)
{
  return DMCreateGlobalVector(layout->dm, v);
}

PetscErrorCode MoraLayoutCreateStages(const MoraLayout *layout, PetscInt n, Vec *v)
{
  return VecCreateMPI(layout->comm, n * layout->size, PETSC_DETERMINE, v);
}
