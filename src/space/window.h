/* The coefficients of a spline on any box of elements, wherever they are stored. */
#pragma once
#include "space/space.h"

typedef struct {
  struct MoraSpace_ space; /* the same space, as if the box were this rank's; for grids */
  Vec               local;
  VecScatter        scatter; /* on several ranks */
  PetscInt         *numbers; /* on one, where a scatter would cost more to make than to use */
} MoraWindow;

/* Collective; each rank names its own box. The space must outlive the window. */
PetscErrorCode MoraWindowCreate(MoraSpace space, const MoraRange elements[3], MoraWindow *window);
PetscErrorCode MoraWindowDestroy(MoraWindow *window);
/* Fetches the box of u. The array is laid out as the ghosted one of `window->space`. */
PetscErrorCode MoraWindowOpen(MoraWindow *window, Vec u, const PetscScalar **array);
PetscErrorCode MoraWindowClose(MoraWindow *window, const PetscScalar **array);
