/* The picture `chart`: regions of stability over two names, or a curve over one. */
#pragma once
#include "study/analysis.h"

/* The names that a chart can be drawn over: one or two that vary, and whose values are numbers.
   Gives their count, or 0. */
int MoraChartAxes(MoraCases cases, PetscInt axis[2]);
/* Draws if there are such names. `let` is that of the summary. Collective. */
PetscErrorCode MoraChartPlot(MoraCases cases, json_t *let, MPI_Comm comm, const char *folder);
