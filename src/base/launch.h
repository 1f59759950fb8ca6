/* The start of MPI in a process that no launcher has started. */
#pragma once
#include "base/base.h"

/* Has mpirun, srun or the like started this process? */
bool MoraHasLauncher(void);
/* Sets the environment so that Open MPI starts quickly on its own. What is set already stays. */
void MoraPrepareLoneMPI(void);
