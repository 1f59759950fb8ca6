/* table.csv: a row for each case of a sweep. */
#pragma once
#include "study/table.h"

void MoraTablePrintCSV(const MoraTable *table, FILE *stream);
