/* Folds the stored terms T of a MoraOperator into its sparse part S, where S alone would be a poor
   preconditioner.

   A shift makes the band of S + T as wide as the shift is long. Its graph is that of a narrow strip
   all the same, so a sparse factorisation, which orders the unknowns anew, is linear in the size.
   That still costs many times as much as the band of S, which is therefore kept while it serves. */
#pragma once
#include "algebra/operator.h"

#include <petscksp.h>

/* Brings `folded` up to date: an operator equal to A, without stored terms. It starts null, and
   stays so while these are weak. At the call that makes it, `changed` is set, and the `solver` of S
   becomes a sparse factorisation. Collective. */
PetscErrorCode MoraFoldUpdate(Mat A, KSP solver, Mat *folded, bool *changed);
