/* The heap, the BLAS threads and the start of MPI. */
#include "cli/process.h"
#include "base/launch.h"
#include "base/memory.h"
#include "cli/shortage.h"

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#include <sys/auxv.h>
#endif

/* Page faults are a large part of a short run, and of filling a long history. The heap is given
   room at once, in huge pages where the system offers them. Room that is not touched costs nothing,
   except under a limit on the address space. */
static void PrepareHeap(void)
{
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
  enum { ROOM = 512 << 20, LARGEST = 16 << 20 }; /* larger blocks are mapped on their own */
  char *start = sbrk(0);

  if (MoraMemoryIsLimited()) {
    (void)mallopt(M_ARENA_MAX, 1); /* or each thread of MPI takes 64 MiB of it */
    return;
  }
  (void)mallopt(M_TOP_PAD, ROOM);
  (void)mallopt(M_MMAP_THRESHOLD, LARGEST);
  void *volatile block = malloc(LARGEST / 2);
  (void)madvise(start, (size_t)((char *)sbrk(0) - start), MADV_HUGEPAGE);
  free(block);
#endif
}

#ifdef __GLIBC__
/* As it is loaded, OpenBLAS starts a thread for each core. Each maps 128 MiB, and under a limit
   retries for ever. Only the environment prevents this, and that cannot be changed so early; so the
   program starts anew with one more variable. */
static void RestartWithoutBlasThreads(int argc, char **argv, char **environment)
{
  static char  setting[] = "OPENBLAS_NUM_THREADS=1";
  const size_t name      = strlen(setting) - 1;
  size_t       n         = 0;

  (void)argc;
  if (!MoraMemoryIsLimited()) return;
  for (; environment[n]; n++)
    if (!strncmp(environment[n], setting, name)) return;
  char *longer[n + 2];

  longer[0] = setting;
  memcpy(longer + 1, environment, (n + 1) * sizeof(*longer));
  (void)execve((const char *)getauxval(AT_EXECFN), argv, longer); // NOLINT(*-int-to-ptr)
}

/* The loader calls this before it initialises any library. */
__attribute__((used, section(".preinit_array"))) static void (*const before_libraries)(
    int, char **, char **) = RestartWithoutBlasThreads;
#endif

/* Each rank has one core. OpenBLAS has already started threads, which spin while they wait. */
static void PrepareBlas(void)
{
  void (*set_threads)(int);
  int (*end_threads)(void);

  *(void **)&set_threads = dlsym(RTLD_DEFAULT, "openblas_set_num_threads");
  *(void **)&end_threads = dlsym(RTLD_DEFAULT, "blas_thread_shutdown_");
  if (!set_threads || getenv("OPENBLAS_NUM_THREADS")) return;
  set_threads(1);
  if (end_threads) (void)end_threads();
}

void PrepareProcess(void)
{
  PrepareHeap();
  PrepareBlas();
  ShortageRequireStart();
  if (!MoraHasLauncher()) MoraPrepareLoneMPI();
}
