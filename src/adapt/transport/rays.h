/* The jumps and kinks that transport carries along its characteristics, called rays. Each is traced
   beforehand, from the data and the speeds, together with a band around it. */
#pragma once
#include "mesh/survey.h"

enum { MORA_MOST_RAYS = 200 }; /* further ones are left to the error control */

typedef struct {
  PetscInt      order; /* 0 for a jump, 1 for a kink */
  PetscInt      family;
  PetscReal     start, end; /* of the time in which its band meets the domain */
  PetscReal     born;       /* when the first of its ancestors set out */
  PetscInt      n;          /* samples from `start` on, at the spacing of MoraRays */
  MoraInterval *band;       /* by sample; it may leave the domain, or wind round a periodic one */
} MoraRay;

/* Zeroed, it has none. */
typedef struct {
  MoraArena   arena;
  PetscInt    n;
  MoraRay    *ray;
  PetscReal   duration; /* half the time in which a band passes a point */
  PetscReal   spacing;  /* of the samples in time */
  PetscReal   passages; /* of the domain by the jump that lasts longest; at least 1 */
  PetscInt    nfields;
  bool       *diffuses; /* by field */
  MoraExprSet delayed;  /* the fields that are read at earlier times */
  MoraSurvey  start;    /* has the jumps of `initial` beside those of the equations */
} MoraRays;

/* Finds the rays up to the end of the survey, if the model is a system of first order on an
   interval with known speeds. A mismatch below `negligible`, relative to the data, starts none. */
PetscErrorCode MoraRaysTrace(MoraModel model, const MoraSurvey *survey, PetscReal negligible,
                             MoraRays *rays);
PetscErrorCode MoraRaysDestroy(MoraRays *rays);

/* Are there rays, and would they carry a jump in this condition or equation? A field that diffuses
   smooths it instead. */
bool MoraRaysCarry(const MoraRays *rays, MoraExpr residual);

/* The band of a ray at the time of its life that is nearest to t. */
MoraInterval MoraRayBand(const MoraRays *rays, const MoraRay *ray, PetscReal t);
