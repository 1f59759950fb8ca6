/* Refuses what cannot fit in memory before it is tried, and explains an allocation that failed. */
#include "base/memory.h"
#include "base/cgroup.h"
#include "base/text.h"

#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

static const double GIB = 1 << 30;
/* A smaller need is not worth the system calls and the messages that a check takes. */
static const double NEGLIGIBLE = 1 << 24;
/* The kernel kills a process that overdraws shared memory, so one need may take only this part. */
static const double LARGEST_SHARE = 0.8;

/* From the narrowest to the widest. The first two hold for each process, and the others for all the
   processes of a group or a node together. */
typedef enum { ADDRESS_SPACE, DATA, CGROUP, NODE, NUM_KINDS } Kind;

static const struct {
  const char *source, *remedy;
} WORDS[NUM_KINDS] = {
    {"that 'ulimit -v' allows each process", "raise that limit"},
    {"that 'ulimit -d' allows each process", "raise that limit"},
    {"that the job's control group allows on a node", "ask for more, as with Slurm's --mem"},
    {"that the node has", "move to a node with more memory"},
};

typedef struct {
  double size;  /* in bytes; infinite if there is no such limit */
  int    group; /* equal for those ranks of a node that share it */
} Limit;

static double ResourceLimit(int resource)
{
  struct rlimit limit;

  if (getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY) return INFINITY;
  return (double)limit.rlim_cur;
}

static Limit CgroupLimit(void)
{
  const MoraCgroup cgroup = MoraCgroupFindLimit("");
  struct stat      folder;

  return (Limit){cgroup.limit, stat(cgroup.folder, &folder) ? 0 : (int)(folder.st_ino % INT_MAX)};
}

static Limit GetLimit(Kind kind)
{
  if (kind == CGROUP) return CgroupLimit();
  if (kind == NODE)
    return (Limit){.size = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE)};
  return (Limit){.size = ResourceLimit(kind == DATA ? RLIMIT_DATA : RLIMIT_AS)};
}

/* What malloc holds, and would hand out again. */
static double FreeHeap(void)
{
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 33
  return (double)mallinfo2().fordblks;
#elif defined(__GLIBC__)
  return (unsigned)mallinfo().fordblks;
#else
  return 0;
#endif
}

/* What this process already takes of a limit; 0 if the system does not tell. */
static double InUse(Kind kind)
{
  enum { SIZE, RESIDENT, SHARED, TEXT, LIBRARY, WRITABLE, NUM_FIELDS }; /* see proc(5) */
  FILE  *stream            = fopen("/proc/self/statm", "r");
  double pages[NUM_FIELDS] = {0};
  char   line[256], *rest = line;

  if (!stream) return 0;
  if (fgets(line, sizeof(line), stream))
    for (int k = 0; k < NUM_FIELDS; k++) pages[k] = MoraReadNumber(rest, &rest);
  (void)fclose(stream);
  const double counted = kind == ADDRESS_SPACE ? pages[SIZE]
                         : kind == DATA        ? pages[WRITABLE]
                                               : pages[RESIDENT] - pages[SHARED];

  return fmax(0, counted * (double)sysconf(_SC_PAGESIZE) - FreeHeap());
}

/* A need, set against one limit. */
typedef struct {
  Kind   kind;
  int    ranks; /* that share the limit */
  double need, left, size;
} Balance;

/* Collective on `node`. */
static PetscErrorCode Weigh(MPI_Comm node, Kind kind, double bytes, Balance *balance)
{
  const Limit limit = GetLimit(kind);
  double      sum[] = {bytes, InUse(kind)};
  MPI_Comm    sharers;

  PetscFunctionBegin;
  *balance = (Balance){kind, 1, bytes, limit.size - sum[1], limit.size};
  if (kind < CGROUP) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split(node, limit.group, 0, &sharers));
  PetscCallMPI(MPI_Comm_size(sharers, &balance->ranks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 2, MPI_DOUBLE, MPI_SUM, sharers));
  PetscCallMPI(MPI_Comm_free(&sharers));
  balance->need = sum[0];
  balance->left = fmin(LARGEST_SHARE * limit.size, limit.size - sum[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Excess(const Balance *balance)
{
  return balance->need - balance->left;
}

/* Gives every rank the balance with the greatest excess, over all limits and ranks. */
static PetscErrorCode FindWorst(MPI_Comm comm, double bytes, Balance *worst)
{
  struct {
    double excess;
    int    rank;
  } most;
  double   largest;
  MPI_Comm node;

  PetscFunctionBegin;
  *worst = (Balance){.left = INFINITY};
  PetscCallMPI(MPI_Allreduce(&bytes, &largest, 1, MPI_DOUBLE, MPI_MAX, comm));
  if (largest < NEGLIGIBLE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  for (Kind kind = 0; kind < NUM_KINDS; kind++) {
    Balance balance;

    PetscCall(Weigh(node, kind, bytes, &balance));
    if (Excess(&balance) > Excess(worst)) *worst = balance;
  }
  PetscCallMPI(MPI_Comm_free(&node));
  most.excess = Excess(worst);
  PetscCallMPI(MPI_Comm_rank(comm, &most.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_DOUBLE_INT, MPI_MAXLOC, comm));
  PetscCallMPI(MPI_Bcast(worst, (int)sizeof(*worst), MPI_BYTE, most.rank, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMemoryFits(MPI_Comm comm, double bytes, bool *fits)
{
  Balance worst;

  PetscFunctionBegin;
  PetscCall(FindWorst(comm, bytes, &worst));
  *fits = Excess(&worst) <= 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMemoryRequire(MPI_Comm comm, double bytes, const char *what, const char *remedy)
{
  char        sharers[32] = "";
  PetscMPIInt size;
  Balance     worst;

  PetscFunctionBegin;
  PetscCall(FindWorst(comm, bytes, &worst));
  if (Excess(&worst) <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  /* A refusal must reach every rank, and a check by one rank of several does not. */
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCheck(comm != PETSC_COMM_SELF || size == 1, comm, PETSC_ERR_MEM, "Out of memory");
  if (worst.ranks > 1) MoraAppend(sharers, sizeof(sharers), " for %d ranks", worst.ranks);
  MoraRefuse("%s needs about %.3g GiB of memory%s, and %.3g GiB can be spared of the %.3g GiB %s; "
             "%s; or %s",
             what, worst.need / GIB, sharers, fmax(worst.left, 0) / GIB, worst.size / GIB,
             WORDS[worst.kind].source, remedy, WORDS[worst.kind].remedy);
}

bool MoraMemoryIsLimited(void)
{
  return isfinite(GetLimit(ADDRESS_SPACE).size) || isfinite(GetLimit(DATA).size);
}

static double Left(Kind kind)
{
  return GetLimit(kind).size - InUse(kind);
}

/* A control group never makes an allocation fail, but it may be the next limit that a run meets. */
static Kind Tightest(void)
{
  Kind tightest = NODE;

  for (Kind kind = 0; kind < NODE; kind++)
    if (Left(kind) < Left(tightest)) tightest = kind;
  return tightest;
}

double MoraMemoryLeft(void)
{
  return Left(Tightest());
}

void MoraMemoryExplain(const char *remedy, char message[MORA_MESSAGE_SIZE])
{
  const Kind tightest = Tightest();

  message[0] = 0;
  MoraAppend(message, MORA_MESSAGE_SIZE,
             "out of memory: the run needs more than the %.3g GiB %s; %s%s%s",
             GetLimit(tightest).size / GIB, WORDS[tightest].source, remedy ? remedy : "",
             remedy ? "; or " : "", WORDS[tightest].remedy);
}
