/* A file of named records with a checksum. */
#include "base/archive.h"
#include "base/digest.h"

static const char MAGIC[16] = {'M', 'o', 'r', 'a', ' ', 'c', 'h', 'e',
                               'c', 'k', 'p', 'o', 'i', 'n', 't', '\n'};
enum { LONGEST_NAME = 1023 };

void MoraArchivePut(MoraArchive *archive, const void *bytes, size_t size)
{
  archive->digest = MoraDigestBytes(archive->digest, bytes, size);
  if (size) (void)fwrite(bytes, 1, size, archive->stream);
}

static void PutWord(MoraArchive *archive, uint64_t word)
{
  MoraArchivePut(archive, &word, sizeof(word));
}

void MoraArchiveBegin(MoraArchive *archive, FILE *stream)
{
  *archive = (MoraArchive){.stream = stream, .digest = MORA_DIGEST_BASIS};
  MoraArchivePut(archive, MAGIC, sizeof(MAGIC));
  PutWord(archive, MORA_ARCHIVE_FORMAT);
}

void MoraArchiveAdd(MoraArchive *archive, const char *name, uint64_t size)
{
  PutWord(archive, strlen(name));
  MoraArchivePut(archive, name, strlen(name));
  PutWord(archive, size);
}

void MoraArchiveEnd(MoraArchive *archive)
{
  PutWord(archive, 0);
  PutWord(archive, archive->digest);
}

static bool Get(MoraArchive *archive, void *bytes, size_t size)
{
  if (fread(bytes, 1, size, archive->stream) != size) return false;
  archive->digest = MoraDigestBytes(archive->digest, bytes, size);
  return true;
}

static bool ScanRecord(MoraArchive *archive, uint64_t length)
{
  char     name[LONGEST_NAME + 1] = "", buffer[BUFSIZ];
  uint64_t size;

  if (length > LONGEST_NAME || !Get(archive, name, length) || !Get(archive, &size, sizeof(size)))
    return false;
  json_object_set_new_nocheck(
      archive->index, name,
      json_pack("[II]", (json_int_t)ftello(archive->stream), (json_int_t)size));
  for (; size; size -= PetscMin(size, sizeof(buffer)))
    if (!Get(archive, buffer, PetscMin(size, sizeof(buffer)))) return false;
  return true;
}

bool MoraArchiveIsRecognised(FILE *stream)
{
  char magic[sizeof(MAGIC)];

  return fread(magic, 1, sizeof(magic), stream) == sizeof(magic) &&
         !memcmp(magic, MAGIC, sizeof(magic));
}

const char *MoraArchiveScan(MoraArchive *archive, FILE *stream)
{
  static const char cut[] = "is damaged or cut short";
  char              magic[sizeof(MAGIC)];
  uint64_t          format, length, stored;

  *archive = (MoraArchive){stream, MORA_DIGEST_BASIS, json_object()};
  if (!Get(archive, magic, sizeof(magic)) || memcmp(magic, MAGIC, sizeof(magic)) != 0)
    return "is not a checkpoint of Mora";
  if (!Get(archive, &format, sizeof(format)) || !format) return cut;
  if (format > MORA_ARCHIVE_FORMAT)
    return "has the format of a later release of Mora, or is damaged";
  do {
    if (!Get(archive, &length, sizeof(length)) || (length && !ScanRecord(archive, length)))
      return cut;
  } while (length);
  const uint64_t digest = archive->digest;

  if (!Get(archive, &stored, sizeof(stored))) return cut;
  return stored == digest && getc(stream) == EOF ? NULL : "is damaged: its checksum is wrong";
}

int64_t MoraArchiveSeek(const MoraArchive *archive, const char *name)
{
  const json_t *place = json_object_get(archive->index, name);

  if (!place || fseeko(archive->stream, json_integer_value(json_array_get(place, 0)), SEEK_SET))
    return -1;
  return json_integer_value(json_array_get(place, 1));
}

void MoraArchiveFree(MoraArchive *archive)
{
  json_decref(archive->index);
  archive->index = NULL;
}
