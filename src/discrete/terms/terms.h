/* Term operators. The residual of a form, and its Jacobian, are sums over a list of these. What an
   operator stores is its own business.

   A new kind is one file with a MoraTermType and a MoraTermTaker, which is declared below and
   listed in discrete/assembler.c. */
#pragma once
#include "algebra/tensor/kronecker_sum.h"
#include "discrete/terms/assembly.h"

/* A residual may be a weighted sum over this many states: both ends of a step. */
enum { MORA_MOST_STATES = 2 };

/* All functions are collective, and any but `destroy` may be null. */
typedef struct {
  /* Sets nonlocal values in n states. All operators do so before any is applied or assembled, since
     formulas read these values. With kinds = 0, a state wants them all. */
  PetscErrorCode (*evaluate)(void *data, PetscInt n, MoraOpenState state[]);
  /* owned += Σ factor residual(state), over n states. */
  PetscErrorCode (*apply)(void *data, PetscInt n, MoraOpenState state[], PetscScalar owned[]);
  /* A += Σ weight ∂residual/∂argument, for a MoraOperator A. Entries of its sparse part go to
     `rows`, and are left out if that is null. */
  PetscErrorCode (*assemble)(void *data, MoraOpenState *state, MoraRows *rows, Mat A);
  /* Appends that sparse part as Kronecker products, with the ranges of their coefficients on this
     rank. It sets `sampled` if they only stand in for it. */
  PetscErrorCode (*separate)(void *data, MoraOpenState *state, MoraKroneckerSum *sum,
                             bool *sampled);
  /* owned += what they stand in for, times the ghosted coefficients of a direction. */
  PetscErrorCode (*multiply)(void *data, MoraOpenState *state, const PetscScalar direction[],
                             PetscScalar owned[]);
  PetscErrorCode (*destroy)(void *data);
  bool matrix_free; /* it adds a matrix that can only multiply */
} MoraTermType;

typedef struct {
  const MoraTermType *type;
  void               *data;
} MoraTermOperator;

/* Starts zeroed. */
typedef struct {
  MoraArena         arena; /* for the operators too */
  PetscInt          n;
  MoraTermOperator *item;
} MoraTerms;

/* f has a formula for each term of the form. A taker adds operators for what it can do of these,
   and leaves the rest in f. */
typedef PetscErrorCode MoraTermTaker(MoraAssembly *assembly, MoraExpr f[], MoraTerms *terms);

MoraTermTaker MoraTakeLowRank;     /* integrals and point values that are numbers */
MoraTermTaker MoraTakeKernels;     /* integrals that are functions of x */
MoraTermTaker MoraTakeShifted;     /* values at a place that is one */
MoraTermTaker MoraTakePrecomputed; /* the affine part, as vectors and stencils; residuals only */
MoraTermTaker MoraTakeKronecker;   /* linear terms whose coefficients separate along the axes */
MoraTermTaker MoraTakeQuadrature;  /* all that is left */

/* Appends an operator, and sets `*pointer` to its zeroed data. */
PetscErrorCode MoraTermsAppend(MoraTerms *terms, const MoraTermType *type, size_t size,
                               void *pointer);
PetscErrorCode MoraTermsDestroy(MoraTerms *terms);

typedef enum { MORA_SPARSE_PART = 1, MORA_OTHER_PARTS = 2, MORA_ALL_PARTS = 3 } MoraParts;

/* Loops over the operators. A stays assembled. */
PetscErrorCode MoraTermsEvaluate(const MoraTerms *terms, PetscInt n, MoraOpenState state[]);
PetscErrorCode MoraTermsApply(const MoraTerms *terms, PetscInt n, MoraOpenState state[],
                              PetscScalar owned[]);
PetscErrorCode MoraTermsAssemble(const MoraTerms *terms, MoraOpenState *state, MoraParts wanted,
                                 Mat A);
PetscErrorCode MoraTermsSeparate(const MoraTerms *terms, MoraOpenState *state,
                                 MoraKroneckerSum *sum, bool *sampled);
PetscErrorCode MoraTermsMultiply(const MoraTerms *terms, MoraOpenState *state,
                                 const PetscScalar direction[], PetscScalar owned[]);
