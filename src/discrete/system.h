/* The problem discretised in space, a system of differential and algebraic equations

     F(t, U, dU/dt, U at earlier times) = 0.

   It is all that a time scheme or the search for roots sees. The scheme gives U and its rate, and
   the system reads the earlier values from the history. The Jacobian by the rate is the mass
   matrix. */
#pragma once
#include "algebra/stage_operator.h"
#include "discrete/assembler.h"
#include "discrete/layout.h"
#include "discrete/past.h"

/* What lets a scheme save work. The first six are explained with MoraForm. */
typedef struct {
  bool linear, linear_now, autonomous, constant_mass, fixed_matrix, fixed_sparse;
  bool nonlocal;    /* Jacobians have parts beside the sparse one */
  bool matrix_free; /* and some of those can only multiply */
  bool dense;       /* and these hold the highest derivatives */
  bool neutral;     /* F reads a rate of the past */
  bool remembering; /* it has integrals over the past */
  bool fractional;  /* no term reads the rate, and the first past is a power law's memory of it */
  bool moving;      /* the knots move, so that every Jacobian changes with time */
} MoraProperties;

typedef struct MoraSystem_ {
  MoraLayout          layout;
  MoraProperties      is;
  MoraAlgebraic       algebraic;
  PetscInt            narguments; /* of F after t: MORA_NOW, MORA_RATE, then those of the past */
  const MoraArgument *argument;
  unsigned            kinds;          /* of the rows that it has */
  PetscInt            ndelays;        /* how many of the arguments, the last, are MORA_EARLIER */
  PetscReal           shortest_delay; /* at any time; infinite if there is none */
  PetscReal           longest_delay;  /* 0 if there is none */
  PetscReal           start;          /* what messages add to t */
  MoraHistory         history;        /* borrowed; null if the system is evaluated at rest only */
  const char         *prefix;         /* for the options of its solvers, or null */
  /* The discretisation in space, which time schemes and stability leave alone. */
  MoraForm      form; /* borrowed */
  MoraAssembler assembler;
  MoraPast      past;
  Vec          *vector, *scratch; /* by evaluation and argument */
  PetscReal    *unit;             /* weights that pick one argument */
} * MoraSystem;

/* On an error, the caller destroys the system. */
PetscErrorCode MoraSystemCreate(MoraForm form, MoraSpace space, PetscInt quadrature,
                                MoraHistory history, MoraSystem *system);
PetscErrorCode MoraSystemDestroy(MoraSystem *system);

/* From now on the knots move; `space` is their snapshot at time t. F must be local, and read no
   past. */
PetscErrorCode MoraSystemMoveKnots(MoraSystem system, MoraSpace space, PetscReal t);

/* factor * F(t, u, rate, the past) in the rows of some kinds.

   Where the history has a trial step, t is moved a few roundings into it. Data that jump at an end
   of the step, like a history that does not fit the boundary, are so taken from the right side. */
typedef struct {
  unsigned  kinds;
  PetscReal factor, t;
  Vec       u, rate; /* a null rate is 0 */
  /* If not 0, the past is not read at t. It is this share of what the end of the trial step reads,
     and the rest of what its start does. */
  PetscReal blend;
  bool      at_rest; /* the past equals u, as it does in a steady state */
} MoraEvaluation;

enum { MORA_MAX_EVALUATIONS = 2 };

/* F += the sum of n evaluations. What is linear in a vector that they share is applied once. */
PetscErrorCode MoraSystemAddResiduals(MoraSystem system, PetscInt n, const MoraEvaluation at[],
                                      Vec F);
/* The same for one that reads the past at t. */
PetscErrorCode MoraSystemAddResidual(MoraSystem system, unsigned kinds, PetscReal t, Vec u,
                                     Vec rate, PetscReal factor, Vec F);

/* F += the derivative of an evaluation by an entry of `let`, with U and its past held fixed. */
PetscErrorCode MoraSystemAddParameterDerivative(MoraSystem system, const MoraEvaluation *at,
                                                const char *name, Vec F);

/* A zeroed MoraOperator that can hold any Jacobian. Whether it stores entries is its own affair. */
PetscErrorCode MoraSystemCreateOperator(MoraSystem system, Mat *A);
/* A += Σ weight[k] ∂F/∂(argument k); the evaluation's factor is not applied. The second function
   adds only what comes through integrals and point values. */
PetscErrorCode MoraSystemAddJacobian(MoraSystem system, const MoraEvaluation *at,
                                     const PetscReal weight[], Mat A);
PetscErrorCode MoraSystemAddNonlocalJacobian(MoraSystem system, const MoraEvaluation *at,
                                             const PetscReal weight[], Mat A);
/* The solver for sums Σ G ⊗ A of such operators. The system adds to `setup` what it knows of them.
   On an error, the caller destroys the solver. */
PetscErrorCode MoraSystemCreateStageOperator(MoraSystem system, MoraStageSetup setup,
                                             MoraStageOperator *solver);
/* The weights that pick the Jacobian by one argument; valid until the next call. */
const PetscReal *MoraSystemPick(MoraSystem system, PetscInt argument);
/* Those of what keeps U continuous: the rate, and its memories, such as a fractional derivative. */
const PetscReal *MoraSystemPickMass(MoraSystem system);

/* u = the fit of `initial` at t = 0. */
PetscErrorCode MoraSystemFitInitial(MoraSystem system, MoraFitKind kind, Vec u);

/* The values of the form's integrals and point values that do not vary in space. */
PetscErrorCode MoraSystemGetNumbers(MoraSystem system, const MoraEvaluation *at,
                                    PetscReal numbers[]);

/* Copies the coefficients of the algebraic unknowns alone. */
PetscErrorCode MoraSystemCopyAlgebraic(MoraSystem system, Vec from, Vec to);

/* MoraPastCountImplicit and MoraPastGetTrialWeights, for the system's past. */
PetscErrorCode MoraSystemCountImplicit(MoraSystem system, PetscReal t, PetscReal dt,
                                       PetscInt *count);
PetscErrorCode MoraSystemGetTrialWeights(MoraSystem system, PetscInt argument, PetscReal t,
                                         PetscReal weights[MORA_MAX_NODES]);

/* Do the Jacobians by the first `count` arguments never change? */
static inline bool MoraSystemHasFixedJacobians(MoraSystem system, PetscInt count)
{
  if (count > MORA_FIRST_PAST) return system->is.linear && system->is.autonomous;
  return system->is.fixed_matrix;
}

/* Properties that take a search of the formulas. May F jump as t passes? */
bool MoraSystemMayJump(MoraSystem system);
/* Are the rows that evolve free of t, sources included? */
bool MoraSystemEvolvesWithoutTime(MoraSystem system);
/* Is each constraint one entry of U less a continuous known function, as at the end of an interval?
 */
bool MoraSystemGivesEndValues(MoraSystem system);
/* Does the Jacobian of the constraints by U never change? */
bool MoraSystemHasFixedConstraints(MoraSystem system);

/* Has it integrals that depend on x, and so few unknowns that near an eigenvalue, where GMRES
   stalls, its matrices are best factored as dense ones? */
bool MoraSystemIsSmallWithKernels(MoraSystem system);
