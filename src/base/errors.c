/* An error handler that stores the message instead of printing a traceback. */
#include "base/errors.h"
#include "base/memory.h"

#include <morabinding.h>

static char last_message[2048];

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
  const bool in_petsc = code == PETSC_ERR_MEM || (function && IsFromAllocator(function));
  const bool in_mumps = code == PETSC_ERR_LIB && IsFromMumpsAllocator(message);

  if (in_petsc || in_mumps) { /* an allocation failed */
    MoraMemoryExplain(MORA_USE_LESS_MEMORY, last_message);
    return PETSC_ERR_MEM;
  }
  (void)snprintf(last_message, sizeof(last_message), "%s", message);
  return code;
}

const char *MoraErrorMessage(void)
{
  return last_message;
}

/* Errors of these kinds come from PETSc when an option has a value that it cannot use. */
static bool BlamesOption(PetscErrorCode code)
{
  return code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_ARG_WRONG ||
         code == PETSC_ERR_ARG_OUTOFRANGE || code == PETSC_ERR_ARG_INCOMP ||
         code == PETSC_ERR_SUP || code == PETSC_ERR_USER || code == PETSC_ERR_FILE_OPEN;
}

const char *MoraErrorExplain(PetscErrorCode code, PetscBool *bad_input)
{
  static char text[sizeof(last_message) + 64];
  const char *generic = NULL;

  if (bad_input)
    *bad_input = code == MORA_ERR_INPUT || BlamesOption(code) ? PETSC_TRUE : PETSC_FALSE;
  (void)PetscErrorMessage(code, &generic, NULL);
  (void)snprintf(text, sizeof(text), "%s%s",
                 BlamesOption(code) ? "PETSc cannot use an option as given: " : "",
                 strlen(last_message) > 1 || !generic ? last_message : generic);
  return text;
}

PetscErrorCode MoraErrorBroadcast(MPI_Comm comm, PetscMPIInt root)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(last_message, (int)sizeof(last_message), MPI_CHAR, root, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
