/* Checks for a request to stop. */
#include "base/interrupt.h"

static struct {
  bool (*is_stopped)(void *context);
  void       *context;
  PetscMPIInt size;
  int         holds;
} interrupt;

void MoraSetInterrupt(MPI_Comm comm, bool (*is_stopped)(void *context), void *context)
{
  interrupt.is_stopped = is_stopped;
  interrupt.context    = context;
  (void)MPI_Comm_size(comm, &interrupt.size);
}

void MoraHoldInterrupts(int change)
{
  interrupt.holds += change;
}

PetscErrorCode MoraAskInterrupt(MPI_Comm comm, bool *stopped)
{
  PetscMPIInt size;

  *stopped = false;
  if (!interrupt.is_stopped) return PETSC_SUCCESS;
  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size != interrupt.size) PetscFunctionReturn(PETSC_SUCCESS);
  int stop = interrupt.is_stopped(interrupt.context);

  if (size > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &stop, 1, MPI_INT, MPI_MAX, comm));
  *stopped = stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraCheckInterrupt(MPI_Comm comm)
{
  bool stopped;

  if (!interrupt.is_stopped || interrupt.holds) return PETSC_SUCCESS;
  PetscFunctionBegin;
  PetscCall(MoraAskInterrupt(comm, &stopped));
  PetscCheck(!stopped, PETSC_COMM_SELF, MORA_ERR_STOPPED, "stopped on request");
  PetscFunctionReturn(PETSC_SUCCESS);
}
