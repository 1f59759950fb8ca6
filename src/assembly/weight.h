/* A known formula, such as the weight of an integral, sampled along lines that are parallel to an
   axis.

   A formula gets a narrow feature where the argument of a nonlinear operation is small: the
   exponent of a pulse, a divisor, the two sides of a comparison less each other. These arguments
   are far smoother than the weight, so their least moduli, the landmarks, are easy to find. */
#pragma once
#include "assembly/places.h"
#include "formula/program.h"

typedef struct {
  MoraProgram program;
  PetscReal   scale; /* a change that is too small to make a feature, or 0 */
  bool        hides; /* its zeros can make a feature that shows nowhere else; those of abs cannot */
} MoraArgument;

typedef struct {
  MoraArena     arena;
  MoraExpr      shape; /* the weight, with numbers for fields and for factors in t alone */
  MoraProgram   program;
  MoraExprSet   arguments; /* the outermost first */
  MoraArgument *argument;
  bool          opaque; /* it holds data, code or an integral, whose features have no landmarks */
} MoraWeight;

/* The points that differ from `at`, which is indexed by MORA_X to MORA_T, along one axis only. */
typedef struct {
  PetscReal at[4];
  int       axis;
  PetscReal from, to; /* ascending */
} MoraSlice;

enum { MORA_MOST_SAMPLES = 64 };

PetscErrorCode MoraWeightSetUp(MoraExpr integrand, MoraWeight *weight);
PetscErrorCode MoraWeightDestroy(MoraWeight *weight);

/* A program that `reads` these variables, at n <= MORA_MOST_SAMPLES places of a slice. */
PetscErrorCode MoraSliceRun(MoraProgram program, uint64_t reads, const MoraSlice *slice, PetscInt n,
                            const PetscReal x[], PetscReal values[]);
/* The same for the weight. What is not finite becomes 0. */
PetscErrorCode MoraWeightSample(const MoraWeight *weight, const MoraSlice *slice, PetscInt n,
                                const PetscReal x[], PetscReal values[]);
/* Adds the landmarks of all arguments on a slice, and sorts the list. */
PetscErrorCode MoraWeightLandmarks(const MoraWeight *weight, const MoraSlice *slice,
                                   MoraPlaces *landmarks);
/* Moves a point, one axis at a time within the limits, to where argument k is least. */
PetscErrorCode MoraWeightDescend(const MoraWeight *weight, PetscInt k, PetscReal limits[3][2],
                                 PetscReal at[4]);
