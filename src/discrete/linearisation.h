/* The sparse part of a Jacobian as a linear map that stores no entries, only the state. */
#pragma once
#include "algebra/unassembled.h"
#include "discrete/terms/terms.h"

/* What the maps of one form on one space share. It starts zeroed, and must outlive their use. */
typedef struct {
  const MoraTerms *terms;
  MoraOpenState    state; /* for their products */
  MoraModal        modal;
  bool             assembled; /* one of them has been */
} MoraLineariser;

PetscErrorCode MoraLineariserDestroy(MoraLineariser *lineariser);

/* A += Σ weight ∂residual/∂argument at an open state whose nonlocal values are set, for an
   unassembled matrix A. Collective. */
PetscErrorCode MoraLinearise(MoraLineariser *lineariser, MoraAssembly *assembly,
                             const MoraTerms *terms, MoraOpenState *state, Mat A);
