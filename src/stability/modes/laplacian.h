/* The eigenvalues of stiffness against mass, A v = λ B v: those of the discrete Laplacian. */
#pragma once
#include "discrete/linearised/stiffness.h"
#include "stability/pencil.h"

#include <slepceps.h>

typedef struct {
  PetscReal value, residual, error;
} MoraEigenvalue;

typedef struct {
  PetscInt   n;
  PetscReal *value; /* ascending */
} MoraAxisEigenvalues;

typedef struct MoraLaplacian_ {
  MoraPencil      pencil; /* borrowed; it takes the failures */
  MoraArena       arena;
  MoraStiffness   stiffness;
  EPS             eps;
  Vec             v;
  PetscInt        nlowest, basis;   /* -eps_nev and -eps_ncv */
  MoraEigenvalue *lowest, *highest; /* null until they are found */
  MoraAxisEigenvalues (*axis)[3];   /* by component; null until they are found */
  PetscReal residual;               /* the largest among them */
} * MoraLaplacian;

/* On an error, the caller destroys it. */
PetscErrorCode MoraLaplacianCreate(MoraPencil pencil, MoraLinearised equation,
                                   MoraLaplacian *laplacian);
PetscErrorCode MoraLaplacianDestroy(MoraLaplacian *laplacian);
/* Finds `lowest`; or that and `highest`. */
PetscErrorCode MoraLaplacianFindLowest(MoraLaplacian laplacian);
PetscErrorCode MoraLaplacianFindEnds(MoraLaplacian laplacian);
/* The eigenvalues nearest to a target: `*n` of them, or on return fewer if there are no more. */
PetscErrorCode MoraLaplacianFindNear(MoraLaplacian laplacian, PetscReal target, PetscInt *n,
                                     MoraEigenvalue found[]);

/* For a large box. The first gives the EPS the matrices of an axis; the second finds the n
   eigenvalues nearest to a target. */
PetscErrorCode MoraLaplacianSetAxis(MoraLaplacian laplacian, int row, int axis, PetscInt *size);
PetscErrorCode MoraLaplacianSumAxes(MoraLaplacian laplacian, PetscReal target, PetscInt n,
                                    MoraEigenvalue found[]);
