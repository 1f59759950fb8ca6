/* What the program does when an allocation fails. */
#include "cli/shortage.h"
#include "base/memory.h"
#include "cli/cli.h"

#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

/* Seconds for the other ranks to run out of memory too. */
static const double PATIENCE = 3;
/* OpenBLAS maps a buffer of 128 MiB; MPI and PETSc start within the rest. */
static const size_t ROOM_TO_START = (size_t)160 << 20;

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

void ShortageRequireStart(void)
{
  if (!MoraMemoryIsLimited()) return;
  Compose(NULL);
  void *room =
      mmap(NULL, ROOM_TO_START, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

  if (room == MAP_FAILED) End();
  (void)munmap(room, ROOM_TO_START);
  ReserveBlasBuffer();
}

static struct sigaction earlier[NSIG];

/* malloc leaves ENOMEM in errno, and a library that ignores its result fails right afterwards. Any
   other crash takes its usual course. */
static void HandleCrash(int number)
{
  if (errno == ENOMEM) End();
  (void)sigaction(number, &earlier[number], NULL);
  (void)raise(number);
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
  static const int crashes[] = {SIGSEGV, SIGBUS, SIGABRT};
  struct sigaction action    = {.sa_handler = HandleCrash};

  if (!MoraMemoryIsLimited()) return;
  Compose(MORA_USE_LESS_MEMORY);
  json_set_alloc_funcs(AllocateOrEnd, free);
  (void)sigemptyset(&action.sa_mask);
  for (PetscInt k = 0; k < MORA_LENGTH(crashes); k++)
    (void)sigaction(crashes[k], &action, &earlier[crashes[k]]);
}

PetscErrorCode ShortageErrorHandler(MPI_Comm comm, int line, const char *function, const char *file,
                                    PetscErrorCode code, PetscErrorType type, const char *message,
                                    void *meeting)
{
  code = MoraQuietErrorHandler(comm, line, function, file, code, type, message, NULL);
  if (type != PETSC_ERROR_INITIAL || code != PETSC_ERR_MEM) return code;
  if (!MoraAllArrive(*(MPI_Comm *)meeting, PATIENCE)) {
    (void)fprintf(stderr, "%s\n", MoraErrorMessage());
    (void)MPI_Abort(PETSC_COMM_WORLD, EXIT_FAILED);
  }
  errno = ENOMEM; /* for HandleCrash: PETSc may not survive freeing an object that is half made */
  return code;
}
