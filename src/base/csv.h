/* The one writer of tables. Cells are added row by row, the headings first. They go to a CSV file,
   to a copy in memory, or to both; on a rank that has neither, the calls do nothing. */
#pragma once
#include "base/files.h"
#include "base/text.h"

/* In the copy, each cell and each end of a row is one of these bytes. A PetscReal follows the first
   kind, and a string with its null byte the second. */
enum { MORA_CELL_NUMBER = 'n', MORA_CELL_TEXT = 't', MORA_ROW_END = 'e' };

/* Times and places recur from row to row, and their digits are slow to find. */
enum { MORA_NUMERAL_BITS = 9 };
typedef struct {
  uint64_t    bits;
  MoraNumeral numeral;
} MoraKeptNumeral;

typedef struct {
  MoraFile        file; /* its commit reports a failure to write */
  FILE           *copy;
  bool            in_row;
  MoraKeptNumeral kept[1 << MORA_NUMERAL_BITS];
} MoraCSV;

/* The shortest text that reads back as the number; NaN is written "nan". */
void MoraCSVNumber(MoraCSV *csv, PetscReal number);
/* A whole number, written without an exponent; an empty cell for NaN. */
void MoraCSVCount(MoraCSV *csv, PetscReal count);
/* The first line of a text, in quotes if it needs them; an empty cell for null. */
void MoraCSVText(MoraCSV *csv, const char *text);
/* The number, or if that is NaN the text, which may be null. */
void MoraCSVValue(MoraCSV *csv, PetscReal number, const char *text);
void MoraCSVHeading(MoraCSV *csv, const char *format, ...) __attribute__((format(printf, 2, 3)));
void MoraCSVEndRow(MoraCSV *csv);
