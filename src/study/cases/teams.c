/* Teams of ranks that draw numbered tickets. */
#include "study/cases/teams.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

PetscErrorCode MoraTeamsCreate(MPI_Comm comm, PetscMPIInt size, MoraTeams *t)
{
  PetscMPIInt ranks, rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  MoraRequire(
      ranks % size == 0,
      "-ranks_per_case %d does not divide the %d rank%s; start a multiple of %d with mpirun", size,
      ranks, ranks > 1 ? "s" : "", size);
  *t = (MoraTeams){.rank    = rank,
                   .size    = size,
                   .n       = ranks / size,
                   .index   = rank / size,
                   .leads   = rank % size == 0,
                   .counter = -1};
  PetscCallMPI(MPI_Comm_dup(comm, &t->all));
  PetscCallMPI(MPI_Comm_split(comm, t->index, rank, &t->team));
  PetscCallMPI(MPI_Comm_dup(t->team, &t->meeting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTeamsDestroy(MoraTeams *t)
{
  PetscFunctionBegin;
  if (!t->n) PetscFunctionReturn(PETSC_SUCCESS);
  if (t->counter >= 0) (void)close(t->counter);
  if (t->path[0] && t->rank == 0) (void)unlink(t->path);
  PetscCallMPI(MPI_Comm_free(&t->meeting));
  PetscCallMPI(MPI_Comm_free(&t->team));
  PetscCallMPI(MPI_Comm_free(&t->all));
  t->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to the counter and gives its old value; returns an errno. Taking and releasing the lock also
   brings a network file system's cache up to date. */
static int FetchAndAdd(int counter, int64_t amount, int64_t *old)
{
  struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

  while (fcntl(counter, F_SETLKW, &lock))
    if (errno != EINTR) return errno;
  errno     = EIO;
  bool done = pread(counter, old, sizeof(*old), 0) == sizeof(*old);
  if (done) done = pwrite(counter, &(int64_t){*old + amount}, sizeof(*old), 0) == sizeof(*old);
  const int fault = done ? 0 : errno;

  lock.l_type = F_UNLCK;
  return fcntl(counter, F_SETLK, &lock) ? errno : fault;
}

static bool SetLock(int counter, short type)
{
  return !fcntl(counter, F_SETLK, &(struct flock){.l_type = type, .l_whence = SEEK_SET});
}

/* Lustre's localflock and NFS's nolock and local_lock grant a lock that other nodes do not see. So
   the first rank takes the lock, and every other team must then be denied it. */
static PetscErrorCode ProbeExclusion(const MoraTeams *t, int *works)
{
  PetscFunctionBegin;
  if (t->rank == 0) *works = *works && SetLock(t->counter, F_WRLCK);
  PetscCallMPI(MPI_Barrier(t->all));
  if (t->leads && t->rank > 0 && SetLock(t->counter, F_WRLCK)) *works = false;
  PetscCallMPI(MPI_Barrier(t->all));
  if (t->leads) (void)SetLock(t->counter, F_UNLCK);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The counter starts at minus the number of teams, and each team adds 1. It reaches 0 only if all
   of them see and can lock the same file. */
PetscErrorCode MoraTeamsOpenCounter(MoraTeams *t, const char *path)
{
  int64_t value = -t->n;

  PetscFunctionBegin;
  t->in_turn = t->n == 1;
  if (t->in_turn) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrncpy(t->path, path, sizeof(t->path)));
  if (t->rank == 0) {
    (void)unlink(path);
    FILE *stream = fopen(path, "wbx");

    if (stream) (void)fwrite(&value, sizeof(value), 1, stream);
    if (stream) (void)fclose(stream);
  }
  PetscCallMPI(MPI_Barrier(t->all));
  if (t->leads) t->counter = open(path, O_RDWR | O_CLOEXEC);
  int works = !t->leads || t->counter >= 0;

  PetscCall(ProbeExclusion(t, &works));
  if (t->leads) works = works && !FetchAndAdd(t->counter, 1, &value);
  PetscCallMPI(MPI_Barrier(t->all));
  if (t->leads) works = works && !FetchAndAdd(t->counter, 0, &value) && value == 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &works, 1, MPI_INT, MPI_MIN, t->all));
  t->in_turn = !works;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTeamsDraw(MoraTeams *t, bool stop, int *fault, PetscInt *ticket)
{
  const bool dealt = t->in_turn || !t->drawn; /* each team's first ticket is its own number */
  int64_t    next  = t->index + (int64_t)t->n * t->drawn++;

  PetscFunctionBegin;
  if (t->leads && !dealt && !stop && !*fault) {
    *fault = FetchAndAdd(t->counter, 1, &next);
    next += t->n;
  }
  *ticket = stop || *fault ? -1 : (PetscInt)next;
  PetscCallMPI(MPI_Bcast(ticket, 1, MPIU_INT, 0, t->team));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool MoraAllArrive(MPI_Comm comm, double seconds)
{
  const double deadline = MPI_Wtime() + seconds;
  MPI_Request  request;
  int          arrived = 0;

  if (MPI_Ibarrier(comm, &request)) return false;
  while (!MPI_Test(&request, &arrived, MPI_STATUS_IGNORE) && !arrived && MPI_Wtime() < deadline)
    (void)usleep(200);
  return arrived;
}
