/* The eigenvalues of A v = λ B v, for the stiffness matrix A = ∫ ∇φ·∇ψ + ∮ κ φ ψ and the mass
   matrix B = ∫ φ ψ, on the splines that vanish where a condition fixes the value. κ is that of a
   Robin condition u_n + κ u = ... */
#pragma once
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
  MoraForm        form;
  MoraAssembler   assembler;
  IS              free;
  PetscInt        size;
  EPS             eps;
  Vec             v, full, work;
  PetscReal       below, above;     /* bounds on the spectrum */
  PetscInt        nlowest, basis;   /* -eps_nev and -eps_ncv */
  MoraEigenvalue *lowest, *highest; /* null until they are found */
  bool            separate;         /* a large box, taken axis by axis */
  MoraAxisEigenvalues (*axis)[3];   /* by component; null until they are found */
  PetscReal residual;               /* the largest among them */
} * MoraLaplacian;

/* On an error, the caller destroys it. */
PetscErrorCode MoraLaplacianCreate(MoraPencil pencil, MoraLaplacian *laplacian);
PetscErrorCode MoraLaplacianDestroy(MoraLaplacian *laplacian);
/* Finds `lowest`; or that and `highest`. */
PetscErrorCode MoraLaplacianFindLowest(MoraLaplacian laplacian);
PetscErrorCode MoraLaplacianFindEnds(MoraLaplacian laplacian);
/* The eigenvalues nearest to a target: `*n` of them, or on return fewer if there are no more. */
PetscErrorCode MoraLaplacianFindNear(MoraLaplacian laplacian, PetscReal target, PetscInt *n,
                                     MoraEigenvalue found[]);
/* The Rayleigh quotient of `v` by quadrature of its gradient. The entries of A would lose as many
   digits as λ_max / λ has. */
PetscErrorCode MoraLaplacianQuotient(MoraLaplacian laplacian, PetscReal *quotient);

/* For a large box. The second gives the EPS the matrices of an axis; the third finds the n
   eigenvalues nearest to a target. */
bool           MoraLaplacianSeparates(MoraPencil pencil);
PetscErrorCode MoraLaplacianSetAxis(MoraLaplacian laplacian, int row, int axis, PetscInt *size);
PetscErrorCode MoraLaplacianSumAxes(MoraLaplacian laplacian, PetscReal target, PetscInt n,
                                    MoraEigenvalue found[]);

/* κ for a component on a side, or null for 0. */
MoraExpr MoraRobinCoefficient(MoraPencil pencil, int side, int row);
