/* A sweep's table in one norm as papers print it, with each error over its order. */
#pragma once
#include "study/table.h"

/* In plain text, cut into parts that fit a terminal. */
void MoraTablePrintText(const MoraTable *table, int norm, FILE *stream);
/* A `tabular` with the rules of booktabs. */
void MoraTablePrintLaTeX(const MoraTable *table, int norm, FILE *stream);
void MoraTablePrintMarkdown(const MoraTable *table, int norm, FILE *stream);
