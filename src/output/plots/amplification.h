/* The amplification factor over wavenumber, as a table and as a picture. */
#pragma once
#include "base/csv.h"
#include "study/amplification.h"

void MoraAmplificationPrintCSV(const MoraAmplification *factor, MoraCSV *csv);
/* The picture `amplification`. Collective. */
PetscErrorCode MoraAmplificationPlot(const MoraAmplification *factor, MPI_Comm comm,
                                     const char *folder);
