/* Files that the first rank reads and writes for all. */
#include "base/files.h"
#include "base/text.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST_FILE = 64 << 20 };

static bool IsFirst(MPI_Comm comm)
{
  PetscMPIInt rank;

  return MPI_Comm_rank(comm, &rank) == MPI_SUCCESS && rank == 0;
}

/* Raises on every rank the first rank's `fault`, an errno or 0. */
static PetscErrorCode Agree(MPI_Comm comm, int fault, PetscErrorCode code, const char *action,
                            const char *path)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&fault, 1, MPI_INT, 0, comm));
  PetscCheck(!fault, comm, code, "cannot %s '%s': %s", action, path, strerror(fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads to the end, since a pipe has no size. The caller frees `bytes`. */
static int ReadAll(const char *path, char **bytes, int *size)
{
  FILE *stream = fopen(path, "rb");
  int   fault  = 0;

  if (!stream) return errno;
  for (size_t room = 1 << 16; !fault && !feof(stream); room *= 2) {
    char *larger = realloc(*bytes, room + 1);

    if (!larger) {
      fault = ENOMEM;
      break;
    }
    *bytes = larger;
    *size += (int)fread(larger + *size, 1, room + 1 - (size_t)*size, stream);
    if (ferror(stream)) fault = errno;
    else if (*size > LARGEST_FILE) fault = EFBIG;
  }
  (void)fclose(stream);
  return fault;
}

static PetscErrorCode Share(MPI_Comm comm, const char *path, char **bytes, int *size)
{
  const int fault = IsFirst(comm) ? ReadAll(path, bytes, size) : 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(size, 1, MPI_INT, 0, comm));
  MoraRequire(*size <= LARGEST_FILE, "'%s' is larger than %d MiB; check the name, or thin it out",
              path, LARGEST_FILE >> 20);
  PetscCall(Agree(comm, fault, MORA_ERR_INPUT, "read", path));
  if (!*bytes) *bytes = malloc((size_t)*size + 1);
  PetscCheck(*bytes, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  PetscCallMPI(MPI_Bcast(*bytes, *size, MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFileRead(MPI_Comm comm, const char *path, MoraArena *arena, const char **text)
{
  char *bytes = NULL;
  int   size  = 0;

  PetscFunctionBegin;
  PetscErrorCode code = Share(comm, path, &bytes, &size);
  if (!code) code = MoraTextDecode(arena, path, bytes, (size_t)size, text);
  free(bytes);
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFileProbe(MPI_Comm comm, const char *path, const char **fault)
{
  int number = IsFirst(comm) && access(path, R_OK) ? errno : 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&number, 1, MPI_INT, 0, comm));
  *fault = number ? strerror(number) : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int MakeFolders(const char *path)
{
  char        partial[PETSC_MAX_PATH_LEN];
  struct stat status;

  if (strlen(path) >= sizeof(partial)) return ENAMETOOLONG;
  for (size_t i = 1; i <= strlen(path); i++) {
    if (path[i] && path[i] != '/') continue;
    (void)snprintf(partial, i + 1, "%s", path);
    if (stat(partial, &status) && mkdir(partial, 0777) && errno != EEXIST) return errno;
  }
  if (stat(path, &status)) return errno;
  if (!S_ISDIR(status.st_mode)) return ENOTDIR;
  return access(path, W_OK | X_OK) ? errno : 0;
}

PetscErrorCode MoraFolderMake(MPI_Comm comm, const char *path)
{
  PetscFunctionBegin;
  PetscCall(Agree(comm, IsFirst(comm) ? MakeFolders(path) : 0, MORA_ERR_INPUT,
                  "write in the folder", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFileOpen(MPI_Comm comm, const char *folder, const char *name, MoraFile *file)
{
  int fault = 0;

  PetscFunctionBegin;
  file->comm   = comm;
  file->stream = NULL;
  (void)snprintf(file->draft, sizeof(file->draft), "%s/.%s.%ld", folder, name, (long)getpid());
  if (snprintf(file->path, sizeof(file->path), "%s/%s", folder, name) >= (int)sizeof(file->path))
    fault = ENAMETOOLONG;
  else if (IsFirst(comm)) {
    file->stream = fopen(file->draft, "wb");
    if (!file->stream) fault = errno;
  }
  PetscCall(Agree(comm, fault, PETSC_ERR_FILE_WRITE, "write", file->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFileCommit(MoraFile *file)
{
  int fault = 0;

  PetscFunctionBegin;
  if (file->stream) {
    if (fflush(file->stream) || fsync(fileno(file->stream))) fault = errno;
    else if (ferror(file->stream)) fault = EIO;
    if (fclose(file->stream) && !fault) fault = errno;
    file->stream = NULL;
    if (!fault && rename(file->draft, file->path)) fault = errno;
    if (fault) (void)remove(file->draft);
  }
  PetscCall(Agree(file->comm, fault, PETSC_ERR_FILE_WRITE, "write", file->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraFileDiscard(MoraFile *file)
{
  if (!file->stream) return;
  (void)fclose(file->stream);
  (void)remove(file->draft);
  file->stream = NULL;
}

void MoraFilePrint(MoraFile *file, const char *format, ...)
{
  va_list arguments;

  if (!file->stream) return;
  va_start(arguments, format);
  (void)vfprintf(file->stream, format, arguments);
  va_end(arguments);
}
