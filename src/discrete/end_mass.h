/* The mass of each end of a spline space, which form/stabilisation.h asks for. */
#pragma once
#include "space/space.h"

/* By side: the least ∫ v² dx across it over the splines v that are 1 on it. */
PetscErrorCode MoraSpaceFindEndMasses(MoraSpace space, PetscReal end_mass[]);
