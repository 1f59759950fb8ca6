/* Woodbury's formula, which solves with a change of low rank through the solver of S:

     (S + L Rᵀ)⁻¹ b = v - Z (I + Rᵀ Z)⁻¹ Rᵀ v,   where S v = b and S Z = L.

   I + Rᵀ Z is the capacitance matrix. */
#pragma once
#include "base/base.h"

#include <petscksp.h>

/* The caller solves with S and multiplies by Rᵀ, in whatever form it has them. Zeroed, the rank
   is 0. */
typedef struct {
  PetscInt      rank;
  Vec          *z;        /* the columns of Z */
  PetscScalar  *products; /* Rᵀ v */
  PetscScalar  *capacitance;
  PetscBLASInt *pivot;
} MoraWoodbury;

/* Keeps Z if the rank stays the same. Rank 0 frees everything. */
PetscErrorCode MoraWoodburyResize(MoraWoodbury *formula, PetscInt rank, Vec like);
/* Where the caller puts Rᵀ z[j] before each factorisation. */
static inline PetscScalar *MoraWoodburyColumn(const MoraWoodbury *formula, PetscInt j)
{
  return formula->capacitance + (size_t)j * formula->rank;
}
/* Factors the capacitance matrix, and gives two measures of its distance from a singular one: the
   least modulus of a pivot, and, at a greater cost, of an eigenvalue. Either may be null. */
PetscErrorCode MoraWoodburyFactor(const MoraWoodbury *formula, PetscReal *least_pivot,
                                  PetscReal *least_eigenvalue);
/* Turns v into the solution, once the caller has set `products`. */
PetscErrorCode MoraWoodburyCorrect(const MoraWoodbury *formula, Vec v);

/* The formula as a PC, for the sparse and low-rank parts of a MoraOperator, which is both matrices
   of the PC. S may be singular if the whole is not; see pins.h. Options for S have the prefix
   woodbury_. */
#define PCWOODBURY "woodbury"
PetscErrorCode PCCreate_Woodbury(PC pc);

/* The solver of S. */
PetscErrorCode MoraWoodburyGetKSP(PC pc, KSP *ksp);
/* The least modulus of an eigenvalue of I + Rᵀ Z at the last set-up, which for one integral is
   |1 - (K, z)|. Infinite for a PC of another type. */
PetscReal MoraWoodburyMargin(PC pc);
/* Has the last set-up found I + Rᵀ Z singular? False for a PC of another type. */
PetscErrorCode MoraWoodburyIsSingular(PC pc, bool *singular);
