/* A problem as the user wrote it: text, with the place of every piece. */
#pragma once
#include "formula/reading/scope.h"

/* A key with its value, or with its list of values. */
typedef struct {
  MoraSnippet name, *value;
  PetscInt    n;
} MoraEntry;

typedef struct {
  MoraEntry *entry;
  PetscInt   n;
} MoraEntries;

/* PETSc's options that were given as formulas. */
typedef struct {
  MoraEntries options;
  MoraArena   arena;
} MoraResolved;

extern const char *const MoraSideNames[MORA_NUM_SIDES];

/* What the file lacks has a null text or no entries. */
struct MoraProblem_ {
  MoraArena       arena;
  int             references;
  const char     *name, *document;
  MoraEntry       equation, unknowns, time;
  PetscInt        nscalars;         /* the last unknowns, which do not depend on the place */
  MoraEntries     domain, boundary; /* in the order of the axes; by side, or `all` */
  MoraEntries     initial, exact;   /* by unknown; a lone formula is named by its key */
  MoraEntries     outside;          /* the same; or by side, or by both, as u.left */
  MoraEntries     let, monitor, sweep, options;
  bool            manufacture;
  MoraAmbiguities ambiguous; /* outside its formulas */
                             /* Beside the document: */
  PetscInt              nfiles, ndata, nfunctions;
  struct MoraDataFile **file;     /* the tables that have been read */
  struct MoraData     **data;     /* their columns that are in use */
  MoraDefinition       *function; /* given as C code */
  MoraEntries           flux;     /* of a weak form from C: f1 along each axis, by unknown */
  MoraResolved          resolved;
  /* For entries of `let` that are given other values: */
  const char **written;  /* where the file's own value of each starts */
  MoraArena    assigned; /* holds the texts from MoraProblemSetParameter */
  int          revision; /* counts the changes to anything else */
  struct {
    struct MoraModel_ *model; /* see parameters.c; null until it is needed */
    MoraPool           pool;  /* these two hold all of it */
    MoraArena          arena;
  } generic;
};

/* Null if there is none of that name. */
MoraEntry *MoraEntriesFind(const MoraEntries *entries, const char *name);

PetscErrorCode MoraEntriesAdd(MoraArena *arena, MoraEntries *entries, MoraSnippet name,
                              MoraEntry **entry);

/* Makes a snippet independent of all memory but the problem's document and the arena. */
PetscErrorCode MoraProblemKeepSnippet(MoraProblem problem, MoraArena *arena, MoraSnippet *snippet);
/* The number of the entry of `let` that has this name, and NAME=FORMULA as a snippet in the arena.
 */
PetscErrorCode MoraProblemAssignment(MoraProblem problem, const char *name, const char *formula,
                                     MoraArena *arena, PetscInt *k, MoraSnippet *value);

/* A problem that holds nothing yet. */
PetscErrorCode MoraProblemBegin(const char *name, MoraProblem *problem);
/* Fills the problem from the text of its file. */
PetscErrorCode MoraProblemReadYAML(MoraProblem problem, const char *text);
