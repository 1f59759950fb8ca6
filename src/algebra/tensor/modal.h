/* Solves with a sum of Kronecker products in the modes of all axes. Nothing is factored, so new
   weights cost nothing. The solution is exact if the modes diagonalise every term, as they do for

     a M_x ⊗ M_y + K_x ⊗ M_y + M_x ⊗ K_y

   with symmetric or circulant factors; of any other term, it keeps the diagonal. One solver serves
   all sums whose matrices come from one form on one space. */
#pragma once
#include "algebra/tensor/kronecker_sum.h"

typedef struct MoraModal_ *MoraModal;

/* Are the axes short enough, beside the size of the box, for their dense modes to pay? */
bool MoraModalSuits(MoraSpace space);

/* The modes are chosen for the `typical` sum. `fixed` marks this rank's rows of essential
   conditions, and is borrowed. */
PetscErrorCode MoraModalCreate(MoraSpace space, const MoraKroneckerSum *typical, const bool fixed[],
                               MoraModal *modal);
PetscErrorCode MoraModalDestroy(MoraModal *modal);

/* Does b matter in the rows of essential conditions? Not if it is below this share of the rest,
   with each row divided by its `bound`. Collective, as are the next. */
PetscErrorCode MoraModalNeedsLift(MoraModal modal, int parts, const PetscScalar b[],
                                  const PetscReal bound[], PetscReal share, bool *lift);
/* x = sum⁻¹ b, which may be in place. Without `lift`, b counts as 0 in those rows, which halves the
   work. */
PetscErrorCode MoraModalSolve(MoraModal modal, const MoraKroneckerSum *sum, int parts, bool lift,
                              const PetscScalar b[], PetscScalar x[]);
PetscErrorCode MoraModalGetVariation(MoraModal modal, const MoraKroneckerSum *sum,
                                     MoraVariation *variation);
bool           MoraModalHasFixedRows(MoraModal modal);
PetscErrorCode MoraModalView(MoraModal modal, PetscViewer ascii);
