/* The results of finished cases, on disk. Each team of ranks appends to a journal of its own in
   FOLDER/records, one line of JSON for each case, so that a kill can spoil only the last line and
   jobs that share a folder never share a file. Nothing here is collective. */
#pragma once
#include "base/digest.h"

#include <jansson.h>

/* The "format" of a record. Every later release must read all earlier ones. Format 1 has no
   checksum. */
enum { MORA_RECORD_FORMAT = 2 };

/* An object of all records in the folder, by their "key"; of two with one key, the later. Lines
   that are damaged, revoked or of a later format are passed over. */
json_t *MoraRecordsRead(const char *folder, PetscInt *ndamaged);
/* Adds the checksum to a record, and gives its line, which the caller frees. */
char *MoraRecordSeal(json_t *record);

/* Starts as {.folder = ...}. The file is made when the first record comes. */
typedef struct {
  const char *folder;
  FILE       *stream;
  double      synced;
  int         fault; /* the first errno; nothing is written after one */
} MoraJournal;

void MoraJournalAppend(MoraJournal *journal, const char *line);
/* From now on, a record that was read counts as absent. */
void MoraJournalRevoke(MoraJournal *journal, const json_t *record);
void MoraJournalClose(MoraJournal *journal);
