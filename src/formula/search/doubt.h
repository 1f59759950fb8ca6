/* What samples in a box could miss of a formula, and where to cut the box to find it. */
#pragma once
#include "base/base.h"

/* The coordinates, t, and the variables of three integrals. */
enum { MORA_MOST_SIDES = 7 };

/* A level that a part of the formula crosses in the box, and at which the formula jumps, has a kink
   or is singular. That part changes along one side of the box only. */
typedef struct {
  PetscInt  part; /* 0 if there is no such crossing */
  PetscReal level;
  int       side;
  bool      jumps;
} MoraCrossing;

typedef struct {
  PetscReal    height;
  int          side;     /* along which bisection lessens it most */
  MoraCrossing crossing; /* where to cut the box instead */
} MoraDoubt;
