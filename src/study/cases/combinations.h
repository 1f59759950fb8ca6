/* The combinations that lists of values ask for: NAME=LIST on the command line, and `sweep` in the
   problem file. A list holds values and ranges, FROM:TO:COUNT or FROM:TO:COUNT:log. The name
   `cases` takes lines of such lists, whose combinations follow one another. */
#pragma once
#include "problem/problem.h"

#include <jansson.h>

enum { MORA_MOST_CASES = 100000, MORA_MOST_SWEPT = 24 };

typedef struct {
  MoraSnippet source;
  PetscReal   number; /* NaN unless it is one number, whatever the other swept names are */
  bool        table;  /* it names a file of measured data */
} MoraChoice;

typedef struct {
  MoraSnippet name;
  const char *option;    /* "-name"; null for an entry of `let` */
  MoraChoice  otherwise; /* what the problem or the options say; the text may be null */
  bool        varies;    /* between the combinations */
} MoraSwept;

typedef struct {
  MoraChoice *choice[MORA_MOST_SWEPT]; /* by name; `otherwise` where its line of `cases` has none */
} MoraCombination;

/* The file's names come first, and the last name varies fastest. */
typedef struct MoraCombinations_ {
  MoraArena        arena;
  MoraProblem      problem; /* borrowed */
  PetscInt         nswept, n;
  MoraSwept        swept[MORA_MOST_SWEPT];
  MoraCombination *combination;
} * MoraCombinations;

/* Where the lists come from. Options are objects of names without the dash. */
typedef struct {
  int                nassignments;
  const char *const *assignment; /* NAME=LIST */
  bool               defaults;   /* take the file's `sweep` for names that the command line lacks */
  const json_t      *given;      /* the options of the command line */
  const json_t      *options;    /* those and the file's */
} MoraLists;

/* Without lists there is one combination. On an error, the caller destroys the result. */
PetscErrorCode MoraCombinationsCreate(MoraProblem problem, const MoraLists *lists,
                                      MoraCombinations *combinations);
PetscErrorCode MoraCombinationsDestroy(MoraCombinations *combinations);

/* The index of a swept name, or -1. */
PetscInt MoraCombinationsFind(MoraCombinations combinations, const char *name);
/* Equal numbers are the same however they are written. */
bool MoraChoicesAgree(const MoraChoice *a, const MoraChoice *b);

/* The values in one list, such as 0,2^-4,1e-2:1e-8:4:log; in lists.c. */

/* Appends the values to `choices`, in the arena of `c`, which knows all swept names by now. */
PetscErrorCode MoraListRead(MoraCombinations c, const MoraSwept *swept, const MoraSnippet *list,
                            PetscInt *n, MoraChoice **choices);
/* Finds the number of a choice, if it has one. */
PetscErrorCode MoraChoiceEvaluate(MoraCombinations c, const MoraSwept *swept, MoraChoice *choice);
/* Cuts a snippet at each `separator` outside brackets, and trims the parts. */
PetscErrorCode MoraListSplit(const MoraSnippet *whole, char separator, MoraArena *arena,
                             PetscInt *n, MoraSnippet **parts);
