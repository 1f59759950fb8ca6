/* Characteristic roots, rightmost first. The pencil is real, so a root stands for its conjugate
   too; a multiple root is held once. */
#pragma once
#include "base/base.h"

#include <complex.h>

typedef struct {
  double complex s;        /* Im s >= 0 */
  PetscReal      residual; /* relative to the terms of T(s) v */
  PetscReal      error;    /* how far rounding and iteration may have moved it */
} MoraRoot;

typedef struct {
  MoraArena arena;
  PetscInt  n;
  MoraRoot *root;
  PetscReal complete; /* no root to the right of this is missing */
  PetscInt  nfalse;
  PetscReal (*false_root)[2]; /* borrowed: those of the pencil that are none of the equation */
} MoraRoots;

/* Roots that are equally far right come in the order of their frequency. */
PetscErrorCode MoraRootsAdd(MoraRoots *roots, MoraRoot root);
/* The real part of the last of the first `count` roots; -∞ if there are fewer. */
PetscReal MoraRootsLevel(const MoraRoots *roots, PetscInt count);
