/* What an argument of a form reads of the past, for each way in which a solution is given: as the
   stored history of a run, as an exponential, or as a sequence of equal steps. Stepping uses the
   first, and stability the other two. A new kind of argument gets its meaning here. */
#pragma once
#include "discrete/lookups.h"

#include <complex.h>

/* The times of a form's arguments, compiled. The form must outlive it. */
typedef struct MoraPast_ *MoraPast;

PetscErrorCode MoraPastCreate(MoraForm form, MoraPast *past);
PetscErrorCode MoraPastDestroy(MoraPast *past);

/* One for each argument that reads the past, and then for each lookup. */
MoraLag *MoraPastGetLags(MoraPast past, PetscInt *n);
/* Null if the form has no lookups. */
MoraAnswers MoraPastGetAnswers(MoraPast past);

/* Lends the value at t of an argument that reads the past: a stored vector, or `scratch`, filled.
   A variation leaves that at 0. The start of the step is null while the history has no trial step.
 */
PetscErrorCode MoraPastRead(MoraPast past, MoraHistory history, PetscInt argument, PetscReal t,
                            Vec scratch, Vec *u);
/* The derivatives of that value by the values of the history's trial step, from node 1 on. */
PetscErrorCode MoraPastGetTrialWeights(MoraPast past, MoraHistory history, PetscInt argument,
                                       PetscReal t, PetscReal weights[MORA_MAX_NODES]);
/* In the step of size dt from t, only the first `count` arguments depend on the step itself: the
   value, the rate, integrals over the past, and those whose delay is shorter than the step. */
PetscErrorCode MoraPastCountImplicit(MoraPast past, PetscReal t, PetscReal dt, PetscInt *count);

/* The time at which an argument of the kind MORA_EARLIER reads what happened at `time`; NaN
   if its delay varies. */
PetscReal MoraPastArrival(const MoraArgument *argument, PetscReal time);

/* If u = exp(s t), an argument is u times this factor. `derived` gives its derivative by s. */
double complex MoraPastOfExponential(const MoraArgument *argument, double complex s, bool derived);
/* The largest modulus of the factor of a delay, where Re s >= level. */
PetscReal MoraPastLargestFactor(const MoraArgument *argument, PetscReal level);

/* Steps of one size, each a polynomial through its values at the nodes. */
typedef struct {
  PetscReal        dt;
  const PetscReal *node;
  PetscInt         nnodes;   /* of a finished step */
  PetscInt         nsolving; /* of the step that is being solved; a Gauss step lacks its end */
  PetscReal        shift;    /* the steps hold u exp(-shift t), which adds to a rate */
} MoraEqualSteps;

/* At `fraction` of a step, an argument that reads the past is Σ weights[j] U_j, where U_j are the
   values of the step that lies `lag` steps back. Returns the number of weights. */
PetscInt MoraPastOfEqualSteps(const MoraArgument *argument, const MoraEqualSteps *steps,
                              PetscReal fraction, PetscInt *lag, PetscReal weights[MORA_MAX_NODES]);
