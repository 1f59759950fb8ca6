/* What decides a result: the parts of a problem, and the options. Checkpoints and the records of
   sweeps are matched by it, so a digest must not change from release to release. */
#pragma once
#include "problem/problem.h"

/* A part of a run's identity. Release 0.1.0 stored `verbatim`, which also depends on the spelling.
 */
typedef struct {
  const char *name;
  uint64_t    digest, verbatim;
} MoraMark;

enum { MORA_NUM_PROBLEM_MARKS = 10 };

/* A mark for each key of the problem but `time`, `let`, `sweep` and `options`, and one for the
   contents of its tables. Comments, spacing and the order of keys do not count. A table that
   cannot be read is an error, but the marks are filled in. */
PetscErrorCode MoraProblemGetMarks(MoraProblem problem, MoraMark marks[MORA_NUM_PROBLEM_MARKS]);
MoraMark       MoraEntriesMark(const char *name, const MoraEntries *entries);
/* Of one formula, or of the name of a table and its column. */
uint64_t MoraDigestValue(uint64_t digest, const char *text);

typedef enum {
  MORA_OPTION_INCIDENTAL, /* says how a run is organised or shown */
  MORA_OPTION_MEANS,      /* may decide whether a run succeeds, but not what it then finds */
  MORA_OPTION_SETTING,    /* acts through a solver's settings, its mesh or its output times */
  MORA_OPTION_DECISIVE    /* any other: an option counts unless it is known not to */
} MoraOptionRole;

/* The name has no dash. */
MoraOptionRole MoraOptionGetRole(const char *name);
/* Is it an option of a TS, a SNES or a KSP, with or without a prefix? */
bool MoraOptionIsOfSolver(const char *name);
