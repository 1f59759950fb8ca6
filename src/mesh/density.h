/* Meshes that are derived from another by their density alone. */
#pragma once
#include "space/axis.h"

/* Does the element touch a side, or a knot that limits the continuity? */
bool MoraAxisEndsSpan(const MoraAxis *axis, PetscInt element);

/* The mesh of the axis, with at least `density` times the elements everywhere. Its breaks have
   no limits on their continuity. */
PetscErrorCode MoraMeshCondense(const MoraAxis *axis, PetscReal density, MoraMesh *mesh);

/* Grades the mesh towards each side and kink whose element is no wider than `widest`. */
PetscErrorCode MoraMeshDeepen(PetscReal widest, bool periodic, MoraMesh *mesh);

/* Makes the mesh uniform, as fine as its thinnest element, unless that takes more than `excess`
   times the elements. */
PetscErrorCode MoraMeshPreferUniform(PetscReal excess, bool periodic, MoraMesh *mesh);
