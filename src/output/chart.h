/* The verdicts of many cases. */
#pragma once
#include "base/csv.h"
#include "study/analysis.h"

/* A row for each case; on the first rank. */
void MoraChartPrintCSV(MoraCases cases, MoraCSV *csv);

/* The verdict of a case, undecided if it has none; on the first rank. */
MoraVerdict MoraChartVerdict(MoraCases cases, PetscInt index);
/* Is its time scheme unstable, while its equation is not known to be? On the first rank. */
bool MoraChartSchemeAloneGrows(MoraCases cases, PetscInt index);
