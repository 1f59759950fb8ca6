/* A problem linearised about its steady state. It has the solution exp(s t) v when

     T(s) v = 0,   T(s) = s M + K + Σ exp(-s τ_j) K_j.

   M is singular in the rows of constraints. */
#pragma once
#include "base/text.h"
#include "time/settings.h"

#include <complex.h>

/* The derivative of a term of the form by one of its local fields. */
typedef struct {
  const MoraTerm *term;
  MoraExpr        field, value;
  PetscInt        argument;
} MoraSlope;

typedef struct MoraPencil_ {
  MoraArena  arena;
  MoraForm   form; /* borrowed */
  MoraSpace  space;
  MoraSystem system;
  PetscInt   quadrature, narguments, nslopes;
  Vec        state;   /* the steady state, or 0 if the form is linear */
  bool       uniform; /* the state is constant, and has been put into the slopes */
  MoraSlope *slope;
  bool       coupled;    /* it has integrals, or conditions other than Dirichlet's and Neumann's */
  bool       feeds_back; /* it has such conditions, or point values */
  PetscInt   size;       /* this rank's unknowns */
  Mat (*part)[MORA_ALL_ROWS +
              1];   /* by argument, K, M, K_1, ..., and kinds of row; made at the first need */
  PetscReal **rows; /* by argument; likewise */
  Vec         work[2];
  char        failure[MORA_MESSAGE_SIZE]; /* why the analysis of this pencil could not go on */
} * MoraPencil;

/* Refuses a form that has no characteristic roots. */
PetscErrorCode MoraPencilCheckForm(MoraForm form);
/* Finds the steady state, or a failure: from `guess`, or if that is null from `initial`. A guess
   that is `steady` is taken as it is. On an error, the caller destroys the pencil. */
PetscErrorCode MoraPencilCreate(MoraForm form, MoraSpace space, const MoraSettings *settings,
                                Vec guess, bool steady, MoraPencil *pencil);
PetscErrorCode MoraPencilDestroy(MoraPencil *pencil);
/* The first failure is kept. */
void MoraPencilFail(MoraPencil pencil, const char *reason);

/* An argument's matrix in the rows of some kinds, borrowed. */
PetscErrorCode MoraPencilGetPart(MoraPencil pencil, PetscInt argument, unsigned kinds, Mat *A);
/* The size of the entries in each of this rank's rows of an argument's matrix. */
PetscErrorCode MoraPencilGetRowSizes(MoraPencil pencil, PetscInt argument, const PetscReal **rows);
/* The order of magnitude of the largest eigenvalue of M⁻¹K. */
PetscErrorCode MoraPencilFastestRate(MoraPencil pencil, PetscReal *rate);

/* 0 for the value and the rate. */
PetscReal MoraPencilDelay(MoraPencil pencil, PetscInt argument);
/* The factor of an argument's part in T(s), or in its derivative by s. */
double complex MoraPencilWeight(MoraPencil pencil, PetscInt argument, double complex s,
                                bool derived);

/* The number of derivatives on the test and the trial function together. */
static inline int MoraSlopeOrder(const MoraSlope *slope)
{
  const unsigned char *test = slope->term->test;

  return test[0] + test[1] + test[2] + MoraFieldOrder(slope->field);
}

/* The axis d of a slope that multiplies ∂φ/∂x_d ∂ψ/∂x_d, or -1. */
int MoraSlopeDiffusionAxis(const MoraSlope *slope);
