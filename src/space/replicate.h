/* All coefficients of a spline on every rank. */
#pragma once
#include "space/space.h"

/* Does the space lie on several ranks? */
PetscErrorCode MoraSpaceIsShared(MoraSpace space, bool *shared);
/* Copies u, in the natural order, into `whole`, which is created if it is null. Collective. */
PetscErrorCode MoraSpaceReplicate(MoraSpace space, Vec u, Vec *whole);
