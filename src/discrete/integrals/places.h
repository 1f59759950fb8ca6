/* A growing list of places along an axis. */
#pragma once
#include "space/box.h"

/* Starts zeroed. */
typedef struct {
  MoraArena  arena;
  PetscInt   n;
  PetscReal *x;
} MoraPlaces;

PetscErrorCode MoraPlacesAdd(MoraPlaces *places, PetscReal x);
PetscErrorCode MoraPlacesCopy(const MoraPlaces *from, MoraPlaces *to);
PetscErrorCode MoraPlacesClear(MoraPlaces *places);
/* Of ascending places, the numbers of those with from < x < to. */
MoraRange MoraPlacesBetween(const MoraPlaces *places, PetscReal from, PetscReal to);
