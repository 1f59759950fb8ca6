/* The stiffness matrix A = ∫ ∇φ·∇ψ + ∮ κ φ ψ and the mass matrix B = ∫ φ ψ that go with the
   conditions of a linearised equation: on the splines that vanish where a condition fixes the
   value, and with the κ of a Robin condition. */
#pragma once
#include "discrete/linearised/equation.h"

typedef struct MoraStiffness_ {
  PetscInt  size;         /* of the matrices */
  PetscReal below, above; /* bounds on the eigenvalues of B⁻¹A */
  bool      separates;    /* it is a large box, whose eigenvalues are sums of those of its axes */
  /* Its own: */
  MoraLinearised equation; /* borrowed */
  MoraArena      arena;
  MoraForm       form;
  MoraAssembler  assembler;
  IS             free;
  Vec            full, work;
} * MoraStiffness;

/* On an error, the caller destroys it. */
PetscErrorCode MoraStiffnessCreate(MoraLinearised equation, MoraStiffness *stiffness);
PetscErrorCode MoraStiffnessDestroy(MoraStiffness *stiffness);

/* New matrices: those of the domain, or the sequential ones of one component along one axis. */
PetscErrorCode MoraStiffnessAssemble(MoraStiffness stiffness, Mat *A, Mat *B);
PetscErrorCode MoraStiffnessAssembleAxis(MoraStiffness stiffness, int row, int axis, Mat *A,
                                         Mat *B);
/* Chooses a solver for A - λ B. */
PetscErrorCode MoraStiffnessConfigureSolver(MoraStiffness stiffness, KSP ksp, Mat B);
/* The Rayleigh quotient of v by quadrature of its gradient. The entries of A would lose as many
   digits as λ_max / λ has. */
PetscErrorCode MoraStiffnessQuotient(MoraStiffness stiffness, Vec v, PetscReal *quotient);
