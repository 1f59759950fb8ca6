/* The pulses, jumps and singularities of a known formula in a box, measured at the cells of a
   search. */
#pragma once
#include "formula/search/profile.h"

enum { MORA_PULSE_TAIL = 3 }; /* the extent of a pulse reaches so many widths from its centre */

/* A place where the formula departs from its surroundings, and returns to them. A layer at the end
   of a side is one too. */
typedef struct {
  PetscReal    at[MORA_MOST_SIDES];
  PetscReal    width[MORA_MOST_SIDES]; /* about that at half its height, or INFINITY if none */
  MoraInterval extent[MORA_MOST_SIDES];
  bool         ridge; /* it lies somewhere in its extent, and need not pass through `at` */
} MoraPulse;

/* The formula jumps between two neighbouring numbers of one variable. */
typedef struct {
  int          side;
  MoraInterval between;
} MoraJump;

/* Starts zeroed, and grows with each formula. */
typedef struct {
  MoraArena    arena;
  PetscInt     npulses, njumps;
  MoraPulse   *pulse; /* of one term, the heaviest first */
  MoraJump    *jump;
  PetscReal    sharpness[MORA_MOST_SIDES]; /* the length of a side over that of its shortest cell */
  bool         oblique; /* there is a ridge or an edge that is not parallel to a side */
  MoraInterval oblique_hull[MORA_MOST_SIDES]; /* the least box that holds all such */
} MoraFeatures;

/* Adds the features of `f`, which has no fields and no other variables. */
PetscErrorCode MoraFeaturesFind(MoraFeatures *features, MoraExpr f, const MoraRegion *region);
/* The same, but passes over a term that has a ridge, as the kernel K(x - s) of an integral does. */
PetscErrorCode MoraFeaturesFindIsolated(MoraFeatures *features, MoraExpr f,
                                        const MoraRegion *region);
PetscErrorCode MoraFeaturesDestroy(MoraFeatures *features);
