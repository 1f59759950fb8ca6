/* What the columns of a table mean: which holds the values, and which their arguments. */
#pragma once
#include "base/sheet.h"
#include "problem/problem.h"

enum { MORA_MOST_TABLE_AXES = 4 };

typedef struct {
  PetscInt      column;
  MoraTableAxis axis;
  PetscInt      n;    /* its distinct values; the caller fills in these, and the axis's range */
  PetscReal    *node; /* ascending */
} MoraArgumentColumn;

/* A column headed x, y, z, t or time is always an argument. One that is named like an unknown, or
   by a capital, may as well be a measurement. It is an argument only if those before it do not tell
   the rows apart. */
typedef struct {
  MoraSheet           sheet; /* with the header that is understood, if there is one */
  MoraSnippet         source;
  PetscInt            values;
  bool                named; /* the values were picked by name */
  int                 nrequired, ncandidates;
  MoraArgumentColumn *candidate; /* those that are required come first */
  MoraAmbiguities     ambiguous;
} MoraColumns;

/* For the entry `name`, whose value `source` names the sheet, and a column if `chosen` is not null.
 */
PetscErrorCode MoraColumnsChoose(MoraProblem problem, const MoraSheet *sheet, const char *name,
                                 const MoraSnippet *source, const char *chosen,
                                 MoraColumns *columns);
/* Selects the first n candidates, and puts them in the order in which the table takes them. */
PetscErrorCode MoraColumnsSelect(MoraArena *arena, MoraColumns *columns, int n);
