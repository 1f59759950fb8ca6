/* The modes of one axis, in which a mass and a stiffness matrix are both diagonal: Fourier modes if
   the two are circulant, and otherwise their common eigenvectors. */
#pragma once
#include "algebra/tensor/eigenbasis.h"
#include "algebra/tensor/fourier.h"
#include "space/pairs.h"

/* Matrices are banded as in eigenbasis.h, over the whole axis. At a level end their basis has
   φ_0 + φ_1 in the place of φ_1, so that a condition on the slope fixes the first function alone.
 */
typedef struct {
  const MoraAxis  *axis;
  MoraRange        free; /* the functions that no condition fixes */
  const PetscReal *mass, *stiffness;
  bool             convected; /* the axis has matrices that are not symmetric */
  unsigned         level;     /* a bit for each such end */
} MoraAxisPencil;

typedef struct {
  MoraAxisPencil pencil;
  MoraFourier    fourier; /* or null */
  MoraEigenbasis dense;
} MoraAxisModes;

/* Do two matrices of an axis differ by no more than rounding? */
bool MoraBandsAgree(const MoraAxis *axis, const PetscReal a[], const PetscReal b[]);
/* Have the two the same modes? Their axes may differ. */
bool MoraAxisPencilsAgree(const MoraAxisPencil *a, const MoraAxisPencil *b);

/* The matrices are borrowed. The modes are not `found` unless the mass is positive definite.
   Collective. */
PetscErrorCode MoraAxisModesCreate(MPI_Comm comm, const MoraAxisPencil *pencil,
                                   MoraAxisModes *modes, bool *found);
PetscErrorCode MoraAxisModesDestroy(MoraAxisModes *modes);
/* The diagonal of a matrix in the modes; 0 in the places of the fixed functions. */
PetscErrorCode MoraAxisModesDiagonal(const MoraAxisModes *modes, const PetscReal band[],
                                     PetscReal re[], PetscReal im[]);
/* Takes the lines of the arrays part[j][outer][axis][inner] to the modes, or `back`. Fourier modes
   need both parts. An array may change places with the `spare` one. */
PetscErrorCode MoraAxisModesApply(const MoraAxisModes *modes, bool back, PetscInt outer,
                                  PetscInt inner, int parts, PetscScalar *part[],
                                  PetscScalar **spare);
