/* -ksp_type ladder: conjugate residuals (GCR) with a preconditioner that is strengthened, within a
   solve, when it proves too weak. The rungs are
     tensor     the PC of the KSP, at first without the entries of an unassembled matrix;
     multigrid  a V-cycle;
     direct     a sparse factorisation.
   The residual is measured with each row divided by its largest entry, so that the rows of thin
   elements count as much as the others. */
#pragma once
#include "base/base.h"

#include <petscksp.h>

#define KSPLADDER "ladder"
PetscErrorCode KSPCreate_Ladder(KSP ksp);

/* Did the preconditioner alone give the last solution? False for a KSP of another type. */
bool MoraLadderWasExact(KSP ksp);
