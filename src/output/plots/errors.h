/* The picture `errors` of a sweep: against the resolution, log-log with reference slopes; or, at a
   single resolution, against a parameter. */
#pragma once
#include "study/table.h"

/* Collective; the table is read on the first rank. `drawn` is false if no error is positive. */
PetscErrorCode MoraPlotErrors(MPI_Comm comm, const char *folder, const MoraTable *table, int norm,
                              bool *drawn);
