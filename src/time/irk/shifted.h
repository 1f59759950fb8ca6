/* Solves with a combination Σ (p_k + i q_k) A_k of real operators on one space. */
#pragma once
#include "discrete/system.h"

typedef struct MoraShifted_ *MoraShifted;

/* Configures `ksp`, which already has its prefix, and holds a reference to it. `like` is an
   operator of the system. Unless it is `paired`, every q is 0 and the unknown is real. */
PetscErrorCode MoraShiftedCreate(MoraSystem system, Mat like, bool paired, KSP ksp,
                                 MoraShifted *shifted);
PetscErrorCode MoraShiftedDestroy(MoraShifted *shifted);
/* The operators are borrowed until the next call. */
PetscErrorCode MoraShiftedSet(MoraShifted shifted, PetscInt n, const Mat A[], const PetscReal p[],
                              const PetscReal q[]);
/* In place, on this rank's entries of the real and, if paired, the imaginary part. */
PetscErrorCode MoraShiftedSolve(MoraShifted shifted, PetscScalar re[], PetscScalar im[],
                                bool *solved);
/* Those of the KSP in the last solve. */
PetscInt MoraShiftedIterations(MoraShifted shifted);
/* Is a solve exact, but for rounding and the Krylov tolerance? */
bool MoraShiftedIsComplete(MoraShifted shifted);
