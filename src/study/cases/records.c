/* The results of finished cases, on disk. */
#include "study/cases/records.h"
#include "base/seal.h"
#include "base/text.h"

#include <dirent.h>
#include <errno.h>
#include <time.h>
#include <unistd.h>

/* A flushed line outlives the process. Waiting for the disk guards against a crash of the node, and
   would outweigh a small case, so it is done at most once in this many seconds. */
static const double SYNC_INTERVAL = 10;

typedef struct {
  json_t  *records;     /* by key */
  json_t  *revocations; /* the lines that revoke a record */
  PetscInt ndamaged;
} Reading;

/* A revocation names the record's checksum, so it hits that record and not the one that replaces
   it, in whichever order the journals are read. */
static void Revoke(json_t *records, const json_t *revocation)
{
  const char *key      = json_string_value(json_object_get(revocation, "key"));
  json_t     *checksum = MoraJsonChecksum(json_object_get(records, key));

  if (json_equal(checksum, json_object_get(revocation, "revokes"))) json_object_del(records, key);
  json_decref(checksum);
}

/* Returns whether the line is sound. */
static bool TakeLine(json_t *line, Reading *reading)
{
  const char *key;
  int         format;

  if (!line || json_unpack(line, "{s:i, s:s}", "format", &format, "key", &key)) return false;
  if ((format != 1 || MoraJsonIsSealed(line)) && !MoraJsonIsIntact(line)) return false;
  if (format > MORA_RECORD_FORMAT) return true;
  if (json_object_get(line, "revokes")) json_array_append(reading->revocations, line);
  else if (json_is_string(json_object_get(line, "status")))
    json_object_set(reading->records, key, line);
  else return false;
  return true;
}

/* A line without its end was cut short by a kill, which is no damage to tell of. */
static void ReadJournal(const char *path, Reading *reading)
{
  FILE  *stream = fopen(path, "rb");
  char  *text   = NULL;
  size_t room   = 0;

  if (!stream) return;
  for (ssize_t length; (length = getline(&text, &room, stream)) > 0;) {
    json_t *line = json_loads(text, 0, NULL);

    if (!TakeLine(line, reading) && length > 1 && text[length - 1] == '\n') reading->ndamaged++;
    json_decref(line);
  }
  free(text);
  (void)fclose(stream);
}

static int IsJournal(const struct dirent *entry)
{
  const char *dot = strrchr(entry->d_name, '.');

  return dot && !strcmp(dot, ".jsonl");
}

json_t *MoraRecordsRead(const char *folder, PetscInt *ndamaged)
{
  Reading         reading                  = {json_object(), json_array(), 0};
  struct dirent **names                    = NULL;
  char            path[PETSC_MAX_PATH_LEN] = "";

  MoraAppend(path, sizeof(path), "%s/records/", folder);
  const size_t length = strlen(path);
  const int    n      = scandir(path, &names, IsJournal, alphasort);

  for (int k = 0; k < n; k++) {
    path[length] = 0;
    MoraAppend(path, sizeof(path), "%s", names[k]->d_name);
    ReadJournal(path, &reading);
    free(names[k]);
  }
  free(names);
  for (size_t k = 0; k < json_array_size(reading.revocations); k++)
    Revoke(reading.records, json_array_get(reading.revocations, k));
  json_decref(reading.revocations);
  *ndamaged = reading.ndamaged;
  return reading.records;
}

/* The name begins with the time, so that journals sort in the order of their runs. */
static FILE *OpenJournal(const char *folder)
{
  char            path[PETSC_MAX_PATH_LEN] = "", host[64] = "";
  struct timespec now;

  (void)clock_gettime(CLOCK_REALTIME, &now);
  (void)gethostname(host, sizeof(host) - 1);
  MoraAppend(path, sizeof(path), "%s/records/%011lld%03ld-%s-%ld.jsonl", folder,
             (long long)now.tv_sec, now.tv_nsec / 1000000, host, (long)getpid());
  return fopen(path, "ab");
}

void MoraJournalAppend(MoraJournal *journal, const char *line)
{
  if (journal->fault) return;
  if (!journal->stream) {
    journal->stream = OpenJournal(journal->folder);
    journal->synced = MPI_Wtime();
  }
  if (!journal->stream || fprintf(journal->stream, "%s\n", line) < 0 || fflush(journal->stream))
    journal->fault = errno;
  else if (MPI_Wtime() - journal->synced > SYNC_INTERVAL) {
    if (fdatasync(fileno(journal->stream))) journal->fault = errno;
    journal->synced = MPI_Wtime();
  }
}

char *MoraRecordSeal(json_t *record)
{
  MoraJsonSeal(record);
  return json_dumps(record, JSON_COMPACT);
}

void MoraJournalRevoke(MoraJournal *journal, const json_t *record)
{
  json_t *revocation =
      json_pack("{s:i, s:O, s:o}", "format", MORA_RECORD_FORMAT, "key",
                json_object_get(record, "key"), "revokes", MoraJsonChecksum(record));
  char *line = MoraRecordSeal(revocation);

  if (line) MoraJournalAppend(journal, line);
  else journal->fault = ENOMEM;
  free(line);
  json_decref(revocation);
}

void MoraJournalClose(MoraJournal *journal)
{
  if (!journal->stream) return;
  if (fdatasync(fileno(journal->stream)) && !journal->fault) journal->fault = errno;
  if (fclose(journal->stream) && !journal->fault) journal->fault = errno;
  journal->stream = NULL;
}
