/* The local error indicator in space, called the roughness, and a mesh that equidistributes it. */
#pragma once
#include "mesh/survey.h"

/* The approximation error on each element along each axis, C h^(p+1) |u^(p+1)|, with the derivative
   taken from the jumps of the p-th. In a box it is the largest across the other axes. Every rank
   has all of it.

   That holds for waves of many elements. One of frequency f, in periods to an element, is missed by
   (f / (1 - f))^(p+1) in place of f^(p+1). A box has such high degrees and coarse meshes that this
   matters, so there the frequency is measured too. */
typedef struct {
  MoraSpace  space;
  PetscReal *error[3];
  PetscReal *frequency[3];      /* by element, up to 1/2; or 0 if it is unknown */
  bool      *kept[3];           /* by element: its width is to stay, whatever its error */
  PetscReal  worst[3], largest; /* of the elements that can still be cut: by axis, and of all */
  bool       saturated;         /* some element that is too thin to be cut has a larger error */
  bool       to_edges[3];       /* the errors were focused on sides or kinks */
  PetscReal *top[3];            /* the p-th derivatives of the functions on this rank's elements */
} MoraRoughness;

/* `roughness` starts zeroed, and follows the space from call to call. Collective. */
PetscErrorCode MoraRoughnessMeasure(MoraRoughness *roughness, MoraSpace space, Vec u);
PetscErrorCode MoraRoughnessDestroy(MoraRoughness *roughness);

/* Raises the errors within `extent`, so that they exceed `allowed` on elements above `longest`. */
void MoraRoughnessLimitWidths(MoraRoughness *roughness, int axis, MoraInterval extent,
                              PetscReal longest, PetscReal allowed);
/* Raises the errors of the elements at a pulse, so that they exceed tolerance * scale until they
   integrate it well enough. */
void MoraRoughnessAddPulse(MoraRoughness *roughness, int axis, const MoraAxisPulse *pulse,
                           PetscReal tolerance, PetscReal scale);
/* Clears the errors within `extent`, where a new mesh keeps the widths. */
void MoraRoughnessExcuse(MoraRoughness *roughness, int axis, MoraInterval extent);
/* If the largest errors along an axis lie in a small part of it, rewrites the errors so that a mesh
   for this aim cuts that part and no other. `worst` and `largest` stay. A layer at a side that is
   `expected` need not be narrow yet. */
bool MoraRoughnessFocus(MoraRoughness *roughness, int axis, bool expected, PetscReal aim);

typedef struct {
  PetscReal             aim;    /* the error that each element should have */
  PetscReal             slope;  /* widths differ by at most this times their distance */
  PetscReal             growth; /* no element becomes more than this many times wider */
  PetscInt              degree; /* of the splines on the new mesh */
  PetscInt              fewest, most;
  bool                  singular_ends; /* the solution may be a power of the distance from them */
  const MoraAxisSurvey *data;          /* its jumps get knots, by MoraMeshFitJumps */
} MoraMeshGoal;

/* Along one axis, a mesh that spreads the error evenly. If it would have more than `most`
   elements, only its count is set. */
PetscErrorCode MoraRoughnessRemesh(const MoraRoughness *roughness, int axis,
                                   const MoraMeshGoal *goal, MoraMesh *mesh);
