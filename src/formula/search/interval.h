/* Interval arithmetic: bounds of the operations of formulas, and of their slopes.

   Ends are rounded to nearest, so an interval bounds what the floating-point formula gives, not the
   real number. An interval with NaN for both ends is empty: the operation is undefined all over. */
#pragma once
#include "base/base.h"

typedef struct {
  PetscReal lower, upper;
} MoraInterval;

#define MORA_WHOLE_LINE ((MoraInterval){-INFINITY, INFINITY})

static inline MoraInterval MoraIntervalPoint(PetscReal x)
{
  return (MoraInterval){x, x};
}

static inline MoraInterval MoraIntervalBetween(PetscReal a, PetscReal b)
{
  return a < b ? (MoraInterval){a, b} : (MoraInterval){b, a};
}

static inline bool MoraIntervalIsEmpty(MoraInterval a)
{
  return isnan(a.lower);
}

static inline bool MoraIntervalHolds(MoraInterval a, PetscReal x)
{
  return a.lower <= x && x <= a.upper;
}

static inline bool MoraIntervalContains(MoraInterval a, MoraInterval part)
{
  return a.lower <= part.lower && part.upper <= a.upper;
}

static inline bool MoraIntervalsOverlap(MoraInterval a, MoraInterval b)
{
  return a.lower <= b.upper && b.lower <= a.upper;
}

static inline PetscReal MoraIntervalWidth(MoraInterval a)
{
  return a.upper > a.lower ? a.upper - a.lower : 0;
}

static inline PetscReal MoraIntervalMiddle(MoraInterval a)
{
  return a.lower + (a.upper - a.lower) / 2;
}

/* The largest modulus. */
static inline PetscReal MoraIntervalMagnitude(MoraInterval a)
{
  return PetscMax(-a.lower, a.upper);
}

static inline PetscReal MoraIntervalDistance(MoraInterval a, PetscReal x)
{
  return x < a.lower ? a.lower - x : x > a.upper ? x - a.upper : 0;
}

static inline MoraInterval MoraIntervalHull(MoraInterval a, MoraInterval b)
{
  return (MoraInterval){fmin(a.lower, b.lower), fmax(a.upper, b.upper)};
}

static inline MoraInterval MoraIntervalWiden(MoraInterval a, PetscReal margin)
{
  return (MoraInterval){a.lower - margin, a.upper + margin};
}

static inline MoraInterval MoraIntervalNegate(MoraInterval a)
{
  return (MoraInterval){-a.upper, -a.lower};
}

static inline MoraInterval MoraIntervalAdd(MoraInterval a, MoraInterval b)
{
  const MoraInterval sum = {a.lower + b.lower, a.upper + b.upper};

  return isnan(sum.lower) != isnan(sum.upper) ? MORA_WHOLE_LINE : sum;
}

/* A product of bounds. An infinite bound stands for large numbers, so 0 times it is 0. */
static inline PetscReal MoraBoundProduct(PetscReal a, PetscReal b)
{
  return a == 0 || b == 0 ? 0 : a * b;
}

static inline MoraInterval MoraIntervalMultiply(MoraInterval a, MoraInterval b)
{
  const PetscReal p = MoraBoundProduct(a.lower, b.lower), q = MoraBoundProduct(a.lower, b.upper),
                  r = MoraBoundProduct(a.upper, b.lower), s = MoraBoundProduct(a.upper, b.upper);

  return (MoraInterval){PetscMin(PetscMin(p, q), PetscMin(r, s)),
                        PetscMax(PetscMax(p, q), PetscMax(r, s))};
}

/* What a continuous function of one argument does on an interval. */
typedef struct {
  MoraInterval range, slope;
  PetscReal    scale; /* while the argument changes by no more, a few samples show the function */
  PetscReal    singularity; /* the nearest pole or branch point, if that sets the scale; else NaN */
} MoraBounds;

/* Any MoraFunction but abs and the step functions. */
MoraBounds MoraBoundCall(int function, MoraInterval a);
MoraBounds MoraBoundPower(MoraInterval a, PetscReal exponent);
MoraBounds MoraBoundPolygamma(PetscReal order, MoraInterval a);
