/* table.csv: a row for each case of a sweep. */
#pragma once
#include "base/csv.h"
#include "study/table.h"

void MoraTablePrintCSV(const MoraTable *table, MoraCSV *csv);

/* The column of a swept name, in a sweep's table or a chart's. It is headed "let.NAME" if the name
   is among `taken`, a list that ends with null. */
void MoraSweptPrintHeading(const MoraSwept *swept, const char *const taken[], MoraCSV *csv);
void MoraChoicePrintCSV(const MoraChoice *choice, MoraCSV *csv);
