/* Dirac's delta. As a function it is 0, which it is almost everywhere, so whoever samples a formula
   sees its regular part. Whoever integrates one takes the point masses out first. */
#pragma once
#include "formula/walk.h"

#define MORA_DELTA_UNDER_INTEGRAL                                                                  \
  "delta under an integral, or in the argument of an unknown, is not supported; write the value "  \
  "that it picks, as u(a) for integral(delta(x - a)*u)"

MoraExpr MoraDelta(MoraExpr argument);
/* A delta, or a derivative of one. Takes no context. */
bool MoraTestDelta(MoraExpr e, const void *context);

/* It acts on a function φ as  weight ∂φ,  with `test` derivatives along each axis. That is taken at
   the places `at`, which may depend on t, and integrated along the axes that have none. */
typedef struct {
  MoraExpr      weight, at[4]; /* by MORA_X to MORA_T */
  unsigned char test[4];
} MoraMass;

/* Zeroed, it is empty. */
typedef struct {
  PetscInt  n;
  MoraMass *item;
} MoraMasses;

/* Appends the point masses of `e`, and leaves its regular part. Refuses what has no meaning, or a
   place that is not given outright. */
PetscErrorCode MoraMassesSplit(MoraArena *arena, const MoraSnippet *source, MoraExpr *e,
                               MoraMasses *masses);

/* The number of coordinates along which it is concentrated. */
static inline int MoraMassCodimension(const MoraMass *mass)
{
  return !!mass->at[MORA_X] + !!mass->at[MORA_Y] + !!mass->at[MORA_Z];
}

static inline bool MoraMassMoves(const MoraMass *mass)
{
  for (int d = 0; d < 3; d++)
    if (mass->at[d] && mass->at[d]->variables) return true;
  return false;
}
