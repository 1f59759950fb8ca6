/* The differential equation behind a system, linearised about a steady state.

   The roots of a system are those of one mesh. Whether waves too short for any mesh grow, and
   whether the equation falls apart into modes, are questions about the equation itself. This is
   all that those analyses see of it: its domain, and the local coefficients of its fields.
   To these, a scalar is one more point value. */
#pragma once
#include "base/text.h"
#include "discrete/system.h"

/* One coefficient: the linearised weak form has the term ∫ value ∂φ ∂ψ, over the domain or a side,
   for the test function φ of component `row` and an argument's component `column`, ψ. */
typedef struct {
  MoraExpr      value; /* in the coordinates, the steady state and its integrals */
  int           side, row, column;
  PetscInt      argument;
  unsigned char test[3], trial[3]; /* the derivatives on φ and on ψ */
  bool          essential;         /* it belongs to a condition that replaces rows */
  PetscReal shift[3], window[3];   /* ψ is the mean over a window, whose middle lies so far off */
} MoraSlope;

/* The lowest wave number that fits the domain, the highest that the coarsest element resolves, and
   the highest that the finest can carry. All are 0 without a domain. */
typedef struct {
  PetscReal lowest, resolved, highest;
} MoraWaveNumbers;

typedef struct MoraLinearised_ {
  MoraArena  arena;
  MoraSystem system; /* borrowed, as is the state */
  Vec        state;
  int        dim, order; /* of the domain, and of the highest derivative in space */
  PetscReal  lower[3], upper[3];
  bool       periodic[3];
  PetscInt   ncomponents, nscalars; /* the fields; the scalars that follow them in the system */
  PetscInt   nslopes;
  MoraSlope *slope;
  bool (*fixed)[MORA_NUM_SIDES]; /* by component: it has an essential condition there */
  bool coupled;     /* it has integrals, or conditions that do not just fix a derivative */
  bool has_mass;    /* a point mass multiplies the solution; it is no slope, but feeds back */
  bool feeds_back;  /* it has such conditions, or point values */
  bool shifts_lead; /* shifted values, which the slopes leave out, are of the highest order */
  bool shifted;     /* MoraLinearisedAddShifts has found some */
  MoraWaveNumbers    waves;
  const MoraSnippet *source;     /* to blame for a coefficient */
  const char        *coordinate; /* the user's name of the first */
} * MoraLinearised;

/* On an error, the caller destroys the equation. */
PetscErrorCode MoraLinearisedCreate(MoraSystem system, Vec state, MoraLinearised *equation);
/* Adds slopes for the values at a fixed distance from x, and for the plain integrals between two
   such places. Only the symbol can tell those from local ones. */
PetscErrorCode MoraLinearisedAddShifts(MoraLinearised equation);
PetscErrorCode MoraLinearisedDestroy(MoraLinearised *equation);

/* κ of a component's Robin condition u_n + κ u = ... on a side, or null for 0. */
MoraExpr MoraRobinCoefficient(MoraLinearised equation, int side, int row);

/* The number of derivatives on the test and the trial function together. */
static inline int MoraSlopeOrder(const MoraSlope *slope)
{
  int order = 0;

  for (int d = 0; d < 3; d++) order += slope->test[d] + slope->trial[d];
  return order;
}

/* The axis d of a slope that multiplies ∂φ/∂x_d ∂ψ/∂x_d, or -1. */
int MoraSlopeDiffusionAxis(const MoraSlope *slope);
