/* Tables of numbers as people save them: CSV, or columns between semicolons, tabs or spaces.
   Comments, empty rows and quotes are passed over. */
#pragma once
#include "base/text.h"

typedef struct {
  const char *start;
  size_t      length;
} MoraCell;

/* A line above the rows. It may be a header, a title or a line of units. */
typedef struct {
  MoraCell  line;
  MoraCell *name;     /* one for each column; null if the line does not split into as many */
  bool      comment;  /* it stands behind # or % */
  bool      like_row; /* it is no comment, and is split as the rows are */
  bool      numeric;  /* a name is a number */
} MoraHeading;

typedef struct {
  const char  *origin, *document;
  PetscInt     nrows, ncolumns; /* at least 1 each; the header is no row */
  MoraCell    *header;          /* the names of the likeliest heading, or null */
  MoraCell    *cell;            /* row by row */
  PetscInt     nheadings;
  MoraHeading *heading;
  char         separator; /* a space stands for any run of blanks */
  bool         decimal_comma;
  bool grouping_point; /* semicolons part the cells, and every point could group thousands */
} MoraSheet;

/* Collective. The sheet lives in `arena`. */
PetscErrorCode MoraSheetRead(MPI_Comm comm, const char *path, MoraArena *arena, MoraSheet *sheet);
/* The same from decoded text, which must outlive the sheet. */
PetscErrorCode MoraSheetParse(MoraArena *arena, const char *origin, const char *text,
                              MoraSheet *sheet);
/* Makes a heading the header. Refuses a damaged row between it and the first sound one. */
PetscErrorCode MoraSheetSetHeader(MoraSheet *sheet, const MoraHeading *heading);
/* Refuses a cell that is not a finite number. */
PetscErrorCode MoraSheetNumber(const MoraSheet *sheet, PetscInt row, PetscInt column,
                               PetscReal *value);

/* Refuses at a cell; row -1 is the header, if there is one. */
MoraCell MoraSheetCell(const MoraSheet *sheet, PetscInt row, PetscInt column);
#define MoraRefuseCell(sheet, row, column, ...)                                                    \
  MoraRefuseInSheet(sheet, MoraSheetCell(sheet, row, column), __VA_ARGS__)
#define MoraRefuseInSheet(sheet, cell, ...)                                                        \
  MoraRefuseAt(&MoraSheetSnippet(sheet, cell), 0, (cell).length, __VA_ARGS__)
#define MoraSheetSnippet(sheet, cell)                                                              \
  ((MoraSnippet){(cell).start, (sheet)->origin, (sheet)->document, (cell).start})
