/* Which files in a folder are Mora's: those that its summary.json lists, as long as they have the
   checksums that it gives. No other file may be replaced, moved or removed. Not collective. */
#pragma once
#include "command/folder/paths.h"
#include "problem/problem.h"

#define SUMMARY_NAME "summary.json"

typedef enum {
  FILE_ABSENT,
  FILE_OWN,
  FILE_INPUT, /* Mora's, but the present run reads it */
  FILE_EDITED,
  FILE_FOREIGN
} MoraFileKind;

typedef struct {
  MoraPath folder;
  json_t  *summary; /* null unless Mora wrote one */
  json_t  *kinds;   /* of the files that it lists, by name */
} MoraLedger;

/* Reads every listed file. `problem` is that of the present run. */
MoraLedger   MoraLedgerRead(const char *folder, MoraProblem problem);
void         MoraLedgerFree(MoraLedger *ledger);
MoraFileKind MoraLedgerKind(const MoraLedger *ledger, const char *name);
/* A string of the summary, such as its "command"; empty if there is none. */
const char *MoraLedgerText(const MoraLedger *ledger, const char *key);
/* Removes Mora's own files, or moves them into the folder `to` unless that is null. Returns an
   errno. */
int MoraLedgerClear(const MoraLedger *ledger, const char *to);
/* Removes a folder if all its files are Mora's own. Returns whether it is gone. */
bool MoraLedgerRemoveFolder(const char *folder, MoraProblem problem);

/* Enters the files of a folder in a summary that is otherwise complete, and seals it. */
void MoraLedgerEnter(const char *folder, json_t *summary);
