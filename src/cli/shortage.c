/* What the program does when an allocation fails. */
#include "cli/shortage.h"
#include "base/errors.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/cli.h"
#include "study/cases/teams.h"

#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

/* Seconds for the other ranks to run out of memory too. */
static const double PATIENCE = 3;
/* OpenBLAS maps a buffer of 128 MiB. Until it does, that room serves MPI, which may hang if its
   start runs short. */
static const size_t ROOM_TO_START = (size_t)136 << 20;

/* With less than this left, a library that gives up is taken to lack memory. */
static const size_t LAST_RESERVE = (size_t)8 << 20;

/* Written while there is memory to write it, and outside any signal handler. */
static char last_words[MORA_MESSAGE_SIZE];

static _Noreturn void End(void)
{
  (void)!write(STDERR_FILENO, last_words, strlen(last_words));
  _exit(EXIT_FAILED);
}

static void Compose(const char *remedy)
{
  MoraMemoryExplain(remedy, last_words);
  MoraAppend(last_words, sizeof(last_words), "\n");
}

/* OpenBLAS maps its buffer at the first call that needs it, and retries for ever if it cannot. It
   keeps a buffer that is handed back, so it is given one while there is room. */
static void ReserveBlasBuffer(void)
{
  void *(*take)(int);
  void (*hand_back)(void *);

  *(void **)&take      = dlsym(RTLD_DEFAULT, "blas_memory_alloc");
  *(void **)&hand_back = dlsym(RTLD_DEFAULT, "blas_memory_free");
  if (take && hand_back) hand_back(take(0));
}

static bool HasRoom(size_t bytes)
{
  void *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

  return room != MAP_FAILED && !munmap(room, bytes);
}

/* malloc leaves ENOMEM in errno, and a library that ignores its result fails right afterwards. */
static void EndIfExhausted(void)
{
  if (errno == ENOMEM || !HasRoom(LAST_RESERVE)) End();
}

/* Any other crash takes its usual course, since the handler is reset. */
static void HandleCrash(int number)
{
  EndIfExhausted();
  (void)raise(number);
}

/* Parts of MPI, Fortran's library and the orderings of MUMPS exit when an allocation fails. */
static void HandleExit(void)
{
  if (!PetscFinalizeCalled) EndIfExhausted();
}

static void CatchCrashes(void)
{
  static const int crashes[] = {SIGSEGV, SIGBUS, SIGABRT};
  struct sigaction action    = {.sa_handler = HandleCrash, .sa_flags = SA_RESETHAND};

  (void)sigemptyset(&action.sa_mask);
  for (PetscInt k = 0; k < MORA_LENGTH(crashes); k++) (void)sigaction(crashes[k], &action, NULL);
}

void ShortageRequireStart(void)
{
  if (!MoraMemoryIsLimited()) return;
  Compose(NULL);
  if (!HasRoom(ROOM_TO_START)) End();
  CatchCrashes();
  (void)atexit(HandleExit);
}

/* jansson would leave out the value, and so write a result that lacks it. */
static void *AllocateOrEnd(size_t size)
{
  void *memory = malloc(size);

  if (!memory) End();
  return memory;
}

void ShortageWatchLibraries(void)
{
  if (!MoraMemoryIsLimited()) return;
  if (!HasRoom(ROOM_TO_START)) End();
  ReserveBlasBuffer();
  Compose(MORA_USE_LESS_MEMORY);
  json_set_alloc_funcs(AllocateOrEnd, free);
  CatchCrashes(); /* anew, since PETSc has replaced the handlers */
}

/* Have all ranks run out of memory? Those that met another error pass the barrier too, but do not
   join the reduction. MUMPS fails on all ranks if it does on one, so the message that counts is
   that of the rank with the least memory left. */
static bool AllRanOut(MPI_Comm meeting)
{
  struct {
    double left;
    int    rank;
  } least = {MoraMemoryLeft(), 0};
  MPI_Request request;
  int         done = 0;

  // NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): MPI_Test ends the request, or the job ends
  if (!MoraAllArrive(meeting, PATIENCE) || MPI_Comm_rank(meeting, &least.rank) ||
      MPI_Iallreduce(MPI_IN_PLACE, &least, 1, MPI_DOUBLE_INT, MPI_MINLOC, meeting, &request))
    return false;
  const double deadline = MPI_Wtime() + PATIENCE;

  while (!MPI_Test(&request, &done, MPI_STATUS_IGNORE) && !done && MPI_Wtime() < deadline)
    (void)usleep(200);
  return done && !MoraErrorBroadcast(meeting, least.rank);
  // NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)
}

PetscErrorCode ShortageErrorHandler(MPI_Comm comm, int line, const char *function, const char *file,
                                    PetscErrorCode code, PetscErrorType type, const char *message,
                                    void *meeting)
{
  code = MoraQuietErrorHandler(comm, line, function, file, code, type, message, NULL);
  if (type != PETSC_ERROR_INITIAL || code != PETSC_ERR_MEM) return code;
  if (!AllRanOut(*(MPI_Comm *)meeting)) {
    (void)fprintf(stderr, "%s\n", MoraErrorMessage());
    last_words[0] = 0; /* MPI_Abort may itself run out */
    (void)MPI_Abort(PETSC_COMM_WORLD, EXIT_FAILED);
  }
  errno = ENOMEM; /* for HandleCrash: PETSc may not survive freeing an object that is half made */
  return code;
}
