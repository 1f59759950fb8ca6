/* Gathers the coefficients of a spline. */
#include "space/replicate.h"

PetscErrorCode MoraSpaceIsShared(MoraSpace space, bool *shared)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(space->comm, &size));
  *shared = size > 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM keeps the scatter. */
PetscErrorCode MoraSpaceReplicate(MoraSpace space, Vec u, Vec *whole)
{
  static const char key[] = "MoraReplicate";
  VecScatter        scatter;
  Vec               natural;

  PetscFunctionBegin;
  PetscCall(DMDACreateNaturalVector(space->dm, &natural));
  PetscCall(DMDAGlobalToNaturalBegin(space->dm, u, INSERT_VALUES, natural));
  PetscCall(DMDAGlobalToNaturalEnd(space->dm, u, INSERT_VALUES, natural));
  PetscCall(PetscObjectQuery((PetscObject)space->dm, key, (PetscObject *)&scatter));
  if (!scatter) {
    PetscCall(VecScatterCreateToAll(natural, &scatter, NULL));
    PetscCall(PetscObjectCompose((PetscObject)space->dm, key, (PetscObject)scatter));
    PetscCall(PetscObjectDereference((PetscObject)scatter));
  }
  if (!*whole) PetscCall(VecCreateSeq(PETSC_COMM_SELF, (PetscInt)MoraSpaceSize(space), whole));
  PetscCall(VecScatterBegin(scatter, natural, *whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, natural, *whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}
