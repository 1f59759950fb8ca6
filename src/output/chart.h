/* The verdicts of many cases, as a table and as a picture. */
#pragma once
#include "base/csv.h"
#include "study/analysis.h"

/* A row for each case; on the first rank. */
void MoraChartPrintCSV(MoraCases cases, MoraCSV *csv);

/* The names that a chart can be drawn over: one or two that vary, and whose values are numbers.
   Gives their count, or 0. */
int MoraChartAxes(MoraCases cases, PetscInt axis[2]);
/* chart.png and chart.svg, if there are such names. Collective. */
PetscErrorCode MoraChartPlot(MoraCases cases, MPI_Comm comm, const char *folder);

/* The verdict of a case, undecided if it has none; on the first rank. */
MoraVerdict MoraChartVerdict(MoraCases cases, PetscInt index);
/* Is its time scheme unstable, while its equation is not known to be? On the first rank. */
bool MoraChartSchemeAloneGrows(MoraCases cases, PetscInt index);
