/* The coefficients of an implicit Runge-Kutta method for F(t, U, dU/dt, the past) = 0. The steps
   and the analysis of their stability both read them.

   A step of size dt from t has the values U_0, ..., U_s at the times t + node[j] dt, of which U_0
   is known. Each of the s others has an equation, which is a sum of one or two terms

     factor F(t + time dt, Σ value[j] U_j, Σ rate[j] U_j / dt, the past).

   The past is read at the nodes and combined like U. For collocation, the rates are the inverse of
   Butcher's matrix A. In this form the method needs no inverse of the mass matrix. */
#pragma once
#include "discrete/history.h"

enum { MORA_MAX_STAGES = MORA_MAX_NODES - 2 };

typedef enum { MORA_RADAU, MORA_GAUSS } MoraCollocationKind;
typedef PetscReal MoraStageMatrix[MORA_MAX_STAGES][MORA_MAX_STAGES];

typedef struct {
  PetscInt  stage; /* its equation, from 0 */
  unsigned  kinds; /* of the rows that it has */
  PetscReal factor, time, value[MORA_MAX_NODES], rate[MORA_MAX_NODES];
} MoraTableauTerm;

typedef struct {
  PetscInt        stages, order, nterms;
  PetscReal       theta; /* of a theta method; 0 for collocation */
  PetscReal       node[MORA_MAX_NODES];
  MoraTableauTerm term[MORA_MAX_STAGES];
  /* Of collocation. D holds the rates without column 0, and T⁻¹ D T is block diagonal: a real
     eigenvalue, or [[p, -q], [q, p]] with q > 0 for a complex pair. A real block comes first. */
  MoraStageMatrix D, T, Tinv;
  PetscInt        nblocks, start[MORA_MAX_STAGES + 1];
} MoraTableau;

/* Term i is the equation at node i + 1. */
PetscErrorCode MoraTableauSetCollocation(MoraCollocationKind kind, PetscInt stages,
                                         MoraTableau *tableau);
/* The endpoint form or the one-leg form; time/theta.c states them. */
void MoraTableauSetTheta(PetscReal theta, bool endpoint, MoraTableau *tableau);

/* If not, as in Gauss's methods, a step ends where its polynomial does, made to fit the
   constraints. */
static inline bool MoraTableauEndsAtStage(const MoraTableau *tableau)
{
  return tableau->node[tableau->stages] == 1;
}

/* A copy whose T block-diagonalises G in place of D, if G is far enough from defective. */
PetscErrorCode MoraTableauChangeBasis(const MoraTableau *tableau, MoraStageMatrix G,
                                      MoraTableau *basis, bool *changed);

/* The number p + iq that is nearest to one diagonal block of T⁻¹ G T. */
void MoraTableauProject(const MoraTableau *tableau, MoraStageMatrix G, PetscInt block, PetscReal *p,
                        PetscReal *q);
/* The number by which G multiplies the last stage of that block's eigenvector. For an integral over
   the past it is near the kernel's Laplace transform at the eigenvalue. Unlike the nearest number
   it is a smooth function of that, so the condition of T does not amplify what it misses. */
void MoraTableauMatchEnd(const MoraTableau *tableau, MoraStageMatrix G, PetscInt block,
                         PetscReal *p, PetscReal *q);
