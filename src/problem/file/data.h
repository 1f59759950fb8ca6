/* Measured data. A value of `let`, `initial` or `exact` that reads FILE.csv or FILE.csv:COLUMN is
   that column as a function of the columns that are named like coordinates, t or unknowns. */
#pragma once
#include "formula/interpolant.h"
#include "problem/file/columns.h"

typedef struct MoraDataFile {
  const char *path, *text;
  uint64_t    digest; /* of the text */
  MoraSheet   sheet;
} MoraDataFile;

typedef struct MoraData {
  const MoraDataFile *file;
  const char         *name, *text; /* the entry, and its value as it was written */
  PetscInt            nunknowns;   /* that the problem listed when this was read */
  MoraColumns         columns;
  MoraTableAxis       axis[MORA_MOST_TABLE_AXES];
  MoraInterpolant     interpolant;
} MoraData;

/* Reads every table that the problem names. Collective. */
PetscErrorCode MoraProblemReadData(MPI_Comm comm, MoraProblem problem);
/* From now on, `path` names a table with this text. Both must be in the problem's arena. */
PetscErrorCode MoraProblemAddData(MoraProblem problem, const char *path, const char *text);
/* The data that `value` names, as the value of `name`; null if it is a formula. A file that is new
   to the problem is read by this rank alone. */
PetscErrorCode MoraProblemGetData(MoraProblem problem, const char *name, const MoraSnippet *value,
                                  const MoraData **data);
/* A hash of the tables that the problem names now; 0 if there are none. */
PetscErrorCode MoraProblemDigestData(MoraProblem problem, uint64_t *digest);
