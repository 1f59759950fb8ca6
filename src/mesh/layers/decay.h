/* How fast the solutions of an equation with constant coefficients decay. */
#pragma once
#include "base/base.h"

#include <complex.h>

enum { MORA_MOST_ROOTS = 6 };

/* Σ a[j] u^(j) = 0 is solved by exp(λx), for the roots λ of its characteristic polynomial. Gives
   the rates |Re λ| of the layers at the lower and the upper end, or 0. Where several roots lie
   within a `factor` of the fastest, the slowest of them decides how far the layer reaches. */
void MoraDecayRates(int order, const double complex a[], PetscReal factor, PetscReal rate[2]);
