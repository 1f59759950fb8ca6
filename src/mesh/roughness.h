/* Where a spline is too coarse for the function that it stands for, and a mesh that is not. */
#pragma once
#include "space/space.h"

/* The approximation error on each element along each axis, C h^(p+1) |u^(p+1)|, with the derivative
   taken from the jumps of the p-th. In a box it is the largest across the other axes. Every rank
   has all of it. */
typedef struct {
  MoraSpace  space;
  PetscReal *error[3];
  PetscReal  worst[3], largest; /* of the elements that can still be cut: by axis, and of all */
  bool       saturated;         /* some element that is too thin to be cut has a larger error */
  PetscReal *top[3];            /* the p-th derivatives of the functions on this rank's elements */
} MoraRoughness;

/* `roughness` starts zeroed, and follows the space from call to call. Collective. */
PetscErrorCode MoraRoughnessMeasure(MoraRoughness *roughness, MoraSpace space, Vec u);
PetscErrorCode MoraRoughnessDestroy(MoraRoughness *roughness);

/* It departs from its surroundings up to about `width` from its centre. */
typedef struct {
  PetscReal centre, width;
} MoraPulse;

/* An upper limit for the length of a step or an element, in equal cells along an interval, and the
 * pulses that are too narrow for these. */
enum { MORA_CEILING_CELLS = 2048, MORA_MOST_PULSES = 256 };
typedef struct {
  PetscReal from, to, least, limit[MORA_CEILING_CELLS];
  PetscInt  npulses, njumps;
  MoraPulse pulse[MORA_MOST_PULSES];
  PetscReal jump[MORA_MOST_PULSES]; /* of the equation's data, ascending; each should get a knot */
} MoraCeiling;

/* Raises the errors of the elements at a pulse, so that they exceed `allowed` until they see it. */
void MoraRoughnessAddPulse(MoraRoughness *roughness, int axis, MoraPulse pulse, PetscReal allowed);

/* The longest step from `start`, up to `length`, that no cell or pulse in it forbids. */
PetscReal MoraCeilingAllow(const MoraCeiling *ceiling, PetscReal start, PetscReal length);

typedef struct {
  PetscReal          aim;    /* the error that each element should have */
  PetscReal          slope;  /* widths differ by at most this times their distance */
  PetscReal          growth; /* no element becomes more than this many times wider */
  PetscInt           fewest, most;
  const MoraCeiling *ceiling;
} MoraMeshWish;

/* Along one axis, a mesh that spreads the error evenly. If it would have more than `most`
   elements, only its count is set. */
PetscErrorCode MoraRoughnessRemesh(const MoraRoughness *roughness, int axis,
                                   const MoraMeshWish *wish, MoraMesh *mesh);
