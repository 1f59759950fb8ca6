/* A smooth Gaussian random field of mean 0 and variance 1. Two values at a distance d have the
   covariance exp(-d²/length²). It depends on its seed alone, and on no mesh or machine. */
#pragma once
#include "formula/expr.h"

typedef struct {
  int       dim;
  PetscReal lower[3], upper[3], length;
  bool      periodic[3]; /* the length is rounded so that the period is a multiple of its half */
  int64_t   seed;
} MoraRandomShape;

/* How many numbers such a field stores. */
double MoraRandomCount(const MoraRandomShape *shape);
/* The field as a function of the coordinates. Beyond the domain it repeats. */
PetscErrorCode MoraRandomCreate(MoraArena *arena, const MoraRandomShape *shape,
                                const MoraExternal **field);

/* A call of such a field, or of a derivative of it. Takes no context. */
bool MoraTestRandom(MoraExpr e, const void *context);
/* A bound on the modulus of that call, with order[d] more derivatives along each axis. It is eight
   standard deviations, which one feature in 1e14 exceeds. */
PetscReal MoraRandomBound(MoraExpr call, const int order[3]);
/* Its value, or that of such a derivative, at one point. */
PetscReal MoraRandomValue(MoraExpr call, const int order[3], const PetscReal x[3]);
