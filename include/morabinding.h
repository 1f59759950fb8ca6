/* Mora inside an interpreter, which loads the library at run time, has not seen the headers of
   PETSc and MPI, and shares the process with other users of them. */
#ifndef MORABINDING_H
#define MORABINDING_H

#include <mora.h>

/* MORA_VERSION, and the sizes of a PetscInt, an MPI_Comm and a PetscBool. It may be called first.
 */
MORA_EXTERN void MoraGetBuild(const char **version, int *integer_size, int *comm_size,
                              int *bool_size);

/* Starts those of MPI, PETSc and SLEPc that nobody has started, and leaves the handlers of signals
   and the environment as they were. Any thread may call the library, but one at a time. */
MORA_EXTERN PetscErrorCode MoraInitialize(void);
/* Ends what that has started. */
MORA_EXTERN PetscErrorCode MoraFinalize(void);

/* Between these two, errors go to MoraQuietErrorHandler, and OpenBLAS uses one thread unless
   OPENBLAS_NUM_THREADS is set. Pairs may nest. */
MORA_EXTERN PetscErrorCode MoraEnter(void);
MORA_EXTERN PetscErrorCode MoraLeave(void);

/* What the program would say of the last error, which had this code; and whether it would blame the
   input. The text is valid until the next call. */
MORA_EXTERN const char *MoraErrorExplain(PetscErrorCode code, PetscBool *bad_input);

/* The communicator with this Fortran handle, or PETSC_COMM_WORLD if that is null; and this
   process's rank in it, and its size. */
MORA_EXTERN PetscErrorCode MoraGetComm(const int *handle, MPI_Comm *comm, int *rank, int *size);

/* A name or a number as the LaTeX table has it, without the dollars; empty for a plain word. The
   text is valid until the next call. */
MORA_EXTERN const char *MoraNameInLaTeX(const char *name);

#endif
