/* One run at a time in a result folder. */
#include "command/folder/claim.h"
#include "base/digest.h"
#include "base/text.h"
#include "command/host.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static const char STEM[] = ".draft-"; /* then the host, a dash and the process id */

enum {
  HEARTBEAT = 2,      /* seconds between touches */
  SILENCE   = 30,     /* seconds without one, after which a run counts as dead */
  ATTEMPTS  = 4,      /* runs that start together may all give way, and so try again */
  PAUSE     = 100000, /* microseconds: between two looks at a draft, and at most between attempts */
  STACK     = 256 << 10 /* bytes for the thread; the default would count against ulimit -v */
};

static struct {
  MoraPath              path;
  volatile sig_atomic_t descriptor; /* of the draft, or -1 */
  pthread_t             thread;
  bool                  beating;
  sem_t                 released;
} claim = {.descriptor = -1};

static MoraPath HostStem(void)
{
  char     host[64] = "";
  MoraPath stem     = {""};

  (void)gethostname(host, sizeof(host) - 1);
  MoraAppend(stem.text, sizeof(stem.text), "%s%s-", STEM, host);
  return stem;
}

/* The process id in the name of a draft; 0 for any other name. */
static long ProcessOf(const char *name)
{
  if (strncmp(name, STEM, strlen(STEM)) != 0) return 0;
  char      *end;
  const long id = strtol(strrchr(name, '-') + 1, &end, 10);

  return *end ? 0 : id;
}

static bool HasEndedHere(const char *name)
{
  const MoraPath stem   = HostStem();
  const size_t   length = strlen(stem.text);
  const bool     here   = !strncmp(name, stem.text, length) && !strchr(name + length, '-');

  return here && kill((pid_t)ProcessOf(name), 0) && errno == ESRCH;
}

/* A lock that is held shows a live run at once, even a suspended one. A free one shows nothing. */
static bool IsLocked(const char *draft)
{
  const int descriptor = open(draft, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

  if (descriptor < 0) return false;
  const bool locked = flock(descriptor, LOCK_SH | LOCK_NB) && errno == EWOULDBLOCK;

  (void)close(descriptor);
  return locked;
}

/* Opening the folder makes NFS ask its server. */
static bool ReadHeartbeat(const char *draft, time_t *last)
{
  const int   descriptor = open(draft, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
  struct stat status;

  if (descriptor < 0) return false;
  const bool read = !fstat(descriptor, &status);

  (void)close(descriptor);
  if (read) *last = status.st_mtime;
  return read;
}

/* Waits for the next touch of a draft. Its age is taken from this run's own draft, so that the
   clock of the file system is compared with itself. */
static bool Beats(const char *draft)
{
  time_t first, last, now;

  if (!ReadHeartbeat(draft, &first) || !ReadHeartbeat(claim.path.text, &now)) return false;
  const double patience = SILENCE - fmax(difftime(now, first), 0),
               deadline = MPI_Wtime() + patience;

  while (MPI_Wtime() < deadline && ReadHeartbeat(draft, &last) && last >= first) {
    if (last > first) return true;
    (void)usleep(PAUSE);
  }
  return false;
}

static bool IsFolder(const char *path)
{
  struct stat status;

  return !lstat(path, &status) && S_ISDIR(status.st_mode);
}

static bool FindRival(const char *folder, MoraPath *rival)
{
  json_t *names = MoraPathList(folder);
  bool    found = false;

  for (size_t k = 0; !found && k < json_array_size(names); k++) {
    const char    *name  = json_string_value(json_array_get(names, k));
    const MoraPath draft = MoraPathJoin(folder, name);

    if (!ProcessOf(name) || !IsFolder(draft.text) || !strcmp(draft.text, claim.path.text)) continue;
    found = IsLocked(draft.text) || (!HasEndedHere(name) && Beats(draft.text));
    if (found) *rival = draft;
    else MoraPathRemoveTree(draft.text);
  }
  json_decref(names);
  return found;
}

static void *Beat(void *unused)
{
  for (;;) {
    struct timespec next;

    (void)clock_gettime(CLOCK_REALTIME, &next);
    next.tv_sec += HEARTBEAT;
    if (!sem_timedwait(&claim.released, &next)) return unused;
    (void)futimens(claim.descriptor, NULL);
  }
}

static int StartBeating(void)
{
  pthread_attr_t attributes;

  (void)sem_init(&claim.released, 0, 0);
  (void)pthread_attr_init(&attributes);
  (void)pthread_attr_setstacksize(&attributes, STACK);
  int fault = pthread_create(&claim.thread, &attributes, Beat, NULL);

  /* The thread-local data of the libraries may not fit on a small stack. */
  if (fault == EINVAL) fault = pthread_create(&claim.thread, NULL, Beat, NULL);
  (void)pthread_attr_destroy(&attributes);
  claim.beating = !fault;
  return fault;
}

/* A draft with this very name is that of a dead run, or of one in another container. */
static int MakeDraft(void)
{
  if (IsLocked(claim.path.text)) return EBUSY;
  MoraPathRemoveTree(claim.path.text);
  if (mkdir(claim.path.text, 0777)) return errno;
  claim.descriptor = open(claim.path.text, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (claim.descriptor < 0) return errno;
  (void)flock(claim.descriptor, LOCK_EX);
  return StartBeating();
}

int MoraClaimTake(const char *folder, MoraPath *draft)
{
  MoraPath name  = HostStem();
  int      fault = EBUSY;

  MoraAppend(name.text, sizeof(name.text), "%ld", (long)getpid());
  claim.path      = MoraPathJoin(folder, name.text);
  uint64_t chance = MoraDigestText(MORA_DIGEST_BASIS, name.text);

  for (int attempt = 0; fault == EBUSY && attempt < ATTEMPTS; attempt++) {
    chance = MoraDigestFinish(chance);
    if (attempt) (void)usleep((useconds_t)(chance % PAUSE));
    *draft = claim.path;
    fault  = MakeDraft();
    if (!fault && FindRival(folder, draft)) fault = EBUSY;
    if (fault) MoraClaimRelease(false);
  }
  return fault;
}

void MoraClaimRelease(bool keep_draft)
{
  const int descriptor = claim.descriptor;

  if (descriptor < 0) return;
  if (claim.beating) {
    (void)sem_post(&claim.released);
    (void)pthread_join(claim.thread, NULL);
    (void)sem_destroy(&claim.released);
    claim.beating = false;
  }
  if (!keep_draft) MoraPathRemoveTree(claim.path.text);
  claim.descriptor = -1;
  (void)close(descriptor);
}

/* A draft that holds files is dated far back, so that the next run need not wait to remove it. */
void MoraClaimAbandon(void)
{
  static const struct timespec long_ago[2] = {{0, 0}, {0, 0}};

  if (claim.descriptor >= 0 && rmdir(claim.path.text)) (void)futimens(claim.descriptor, long_ago);
}
