/* The amplification factor over wavenumber, as a table and as a picture. Collective. */
#pragma once
#include "study/amplification.h"

/* amplification.csv */
PetscErrorCode MoraAmplificationWrite(const MoraAmplification *factor, MPI_Comm comm,
                                      const char *folder);
/* amplification.png and .svg */
PetscErrorCode MoraAmplificationPlot(const MoraAmplification *factor, MPI_Comm comm,
                                     const char *folder);
