/* A state of a model with a moving end, in the user's own x. All calls are collective. */
#pragma once
#include "problem/moving_ends.h"
#include "space/space.h"

/* The ends of the state u, at the time t since the start. */
PetscErrorCode MoraStateGetEnds(MoraModel model, MoraSpace space, Vec u, PetscReal t,
                                PetscReal ends[2]);
/* As MoraSpaceEvaluate, for any model. Beyond a moving end the fields are NaN, and once the ends
   have met, the scalars are too. */
PetscErrorCode MoraStateEvaluate(MoraModel model, MoraSpace space, Vec u, PetscReal t, PetscInt n,
                                 const PetscReal x[], PetscReal values[]);
