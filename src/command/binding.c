/* Starts and ends the library within an interpreter, and keeps it from disturbing that. */
#include "base/handle.h"
#include "base/launch.h"
#include "base/notation.h"

#include <dlfcn.h>
#include <morabinding.h>
#include <signal.h>
#include <slepcsys.h>
#include <unistd.h>

static bool started; /* SLEPc, which knows what it has started in turn */

static struct {
  int (*get)(void);
  void (*set)(int);
  int depth, before;
} blas_threads;

void MoraGetBuild(const char **version, int *integer_size, int *comm_size, int *bool_size)
{
  *version      = MORA_VERSION;
  *integer_size = (int)sizeof(PetscInt);
  *comm_size    = (int)sizeof(MPI_Comm);
  *bool_size    = (int)sizeof(PetscBool);
}

/* PETSc takes over a dozen signals, and gives them back to the system, not to whoever had them. */
static PetscErrorCode StartKeepingSignals(void)
{
  struct sigaction before[NSIG];
  bool             known[NSIG];
  const PetscBool  petsc_runs = PetscInitializeCalled;

  for (int k = 1; k < NSIG; k++) known[k] = !sigaction(k, NULL, &before[k]);
  if (!petsc_runs) PETSC_MPI_THREAD_REQUIRED = MPI_THREAD_SERIALIZED;
  PetscErrorCode code = SlepcInitializeNoArguments();

  if (!code && !petsc_runs) code = PetscPopSignalHandler();
  for (int k = 1; k < NSIG; k++)
    if (known[k]) (void)sigaction(k, &before[k], NULL);
  return code;
}

/* The variables that Mora and Open MPI set for a lone process would break an mpirun that it starts
   later. So the list of variables is put back; setenv frees none of their texts. */
static PetscErrorCode StartAlone(void)
{
  size_t n = 0;

  while (environ && environ[n]) n++;
  char **before = calloc(n + 1, sizeof(*before));

  if (!before) return PETSC_ERR_MEM;
  if (n) memcpy(before, environ, n * sizeof(*before));
  MoraPrepareLoneMPI();
  const PetscErrorCode code = StartKeepingSignals();

  environ = before;
  return code;
}

PetscErrorCode MoraInitialize(void)
{
  PetscBool slepc_runs;
  int       mpi_runs, mpi_ended;

  if (MPI_Initialized(&mpi_runs) || MPI_Finalized(&mpi_ended) || mpi_ended) return PETSC_ERR_MPI;
  if (!getenv("OPENBLAS_NUM_THREADS")) {
    *(void **)&blas_threads.get = dlsym(RTLD_DEFAULT, "openblas_get_num_threads");
    *(void **)&blas_threads.set = dlsym(RTLD_DEFAULT, "openblas_set_num_threads");
  }
  if (SlepcInitialized(&slepc_runs) || slepc_runs) return PETSC_SUCCESS;
  const PetscErrorCode code = mpi_runs || MoraHasLauncher() ? StartKeepingSignals() : StartAlone();

  started = !code;
  return code;
}

PetscErrorCode MoraFinalize(void)
{
  int mpi_ended;

  if (!started || MPI_Finalized(&mpi_ended) || mpi_ended || PetscFinalizeCalled)
    return PETSC_SUCCESS;
  started = false;
  return SlepcFinalize();
}

PetscErrorCode MoraEnter(void)
{
  int mpi_ended;

  if (MPI_Finalized(&mpi_ended) || mpi_ended || !PetscInitializeCalled) return PETSC_ERR_ORDER;
  if (blas_threads.depth++ == 0 && blas_threads.get && blas_threads.set) {
    blas_threads.before = blas_threads.get();
    if (blas_threads.before > 1) blas_threads.set(1);
  }
  return PetscPushErrorHandler(MoraQuietErrorHandler, NULL);
}

PetscErrorCode MoraLeave(void)
{
  if (!blas_threads.depth) return PETSC_ERR_ORDER;
  if (--blas_threads.depth == 0 && blas_threads.before > 1) blas_threads.set(blas_threads.before);
  return PetscPopErrorHandler();
}

PetscErrorCode MoraGetComm(const int *handle, MPI_Comm *comm, int *rank, int *size)
{
  PetscFunctionBegin;
  MoraCheckPointer(comm);
  *comm = handle ? MPI_Comm_f2c(*handle) : PETSC_COMM_WORLD;
  MoraRequire(*comm && *comm != MPI_COMM_NULL, "this process is not in that communicator");
  if (rank) PetscCallMPI(MPI_Comm_rank(*comm, rank));
  if (size) PetscCallMPI(MPI_Comm_size(*comm, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *MoraNameInLaTeX(const char *name)
{
  static MoraNotation notation;

  notation = MoraTypeset(name ? name : "", MORA_LATEX);
  return notation.text;
}
