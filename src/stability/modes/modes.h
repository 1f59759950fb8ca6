/* An equation whose matrices are all combinations a A + b B of stiffness and mass, with at most one
   delay. Each eigenvalue λ of B⁻¹A then has an equation of its own,

     m y' + k y + c y(t - τ) = 0,

   whose coefficients are the values of a λ + b for the rate, the value and the delay. */
#pragma once
#include "stability/modes/laplacian.h"
#include "stability/roots.h"

typedef struct {
  PetscReal a[3], b[3]; /* by argument; the rate's are not negative */
  PetscReal delay;
} MoraModes;

/* False if the equation is not of this kind. */
bool MoraModesFind(MoraLinearised equation, MoraModes *modes);

static inline PetscReal MoraModeCoefficient(const MoraModes *modes, PetscInt argument,
                                            PetscReal lambda)
{
  return modes->a[argument] * lambda + modes->b[argument];
}

/* Root number `k` of a mode, from the right. Its real part is -∞ if there are no more. */
MoraRoot MoraModeRoot(const MoraModes *modes, MoraEigenvalue lambda, PetscInt k);
/* Do all modes from λ up decay, whatever the delay? */
bool MoraModesDecayAlways(const MoraModes *modes, PetscReal lambda);

/* A search for the modes with the highest score, which is a smooth function of λ. */
typedef struct {
  PetscReal (*score)(void *context, PetscReal lambda);
  /* Takes in a mode, and says which score another would have to beat. */
  PetscErrorCode (*take)(void *context, MoraEigenvalue lambda, PetscReal *threshold);
  void    *context;
  PetscInt batch; /* eigenvalues to compute at a time */
} MoraModeSearch;

/* Computes only those eigenvalues that could beat the threshold. `rest` bounds the score of the
   others. Without a domain there is no Laplacian, and the one mode has λ = 0. */
PetscErrorCode MoraModesSearch(MoraLaplacian laplacian, const MoraModeSearch *search,
                               PetscReal *rest);
/* Adds the `count` rightmost roots of all modes. */
PetscErrorCode MoraModesFindRoots(const MoraModes *modes, MoraLaplacian laplacian, PetscInt count,
                                  MoraRoots *roots);
