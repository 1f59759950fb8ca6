/* Lets a long computation be abandoned half-way. It then ends with the error MORA_ERR_STOPPED. */
#pragma once
#include "base/base.h"

#define MORA_ERR_STOPPED PETSC_ERR_SIG

/* From now on, the checks ask this function on behalf of the ranks of `comm`; or, if it is null,
   nobody. Once it has said yes, it must keep saying so. */
void MoraSetInterrupt(MPI_Comm comm, bool (*is_stopped)(void *context), void *context);

/* For a loop in which an error leaves nothing behind. Collective. It does nothing if `comm` has
   only some of those ranks, since the others would not learn of the stop. */
PetscErrorCode MoraCheckInterrupt(MPI_Comm comm);
/* The same without the error. */
PetscErrorCode MoraAskInterrupt(MPI_Comm comm, bool *stopped);

/* For a call that an error would leave in disorder, as it does EPSSolve: the checks within it do
   nothing, and one follows it. */
void MoraHoldInterrupts(int change);
#define MoraCallUninterrupted(comm, call)                                                          \
  do {                                                                                             \
    MoraHoldInterrupts(1);                                                                         \
    const PetscErrorCode held = (call);                                                            \
                                                                                                   \
    MoraHoldInterrupts(-1);                                                                        \
    PetscCall(held);                                                                               \
    PetscCall(MoraCheckInterrupt(comm));                                                           \
  } while (0)
