/* Mora: a solution that is kept whole, to be evaluated at any places and times afterwards. */
#ifndef MORASOLUTION_H
#define MORASOLUTION_H

#include <mora.h>

/* It depends on no other object. Every rank holds all of it, so only the observer is collective. */
typedef struct MoraSolution_ *MoraSolution;

MORA_EXTERN PetscErrorCode MoraSolutionCreate(MoraSolution *solution);
MORA_EXTERN PetscErrorCode MoraSolutionDestroy(MoraSolution *solution);

/* Keeps only the steps that end at t or later, and the last one. By default all are kept. */
MORA_EXTERN PetscErrorCode MoraSolutionSetStart(MoraSolution solution, PetscReal t);
/* What exceeds these bytes, by default 2^30, goes into files without a name, in TMPDIR or else in
   /var/tmp. */
MORA_EXTERN PetscErrorCode MoraSolutionSetMemory(MoraSolution solution, PetscReal bytes);

/* A MoraObserver that fills the solution which is its context. At step 0 it starts anew. */
MORA_EXTERN PetscErrorCode MoraSolutionObserve(MoraSolver solver, PetscInt step, PetscReal t,
                                               void *solution);

/* Of several outputs, any may be null. Arrays and names belong to the solution. */

/* The start of the first step that is kept, and the end of each. A steady solution has the one time
   0, and an empty one has none. The functions below refuse an empty solution. */
MORA_EXTERN PetscErrorCode MoraSolutionGetTimes(MoraSolution solution, PetscInt *n,
                                                const PetscReal *times[]);
MORA_EXTERN PetscErrorCode MoraSolutionGetCoordinates(MoraSolution solution, PetscInt *dimension,
                                                      const char *const *names[],
                                                      PetscBool         *steady);
/* The unknowns that the problem names. The scalars are the last ones. */
MORA_EXTERN PetscErrorCode MoraSolutionGetUnknowns(MoraSolution solution, PetscInt *n,
                                                   const char *const *names[], PetscInt *nscalars,
                                                   PetscBool *complex_valued);
/* The `elements` + 1 knots along an axis at the time t, which are valid until the next call. */
MORA_EXTERN PetscErrorCode MoraSolutionGetKnots(MoraSolution solution, PetscReal t, PetscInt axis,
                                                PetscInt *elements, const PetscReal *knots[]);

/* `quantity` is an unknown or a derivative of one, as a problem spells it: "u", "v_xt", "u''".
   Point i has the time t[i] and the place x[i * dimension + axis]; what the quantity does not
   depend on may be null. A complex value takes two entries, real then imaginary. Beyond a moving
   end, the value is NaN. */
MORA_EXTERN PetscErrorCode MoraSolutionEvaluate(MoraSolution solution, const char *quantity,
                                                PetscInt n, const PetscReal t[],
                                                const PetscReal x[], PetscReal values[]);

#endif
