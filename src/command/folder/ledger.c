/* Which files in a folder are Mora's. */
#include "command/folder/ledger.h"
#include "base/digest.h"
#include "base/seal.h"
#include "problem/file/data.h"

#include <errno.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* Release 0.1.0 stored no checksums, but wrote the summary last. A file that is younger by more
   than these seconds, which allow for a copy of the folder, has been edited. */
static const double COPYING_TIME = 2;

/* A picture that was drawn again from its script differs only in the line of its date, which Mora
   leaves blank. */
static uint64_t DigestPDF(const char *path)
{
  static const char date[] = "/CreationDate (";
  FILE             *stream = fopen(path, "rb");
  uint64_t          digest = MORA_DIGEST_BASIS;
  char             *line   = NULL;
  size_t            room   = 0;

  if (!stream) return digest;
  for (ssize_t length; (length = getline(&line, &room, stream)) > 0;) {
    const char *text = line + strspn(line, " ");

    if (*text != '\n' && strncmp(text, date, strlen(date)) != 0)
      digest = MoraDigestBytes(digest, line, (size_t)length);
  }
  free(line);
  (void)fclose(stream);
  return digest;
}

static json_t *Checksum(const char *folder, const char *name)
{
  const MoraPath path = MoraPathJoin(folder, name);
  const char    *dot  = strrchr(name, '.');

  if (dot && !strcmp(dot, ".pdf")) return MoraJsonDigest(DigestPDF(path.text));
  return MoraJsonDigest(MoraDigestFile(MORA_DIGEST_BASIS, path.text));
}

static bool IsUnchanged(const MoraLedger *ledger, const char *name, const struct stat *file)
{
  const json_t *checksums = json_object_get(ledger->summary, "checksums");
  struct stat   summary;

  if (!checksums)
    return !stat(MoraPathJoin(ledger->folder.text, SUMMARY_NAME).text, &summary) &&
           difftime(file->st_mtime, summary.st_mtime) <= COPYING_TIME;
  if (!strcmp(name, SUMMARY_NAME)) return MoraJsonIsIntact(ledger->summary);
  json_t    *checksum = Checksum(ledger->folder.text, name);
  const bool same     = json_equal(checksum, json_object_get(checksums, name));

  json_decref(checksum);
  return same;
}

static bool IsInput(MoraProblem problem, const struct stat *file)
{
  for (PetscInt k = 0; k < problem->nfiles; k++) {
    struct stat table;

    if (stat(problem->file[k]->path, &table)) continue;
    if (table.st_dev == file->st_dev && table.st_ino == file->st_ino) return true;
  }
  return false;
}

static MoraFileKind Examine(const MoraLedger *ledger, const char *name, MoraProblem problem)
{
  struct stat file;

  if (lstat(MoraPathJoin(ledger->folder.text, name).text, &file)) return FILE_ABSENT;
  if (!S_ISREG(file.st_mode)) return FILE_FOREIGN;
  if (!IsUnchanged(ledger, name, &file)) return FILE_EDITED;
  return IsInput(problem, &file) ? FILE_INPUT : FILE_OWN;
}

static bool IsPlainName(const char *name)
{
  return name && name[0] && name[0] != '.' && !strchr(name, '/');
}

MoraLedger MoraLedgerRead(const char *folder, MoraProblem problem)
{
  MoraLedger  ledger = {.summary = json_load_file(MoraPathJoin(folder, SUMMARY_NAME).text, 0, NULL),
                        .kinds   = json_object()};
  json_t     *files  = NULL;
  const char *command, *file;

  MoraAppend(ledger.folder.text, sizeof(ledger.folder.text), "%s", folder);
  if (!ledger.summary ||
      json_unpack(ledger.summary, "{s:s, s:{s:s}, s:o}", "command", &command, "problem", "file",
                  &file, "files", &files) ||
      !IsPlainName(command)) {
    json_decref(ledger.summary);
    ledger.summary = NULL;
    return ledger;
  }
  for (size_t k = 0; k < json_array_size(files); k++) {
    const char *name = json_string_value(json_array_get(files, k));

    if (IsPlainName(name))
      json_object_set_new(ledger.kinds, name, json_integer(Examine(&ledger, name, problem)));
  }
  return ledger;
}

void MoraLedgerFree(MoraLedger *ledger)
{
  json_decref(ledger->summary);
  json_decref(ledger->kinds);
}

MoraFileKind MoraLedgerKind(const MoraLedger *ledger, const char *name)
{
  const json_t *kind = json_object_get(ledger->kinds, name);

  if (kind) return (MoraFileKind)json_integer_value(kind);
  return MoraPathExists(MoraPathJoin(ledger->folder.text, name).text) ? FILE_FOREIGN : FILE_ABSENT;
}

const char *MoraLedgerText(const MoraLedger *ledger, const char *key)
{
  const char *text = json_string_value(json_object_get(ledger->summary, key));

  return text ? text : "";
}

/* The summary is the last in its own list, so what a fault leaves behind is still known. */
int MoraLedgerClear(const MoraLedger *ledger, const char *to)
{
  const char *name;
  json_t     *kind;

  json_object_foreach(ledger->kinds, name, kind)
  {
    const MoraPath path = MoraPathJoin(ledger->folder.text, name);

    if (json_integer_value(kind) != FILE_OWN) continue;
    if (to ? rename(path.text, MoraPathJoin(to, name).text) : unlink(path.text)) return errno;
  }
  return 0;
}

bool MoraLedgerRemoveFolder(const char *folder, MoraProblem problem)
{
  struct stat status;

  if (lstat(folder, &status)) return true;
  MoraLedger ledger = MoraLedgerRead(folder, problem);
  json_t    *names  = MoraPathList(folder);
  bool       own    = S_ISDIR(status.st_mode) && ledger.summary;

  for (size_t k = 0; own && k < json_array_size(names); k++)
    own = MoraLedgerKind(&ledger, json_string_value(json_array_get(names, k))) == FILE_OWN;
  const bool gone = own && !MoraLedgerClear(&ledger, NULL) && !rmdir(folder);

  json_decref(names);
  MoraLedgerFree(&ledger);
  return gone;
}

void MoraLedgerEnter(const char *folder, json_t *summary)
{
  json_t *files = MoraPathList(folder), *checksums = json_object();

  for (size_t k = 0; k < json_array_size(files); k++) {
    const char *name = json_string_value(json_array_get(files, k));

    json_object_set_new(checksums, name, Checksum(folder, name));
  }
  json_array_append_new(files, json_string(SUMMARY_NAME));
  json_object_set_new(summary, "files", files);
  json_object_set_new(summary, "checksums", checksums);
  MoraJsonSeal(summary);
}
