/* An error handler that keeps the message instead of printing a traceback. */
#include "base/errors.h"
#include "base/memory.h"

static char kept[2048];

/* PETSc 3.18 raises a failed allocation with its arguments out of order, so that the code is a line
   number and the message the name of a function. */
static bool IsFromAllocator(const char *function)
{
  return !strcmp(function, "PetscMallocAlign") || !strcmp(function, "PetscReallocAlign");
}

/* PETSc passes MUMPS's status on only as text. */
static bool IsFromMumpsAllocator(const char *message)
{
  static const char key[]  = "INFOG(1)=";
  const char       *status = strstr(message, key);

  return status && MoraMumpsLacksMemory(strtol(status + strlen(key), NULL, 10));
}

PetscErrorCode MoraQuietErrorHandler(MPI_Comm comm, int line, const char *function,
                                     const char *file, PetscErrorCode code, PetscErrorType type,
                                     const char *message, void *context)
{
  (void)comm, (void)line, (void)file, (void)context;
  if (type != PETSC_ERROR_INITIAL) return code;
  if (!message) message = "";
  if (code == PETSC_ERR_MEM || (function && IsFromAllocator(function)) ||
      (code == PETSC_ERR_LIB && IsFromMumpsAllocator(message))) {
    MoraMemoryExplain(MORA_USE_LESS_MEMORY, kept);
    return PETSC_ERR_MEM;
  }
  (void)snprintf(kept, sizeof(kept), "%s", message);
  return code;
}

const char *MoraErrorMessage(void)
{
  return kept;
}

PetscErrorCode MoraErrorBroadcast(MPI_Comm comm, PetscMPIInt root)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(kept, (int)sizeof(kept), MPI_CHAR, root, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
