/* A matrix that is a sum:  sparse + Σ factor left rightᵀ + Σ scale term,  where a term can only
   multiply, or is *stored* as an AIJ matrix with a pattern of its own. The sum is a MATSHELL, or,
   for a local problem, the sparse matrix itself; these functions take both. In a box the sparse
   part may be unassembled; see unassembled.h. */
#pragma once
#include "base/base.h"

#include <petscmat.h>

PetscErrorCode MoraOperatorCreate(Mat sparse, bool nonlocal, Mat *A);
/* An operator of the same kind and pattern, zeroed. */
PetscErrorCode MoraOperatorDuplicate(Mat A, Mat *B);

/* Gives the sparse part entries, now and from now on. */
PetscErrorCode MoraOperatorAssemble(Mat A);

/* Replaces the terms that can only multiply by dense copies. */
PetscErrorCode MoraOperatorWriteOut(Mat A);

PetscErrorCode MoraOperatorZero(Mat A);
PetscErrorCode MoraOperatorDropNonlocal(Mat A);
/* A vector that is given is shared, and must not change while it is. In the place of a null one, a
 * zeroed vector is lent for the caller to fill. */
PetscErrorCode MoraOperatorAddRankOne(Mat A, PetscReal factor, Vec *left, Vec *right);
PetscErrorCode MoraOperatorAddTerm(Mat A, PetscReal scale, Mat term);
/* A += a X, for assembled operators of one pattern; A stays assembled. */
PetscErrorCode MoraOperatorAXPY(Mat A, PetscReal a, Mat X);
/* Tells solvers that the parts have changed. An untouched sparse part keeps its factorisation. */
PetscErrorCode MoraOperatorTouch(Mat A);

/* The stored terms of all operators of one system have one pattern. */
bool MoraTermIsStored(Mat term);

/* The parts, all borrowed. */
typedef struct {
  Mat        sparse, *term;
  PetscInt   nrows, rank, nterms; /* nrows: of this rank */
  Vec       *left, *right;
  PetscReal *factor, *scale;
} MoraOperatorParts;

PetscErrorCode MoraOperatorGetParts(Mat A, MoraOperatorParts *parts);
