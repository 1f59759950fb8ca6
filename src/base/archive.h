/* A file of named records with a checksum; docs/checkpoints.md gives the layout. One process reads
   or writes it, as a stream, so a record may be larger than memory. */
#pragma once
#include "base/json.h"

enum { MORA_ARCHIVE_FORMAT = 2 };

typedef struct {
  FILE    *stream; /* borrowed */
  uint64_t digest; /* of what has been written */
  json_t  *index;  /* for reading: [offset, size] by name */
} MoraArchive;

/* Faults show in the stream's error indicator. The bytes put must add up to the record's size. */
void MoraArchiveBegin(MoraArchive *archive, FILE *stream);
void MoraArchiveAdd(MoraArchive *archive, const char *name, uint64_t size);
void MoraArchivePut(MoraArchive *archive, const void *bytes, size_t size);
void MoraArchiveEnd(MoraArchive *archive);

/* Does the stream begin like an archive, be that whole or not? */
bool MoraArchiveIsRecognised(FILE *stream);
/* Checks the whole file, and lists its records. Gives null, or what is wrong with it. */
const char *MoraArchiveScan(MoraArchive *archive, FILE *stream);
/* Moves the stream to a record's bytes, and gives their number; -1 if there is no such record. */
int64_t MoraArchiveSeek(const MoraArchive *archive, const char *name);
void    MoraArchiveFree(MoraArchive *archive);
