/* One step of a recurrence as a linear map on the history that it reads, and the multipliers g of
   largest modulus, which SLEPc finds from a power of that map. */
#pragma once
#include "stability/pencil.h"
#include "stability/schemes/recurrence.h"

#include <slepceps.h>

typedef struct MoraStepMap_ {
  MoraPencil        pencil; /* borrowed; it takes the failures */
  MoraRecurrence    recurrence;
  MoraStageTerm    *term; /* as in the recurrence; and after those, a copy of the ones with lag 0 */
  MoraStageOperator solver; /* of that copy */
  PetscInt     block, head; /* this rank's entries of one step; where in the ring the newest is */
  PetscScalar *ring;
  Vec          x[2], y[2];
  EPS          eps;
  PetscInt     power, patience, nfound; /* see MoraStepMapQuery and MoraStepMapSolve */
  PetscReal    floor;
  PetscReal    looseness; /* the factor by which the tolerance has given way */
} * MoraStepMap;

/* Takes over the recurrence. On an error, the caller destroys the map. */
PetscErrorCode MoraStepMapCreate(MoraPencil pencil, MoraRecurrence *recurrence, MoraStepMap *map);
PetscErrorCode MoraStepMapDestroy(MoraStepMap *map);

/* Takes up to `*steps` steps from a random history, fewer if its size leaves the range in which
   rounding hides nothing; and gives the factor by which it grew. */
PetscErrorCode MoraStepMapProbe(MoraStepMap map, PetscInt *steps, PetscReal *growth);

typedef struct {
  const char *prefix;
  PetscInt    count, power;
  PetscReal   tolerance, floor; /* below `floor`, the tolerance for g^power is absolute */
  PetscInt    patience; /* restarts after which the tolerance gives way; crowded g need that */
} MoraStepMapQuery;

/* Sets `nfound`, which counts both members of a conjugate pair. */
PetscErrorCode MoraStepMapSolve(MoraStepMap map, const MoraStepMapQuery *query);
/* log g, by falling modulus, and how far its real part may be off. `v` may be null; it gets the
   real and then the imaginary part of the eigenvector at one time. */
PetscErrorCode MoraStepMapGet(MoraStepMap map, PetscInt k, double complex *exponent,
                              PetscReal *error, PetscScalar v[]);
