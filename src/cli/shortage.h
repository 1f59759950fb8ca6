/* How the program ends when memory runs out: with one plain message, and never with a hang. */
#pragma once
#include "base/base.h"

/* Before MPI starts. Under `ulimit -v` or `-d`, ends the process unless the libraries have room to
   start, since they would crash or spin. */
void ShortageRequireStart(void);

/* After PETSc has started. Under such a limit, sets aside the memory of the BLAS, and catches the
   libraries that crash or exit on a failed allocation. */
void ShortageWatchLibraries(void);

/* MoraQuietErrorHandler, for the ranks that compute together; the context points to a communicator
   of theirs that carries none of their work. If memory fails on some but not all, it ends the job:
   the others wait in a collective call, and freeing a parallel object would wait for them. */
PetscErrorCode ShortageErrorHandler(MPI_Comm comm, int line, const char *function, const char *file,
                                    PetscErrorCode code, PetscErrorType type, const char *message,
                                    void *meeting);
