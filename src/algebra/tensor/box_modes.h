/* The modes of each component along each axis of a box, chosen to diagonalise as much of a sum of
   Kronecker products as they can. */
#pragma once
#include "algebra/tensor/axis_modes.h"
#include "algebra/tensor/kronecker_sum.h"

/* The rows of essential conditions have modes of their own. Their matrix is a Kronecker sum too,
   E ⊗ M + M ⊗ E in a rectangle, where E picks the fixed ends of an axis. */
typedef enum { MORA_FREE_ROWS, MORA_FIXED_ROWS } MoraRowSet;

typedef struct MoraBoxModes_ *MoraBoxModes;

/* The modes are those of `typical`, whose matrices are borrowed. They are found at the first need.
 */
PetscErrorCode MoraBoxModesCreate(MoraSpace space, const MoraKroneckerSum *typical,
                                  MoraBoxModes *modes);
PetscErrorCode MoraBoxModesDestroy(MoraBoxModes *modes);

/* Components with the same modes form a family, of a limited size. */
typedef struct {
  const MoraAxisModes *along[3]; /* null beyond the dimension */
  PetscInt             family;   /* its first component */
  int                  member;   /* the place in it */
} MoraComponentModes;

/* By component. Collective, as is the next. */
PetscErrorCode MoraBoxModesGet(MoraBoxModes modes, MoraRowSet rows,
                               const MoraComponentModes **component);
/* The real and imaginary parts of the diagonal of a term's matrix along an axis, in its modes. */
PetscErrorCode MoraBoxModesDiagonal(MoraBoxModes modes, const MoraKroneckerTerm *term, int axis,
                                    const PetscReal *diagonal[2]);
