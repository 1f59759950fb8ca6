/* The errors of a sweep with their orders, arranged as papers print them: a column for each
   resolution, a row for each combination of the other names, and after the rows of one method
   their maximum. Only the first rank has the records to make it from. */
#pragma once
#include "study/convergence.h"

/* What is not known is NaN. */
typedef struct {
  PetscInt  index;  /* of the case, or of one of those in a maximum; -1 where there is none */
  PetscInt  before; /* the case that the order compares with, or -1 */
  PetscReal ratio;  /* by which the resolution has grown since */
  PetscReal error[MORA_NUM_NORMS], order[MORA_NUM_NORMS];
} MoraFigure;

typedef struct {
  PetscInt    index;   /* a case that has the row's values */
  bool        maximum; /* over the parameters, in the rows since the options last changed */
  bool        closes;  /* it is the last row with its options */
  MoraFigure *figure;  /* by column */
} MoraTableRow;

/* Starts zeroed. */
typedef struct {
  MoraCases     cases;
  MoraFigure   *figure;                      /* by case */
  PetscInt      nkeys, key[MORA_MOST_SWEPT]; /* the swept names that tell rows apart */
  PetscInt      nrows, ncolumns;
  MoraTableRow *row;
  MoraArena     arena;
} MoraTable;

PetscErrorCode MoraTableSetUp(MoraCases cases, MoraTable *table);
PetscErrorCode MoraTableDestroy(MoraTable *table);

/* The value of the k-th key in a row, as it was written; "max" or "" where there is none. */
const char *MoraTableLabel(const MoraTable *table, const MoraTableRow *row, PetscInt k);
/* The index of an option among the swept names if it varies, or -1. */
PetscInt MoraTableVaries(const MoraTable *table, const char *option);
/* The elements of a case, as 32 or 32x16; empty if they are not known. */
MoraNumeral MoraTableElements(const MoraTable *table, PetscInt index);
/* The geometric mean of its elements over the directions, or NaN. */
PetscReal MoraTableMeanElements(const MoraTable *table, PetscInt index);
/* Did the solver choose the "elements", or the "steps", of a case? */
bool MoraTableChose(const MoraTable *table, PetscInt index, const char *what);
/* "against the exact solution", or how else the errors were found. */
const char *MoraTableMethod(const MoraTable *table);
