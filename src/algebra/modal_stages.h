/* Solves with several real or complex combinations Σ shift_k A_k of unassembled MoraOperators, in a
   rectangle or a box. There are three levels of effort:

     approximate  fast diagonalisation alone, where an outer iteration corrects the result;
     Krylov       the same as a preconditioner;
     given up     the caller must assemble the operators and solve with their entries. */
#pragma once
#include "algebra/linear.h"

#include <complex.h>

typedef struct MoraModalStages_ *MoraModalStages;

typedef struct {
  MoraSpace   space;
  bool        nonlocal;    /* the operators have parts of low rank */
  bool        matrix_free; /* or terms that can only multiply */
  bool        iterated;    /* an outer iteration corrects the solutions */
  bool        free;        /* no option speaks of the KSPs, so they may be passed by */
  const char *prefix;
  KSP         first; /* to be used for the first combination, or null */
} MoraModalStagesSetup;

/* For `count` combinations, of which number j has parts[j] = 1 if it is real, and 2 if not. */
PetscErrorCode MoraModalStagesCreate(const MoraModalStagesSetup *setup, PetscInt count,
                                     const int parts[], MoraModalStages *solver);
PetscErrorCode MoraModalStagesDestroy(MoraModalStages *solver);

/* shift[j * nterms + k] goes with A[k] in number j. */
PetscErrorCode MoraModalStagesSet(MoraModalStages solver, PetscInt nterms, const Mat A[],
                                  const double complex shift[]);
/* In place. The imaginary parts, if any, follow all the real ones. If it has `given_up`, x is as it
   was; after another failure, it is not finite. A `rough` solution needs a digit or two.
   Otherwise number 0 comes first, and shows whether the others need their solutions checked. */
PetscErrorCode MoraModalStagesSolve(MoraModalStages solver, PetscInt j, bool rough, PetscScalar x[],
                                    PetscInt *iterations, bool *given_up);

bool MoraModalStagesAreApproximate(MoraModalStages solver);
/* After the outer iteration has failed: no approximate solves for a while. */
void MoraModalStagesTighten(MoraModalStages solver);
/* The factor by which the step should change, if its error would allow this one. */
PetscReal MoraModalStagesLimitGrowth(MoraModalStages solver, PetscReal growth);
