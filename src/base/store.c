/* Numbers in memory, and then in temporary files. */
#include "base/store.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

/* A process may have some 65,000 mappings, so these reach 4 TiB. */
static const size_t FILE_SIZE = (size_t)64 << 20;

/* The room is claimed at once, since a full disk would otherwise show as SIGBUS. Returns errno. */
static int MapFile(const char *folder, size_t size, char **start)
{
  char path[PETSC_MAX_PATH_LEN] = "";

  MoraAppend(path, sizeof(path), "%s/mora-XXXXXX", folder);
  const int file = mkstemp(path);

  if (file < 0) return errno;
  (void)unlink(path);
  int fault = posix_fallocate(file, 0, (off_t)size);

  if (!fault) *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (!fault && *start == MAP_FAILED) fault = errno;
  (void)close(file);
  return fault;
}

static PetscErrorCode AddFile(MPI_Comm comm, MoraStore *store, size_t size)
{
  const char *chosen = getenv("TMPDIR"), *folder = chosen && *chosen ? chosen : "/var/tmp";
  char       *start = NULL;

  PetscFunctionBegin;
  PetscCall(MoraArenaGrow(&store->arena, store->nfiles, &store->file));
  int fault = MapFile(folder, size, &start);

  if (!fault) {
    store->file[store->nfiles].start  = start;
    store->file[store->nfiles++].size = size;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fault, 1, MPI_INT, MPI_MAX, comm));
  PetscCheck(!fault, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
             "cannot keep the solution in '%s': %s; set TMPDIR to a folder with room, or keep "
             "fewer steps",
             folder, strerror(fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStoreAdd(MPI_Comm comm, MoraStore *store, size_t n, const PetscReal numbers[],
                            const PetscReal *copy[])
{
  const size_t bytes = n * sizeof(*numbers);
  void        *room;

  PetscFunctionBegin;
  if (store->bytes + (double)bytes <= store->limit) {
    PetscCall(MoraArenaAllocate(&store->arena, bytes, &room));
    store->bytes += (double)bytes;
  } else {
    PetscInt last = store->nfiles - 1;

    if (last < 0 || store->file[last].used + bytes > store->file[last].size)
      PetscCall(AddFile(comm, store, bytes * (FILE_SIZE / bytes + 1)));
    last = store->nfiles - 1;
    room = store->file[last].start + store->file[last].used;
    store->file[last].used += bytes;
  }
  MoraAssume(room);
  *copy = memcpy(room, numbers, bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraStoreClear(MoraStore *store)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < store->nfiles; k++)
    (void)munmap(store->file[k].start, store->file[k].size);
  PetscCall(MoraArenaDestroy(&store->arena));
  *store = (MoraStore){.limit = store->limit};
  PetscFunctionReturn(PETSC_SUCCESS);
}
