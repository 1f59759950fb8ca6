/* The linear differential equation of a kernel that is a sum of polynomials times exponentials,
   which may oscillate. */
#pragma once
#include "formula/walk.h"

#include <complex.h>

enum { MORA_MOST_POLES = 8 };

/* K^(n) = Σ c[j] K^(j) over j < n, and K^(j) is start[j] at the least lag. */
typedef struct {
  int            n; /* 0 if there is no such equation */
  PetscReal      c[MORA_MOST_POLES], start[MORA_MOST_POLES];
  double complex pole[MORA_MOST_POLES]; /* of the Laplace transform */
} MoraRealisation;

PetscErrorCode MoraRealise(MoraExpr kernel, PetscReal least_lag, MoraRealisation *realisation);
