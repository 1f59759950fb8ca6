/* The terms of a form that are a field times a(x) b(y) c(z) g(t). Their matrices are Kronecker
   products of banded ones, which are integrated once. */
#pragma once
#include "discrete/block.h"
#include "space/pairs.h"

typedef struct MoraKroneckerTerms_ *MoraKroneckerTerms;

PetscErrorCode MoraKroneckerTermsCreate(MoraForm form, MoraSpace space,
                                        MoraKroneckerTerms *separated);
PetscErrorCode MoraKroneckerTermsDestroy(MoraKroneckerTerms *separated);
/* Takes what it can of a piece of the residual in rows of one kind, and leaves the rest in its f.
 */
PetscErrorCode MoraKroneckerTermsTake(MoraKroneckerTerms separated, MoraGrid grid, unsigned kind,
                                      MoraPiece *piece);

/* As MoraAssembleResidual and MoraAssembleJacobian. */
PetscErrorCode MoraKroneckerTermsAddToVector(MoraKroneckerTerms separated, unsigned kinds,
                                             const MoraValues *values, PetscReal factor,
                                             PetscScalar owned[]);
PetscErrorCode MoraKroneckerTermsAddToMatrix(MoraKroneckerTerms separated, unsigned kinds,
                                             PetscReal t, const PetscReal weight[], MoraRows *rows);
