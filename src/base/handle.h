/* What all public objects share: checks of their handles, and the frame of a view. The live objects
   are kept in a set, so that a check never reads memory that may have been freed. */
#pragma once
#include "base/base.h"

/* `class_name` is a literal, such as "MoraSolver". */
PetscErrorCode MoraHandleRegister(const void *handle, const char *class_name);
void           MoraHandleForget(const void *handle);
PetscErrorCode MoraHandleCheck(const void *handle, const char *class_name, const char *caller);

#define MoraCheckHandle(handle, Class) PetscCall(MoraHandleCheck(handle, #Class, __func__))
#define MoraCheckPointer(pointer)                                                                  \
  PetscCheck(pointer, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "%s: the argument '%s' is null",        \
             __func__, #pointer)

/* Writes the heading of a view, and indents what follows. A null viewer becomes standard output,
   and one that is not ASCII is an error. `prefix` may be null. */
PetscErrorCode MoraViewerBegin(MPI_Comm comm, const char *class_name, const char *prefix,
                               const char *name, PetscViewer *viewer);
/* Unlike PETSc's own printing, this writes numbers as C does in the plain locale. */
PetscErrorCode MoraViewerLine(PetscViewer viewer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
PetscErrorCode MoraViewerEnd(PetscViewer viewer);
