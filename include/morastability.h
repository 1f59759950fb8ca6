/* Stability of a problem's steady state, with SLEPc. docs/stability.md explains the results. */
#ifndef MORASTABILITY_H
#define MORASTABILITY_H

#include <mora.h>
#include <slepceps.h>

/* One analysis of a problem. All its functions are collective, and need SlepcInitialize. */
typedef struct MoraStability_ *MoraStability;

typedef enum { MORA_UNDECIDED, MORA_STABLE, MORA_MARGINAL, MORA_UNSTABLE } MoraVerdict;
MORA_EXTERN const char *const MoraVerdicts[]; /* their names */

MORA_EXTERN PetscErrorCode MoraStabilityCreate(MPI_Comm comm, MoraProblem problem,
                                               MoraStability *stability);
MORA_EXTERN PetscErrorCode MoraStabilityDestroy(MoraStability *stability);
/* Writes to an ASCII viewer; null stands for standard output. */
MORA_EXTERN PetscErrorCode MoraStabilityView(MoraStability stability, PetscViewer viewer);

/* Settings, before MoraStabilitySetUp. All but the number of roots are as for a MoraSolver. */
MORA_EXTERN PetscErrorCode MoraStabilitySetRootCount(MoraStability stability, PetscInt count);
MORA_EXTERN PetscErrorCode MoraStabilitySetElements(MoraStability  stability,
                                                    const PetscInt elements[]);
MORA_EXTERN PetscErrorCode MoraStabilitySetDegree(MoraStability stability, PetscInt degree);
MORA_EXTERN PetscErrorCode MoraStabilitySetContinuity(MoraStability stability, PetscInt continuity);
MORA_EXTERN PetscErrorCode MoraStabilitySetQuadrature(MoraStability stability, PetscInt points);
MORA_EXTERN PetscErrorCode MoraStabilitySetMesh(MoraStability stability, const char *kind_or_file);
MORA_EXTERN PetscErrorCode MoraStabilitySetScheme(MoraStability stability, const char *name);
MORA_EXTERN PetscErrorCode MoraStabilitySetTimeStep(MoraStability stability, PetscReal dt);
MORA_EXTERN PetscErrorCode MoraStabilitySetOptionsPrefix(MoraStability stability,
                                                         const char   *prefix);
MORA_EXTERN PetscErrorCode MoraStabilityGetOptionsPrefix(MoraStability stability,
                                                         const char  **prefix);
/* Reads -roots, and the options for mesh and time scheme that a MoraSolver has. */
MORA_EXTERN PetscErrorCode MoraStabilitySetFromOptions(MoraStability stability);

/* As MoraSolverSetParameter: at any time, and the analysis is then as before its set-up. */
MORA_EXTERN PetscErrorCode MoraStabilitySetParameter(MoraStability stability, const char *name,
                                                     PetscReal value);

/* Makes the mesh, and finds the steady state of a nonlinear problem. */
MORA_EXTERN PetscErrorCode MoraStabilitySetUp(MoraStability stability);
/* The solver for the eigenvalues of stiffness against mass, borrowed. It may be changed until
   MoraStabilitySolve, which sets its target; afterwards, it may be used freely. */
MORA_EXTERN PetscErrorCode MoraStabilityGetEPS(MoraStability stability, EPS *eps);
/* A computation that fails is no error: it leaves the verdict undecided, with the reason. */
MORA_EXTERN PetscErrorCode MoraStabilitySolve(MoraStability stability);

/* These solve first, if that is still to do. Where there are several outputs, any may be null. */

/* About the differential equation. */
MORA_EXTERN PetscErrorCode MoraStabilityGetVerdict(MoraStability stability, MoraVerdict *verdict,
                                                   const char **reason);
/* The roots of the equation discretised in space, rightmost first, with im >= 0. */
MORA_EXTERN PetscErrorCode MoraStabilityGetRootCount(MoraStability stability, PetscInt *count);
MORA_EXTERN PetscErrorCode MoraStabilityGetRoot(MoraStability stability, PetscInt k, PetscReal *re,
                                                PetscReal *im, PetscReal *residual);
/* Of stiffness against mass. */
MORA_EXTERN PetscErrorCode MoraStabilityGetEigenvalueRange(MoraStability stability,
                                                           PetscReal *least, PetscReal *greatest);
/* Of the time scheme; NaN unless its step is fixed. */
MORA_EXTERN PetscErrorCode MoraStabilityGetSpectralRadius(MoraStability stability,
                                                          PetscReal    *radius);

/* Where stability is first lost as an entry of `let` goes from one value to another, and the
   angular frequency of the root that crosses there. Each is NaN if there is none. A search that
   stays undecided is the error PETSC_ERR_NOT_CONVERGED. */
MORA_EXTERN PetscErrorCode MoraStabilityFindCritical(MoraStability stability, const char *name,
                                                     PetscReal from, PetscReal to, PetscReal *value,
                                                     PetscReal *frequency);

#endif
