/* Sums of Kronecker products Σ G_k ⊗ A_k, with small dense matrices G_k and MoraOperators A_k of
   one space and one pattern. The stage equations of a Runge-Kutta step have this form. So has a
   complex combination Σ (p_k + i q_k) A_k, with G_k = [[p_k, -q_k], [q_k, p_k]].

   A sum acts on several vectors of the space, the stages. In an array, this rank's entries lie one
   stage after the other. */
#pragma once
#include "algebra/linear.h"

enum { MORA_MAX_COUPLED = 12 }; /* stages */

typedef struct {
  Mat       A;
  PetscReal G[MORA_MAX_COUPLED][MORA_MAX_COUPLED];
} MoraStageTerm;

/* y += factor (G ⊗ A) x, for n stages. `work` holds two vectors of the space. */
PetscErrorCode MoraStageTermMultiply(const MoraStageTerm *term, PetscInt n, PetscReal factor,
                                     const PetscScalar x[], PetscScalar y[], const Vec work[2]);

/* Diagonal blocks of the G_k: block b has the stages from start[b] to before start[b + 1]. */
typedef struct {
  PetscInt n, start[MORA_MAX_COUPLED + 1];
} MoraStageBlocks;

/* The smallest blocks outside which every G_k is 0. */
MoraStageBlocks MoraStageBlocksFind(PetscInt nstages, PetscInt nterms, const MoraStageTerm term[]);

/* The solver of a sum. Each block has its own KSP, and entries outside the blocks count as 0. */
typedef struct MoraStageOperator_ *MoraStageOperator;

typedef struct {
  MoraSpace          space;
  Mat                like; /* any of the A_k; only its kind and pattern are read */
  MoraOperatorTraits traits;
  MoraStageBlocks    blocks;
  const char        *prefix; /* of the options of all KSPs */
  KSP                first;  /* to be used for the first block, or null */
  /* If not 0, each block is real or complex, and a solve may have this relative error. Unless the
     options speak of solvers, the blocks then go to shifted.h where that serves. */
  PetscReal accuracy;
  /* Newton's iteration corrects the solves in any case. If `like` is unassembled, the blocks must
     be real or complex, and go to modal_stages.h. */
  bool iterated;
} MoraStageSetup;

/* What the setup points to must outlive the operator. On an error, the caller destroys that. */
PetscErrorCode MoraStageOperatorCreate(const MoraStageSetup *setup, MoraStageOperator *op);
PetscErrorCode MoraStageOperatorDestroy(MoraStageOperator *op);
/* If this is the KSP of a first block, all blocks are from now on solved by their KSPs. */
PetscErrorCode MoraStageOperatorInsistOn(KSP ksp);
/* Assembles the sum. The terms are borrowed until the next call. */
PetscErrorCode MoraStageOperatorSet(MoraStageOperator op, PetscInt nterms,
                                    const MoraStageTerm term[]);
/* In place, on all stages, until a block fails. A singular block gives values that are not finite.
   `iterations` sums those of the KSPs, and may be null. */
PetscErrorCode MoraStageOperatorSolve(MoraStageOperator op, PetscScalar x[], bool *solved,
                                      PetscInt *iterations);
/* The same on the stages of the first block, where a digit or two are enough. */
PetscErrorCode MoraStageOperatorEstimate(MoraStageOperator op, PetscScalar x[], bool *solved);
/* Is a solve exact, but for rounding and the Krylov tolerance? */
bool MoraStageOperatorIsComplete(MoraStageOperator op);
/* Is it only a preconditioner's? If so, the second makes the next ones better. */
bool MoraStageOperatorIsApproximate(MoraStageOperator op);
void MoraStageOperatorTighten(MoraStageOperator op);
/* Lowers the factor by which the step grows, if that keeps the solves approximate and so cheap. */
PetscReal MoraStageOperatorLimitGrowth(MoraStageOperator op, PetscReal growth);
