/* The B-splines along one coordinate. */
#pragma once
#include "base/base.h"

enum { MORA_MAX_DEGREE = 15 };

/* The ends of the elements along one coordinate. A break may limit the continuity of the splines,
   whatever their degree, so that they can follow a kink. Both arrays are from PetscMalloc. */
typedef struct {
  PetscInt   nelements;
  PetscReal *breaks;     /* nelements + 1, ascending */
  PetscInt  *continuity; /* by break: the most derivatives that are continuous; or null */
} MoraMesh;

enum { MORA_ANY_CONTINUITY = MORA_MAX_DEGREE }; /* of a break that sets no limit */

/* Element e carries degree + 1 functions from MoraAxisFirst(e) on, counted modulo `size` if the
   axis is periodic. Otherwise the first and last function are 1 at their end, the others 0. */
typedef struct {
  PetscInt   nelements, degree;
  PetscInt   stride;           /* degree - continuity: the multiplicity of an ordinary knot */
  PetscInt   least_continuity; /* of any knot */
  PetscInt   size;             /* the number of functions */
  bool       periodic;
  bool       uniform; /* all elements are equally wide, and all knots are ordinary */
  PetscReal *breaks;  /* these two as in the mesh */
  PetscInt  *continuity;
  PetscInt  *first;    /* by break; null if all knots are ordinary */
  PetscReal *velocity; /* by break; null unless the knots move, see motion.h */
} MoraAxis;

PetscErrorCode MoraMeshUniform(PetscReal lower, PetscReal upper, PetscInt nelements,
                               MoraMesh *mesh);
/* Cuts every element into `parts` equal ones. */
PetscErrorCode MoraMeshRefine(MoraMesh *mesh, PetscInt parts);
PetscErrorCode MoraMeshDuplicate(const MoraMesh *mesh, MoraMesh *copy);
/* Lowers the continuity at one break. That of a periodic mesh's ends is taken from the first. */
PetscErrorCode MoraMeshLimitContinuity(MoraMesh *mesh, PetscInt index, PetscInt continuity);
PetscErrorCode MoraMeshDestroy(MoraMesh *mesh);

/* Copies the mesh. Refuses one with a collapsed element. */
PetscErrorCode MoraAxisCreate(const MoraMesh *mesh, PetscInt degree, PetscInt continuity,
                              bool periodic, MoraAxis *axis);
PetscErrorCode MoraAxisDestroy(MoraAxis *axis);

/* Its arrays are borrowed from the axis. */
static inline MoraMesh MoraAxisGetMesh(const MoraAxis *axis)
{
  return (MoraMesh){axis->nelements, axis->breaks, axis->continuity};
}

/* The first function of an element. On a periodic axis, elements below 0 have functions below 0. */
static inline PetscInt MoraAxisFirst(const MoraAxis *axis, PetscInt element)
{
  if (!axis->first) return element * axis->stride;
  return element < 0 ? axis->first[element + axis->nelements] - axis->size : axis->first[element];
}

/* The lowest element whose first function is at least this one; nelements if there is none. */
PetscInt MoraAxisElementFrom(const MoraAxis *axis, PetscInt function);
/* The last element on which a function lives. */
PetscInt MoraAxisElementOf(const MoraAxis *axis, PetscInt function);

/* On a periodic axis, the next three also take the elements before the first and after the last.
   The multiplicity is that of the knot at the left end. */
PetscInt  MoraAxisMultiplicity(const MoraAxis *axis, PetscInt element);
PetscReal MoraAxisLeft(const MoraAxis *axis, PetscInt element);
PetscReal MoraAxisWidth(const MoraAxis *axis, PetscInt element);

/* The element that holds x, and the fraction of it that lies before x. */
PetscInt MoraAxisLocate(const MoraAxis *axis, PetscReal x, PetscReal *fraction);
/* The mean of a function's inner knots, near which it peaks. */
PetscReal MoraAxisGreville(const MoraAxis *axis, PetscInt function);

/* The 2 * degree knots around an element, measured from its left end. Sums of widths keep their
   digits in a thin layer far from 0, where differences of positions would not. */
void MoraAxisKnots(const MoraAxis *axis, PetscInt element, PetscReal knots[]);
/* A derivative of the degree + 1 functions on the element of these knots. */
void MoraSplineEvaluate(PetscInt degree, const PetscReal knots[], PetscReal fraction,
                        PetscInt derivative, PetscReal values[]);
