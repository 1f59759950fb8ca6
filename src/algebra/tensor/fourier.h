/* The modes of a uniform periodic axis, whose matrices are circulant: the discrete Fourier
   transform, by FFTW. */
#pragma once
#include "base/base.h"

typedef struct MoraFourier_ *MoraFourier;

/* Is the transform of this length faster than a product with the dense modes? */
bool MoraFourierIsFast(PetscInt n);

PetscErrorCode MoraFourierCreate(PetscInt n, MoraFourier *fourier);
PetscErrorCode MoraFourierDestroy(MoraFourier *fourier);
/* In place, on the lines of a complex array [outer][n][inner]. There and back multiplies by n. */
void MoraFourierApply(MoraFourier fourier, bool back, PetscInt outer, PetscInt inner,
                      PetscScalar re[], PetscScalar im[]);
/* n times the eigenvalues of the circulant matrix that is nearest to band[row][2 degree + 1]. */
void MoraFourierSymbol(MoraFourier fourier, PetscInt degree, const PetscReal band[], PetscReal re[],
                       PetscReal im[]);
