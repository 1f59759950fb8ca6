/* Mora: the rest of a solver's settings, and what a solver can be asked. mora.h has its life and
   its steps. */
#ifndef MORASOLVER_H
#define MORASOLVER_H

#include <mora.h>

/* Write to an ASCII viewer; null stands for standard output. A solver's view includes that of its
   TS or SNES, and is collective. */
MORA_EXTERN PetscErrorCode MoraProblemView(MoraProblem problem, PetscViewer viewer);
MORA_EXTERN PetscErrorCode MoraSolverView(MoraSolver solver, PetscViewer viewer);

/* With the prefix "heat_", the solver and all of PETSc's objects inside it read -heat_tol,
   -heat_ksp_type and so on, and no option without the prefix. They see these options as they were
   at MoraSolverSetFromOptions, so set the prefix first. A null prefix is none. */
MORA_EXTERN PetscErrorCode MoraSolverSetOptionsPrefix(MoraSolver solver, const char *prefix);
MORA_EXTERN PetscErrorCode MoraSolverGetOptionsPrefix(MoraSolver solver, const char **prefix);

typedef enum { MORA_FIT_PROJECT, MORA_FIT_INTERPOLATE } MoraInitialFit;

/* Settings, before MoraSolverSetUp. Their options are -mesh, -quadrature, -initial_fit, -ts_type,
   -ts_dt and -ts_max_time. A steady problem refuses the last three. */
MORA_EXTERN PetscErrorCode MoraSolverSetMesh(MoraSolver solver, const char *kind_or_file);
MORA_EXTERN PetscErrorCode MoraSolverSetQuadrature(MoraSolver solver, PetscInt points);
MORA_EXTERN PetscErrorCode MoraSolverSetInitialFit(MoraSolver solver, MoraInitialFit fit);
MORA_EXTERN PetscErrorCode MoraSolverSetScheme(MoraSolver solver, const char *name);
/* Replaces a number of steps, as MoraSolverSetSteps replaces this. */
MORA_EXTERN PetscErrorCode MoraSolverSetTimeStep(MoraSolver solver, PetscReal dt);
MORA_EXTERN PetscErrorCode MoraSolverSetEndTime(MoraSolver solver, PetscReal end);

/* Gives an entry of `let` another value for this solver alone, at any time but from an observer.
   The solver is then as before its set-up, with its settings and observers; what was borrowed from
   it is void. If the value is refused, nothing changes. */
MORA_EXTERN PetscErrorCode MoraSolverSetParameter(MoraSolver solver, const char *name,
                                                  PetscReal value);
/* The derivative of a steady solution by an entry of `let`, at points as in MoraSolverEvaluate. */
MORA_EXTERN PetscErrorCode MoraSolverEvaluateSensitivity(MoraSolver solver, const char *name,
                                                         PetscInt n, const PetscReal x[],
                                                         PetscReal values[]);

/* Of several outputs, any may be null. Arrays and names belong to the solver. */

MORA_EXTERN PetscErrorCode MoraSolverGetDimension(MoraSolver solver, PetscInt *dimension);
/* The corners of the domain, with an entry for each axis. Moving ends are the present ones, and
   the call is then collective; knots are fractions of the way between them. */
MORA_EXTERN PetscErrorCode MoraSolverGetDomain(MoraSolver solver, const PetscReal *lower[],
                                               const PetscReal *upper[]);
/* The real components that MoraSolverEvaluate gives, named as in solution.csv. */
MORA_EXTERN PetscErrorCode MoraSolverGetComponents(MoraSolver solver, PetscInt *n,
                                                   const char *const *names[]);
/* 0 for a steady problem. */
MORA_EXTERN PetscErrorCode MoraSolverGetEndTime(MoraSolver solver, PetscReal *end);
/* The steps taken; -1 before the state at the start is found. */
MORA_EXTERN PetscErrorCode MoraSolverGetStepNumber(MoraSolver solver, PetscInt *step);

/* These set the solver up, and give what is in use now. */
MORA_EXTERN PetscErrorCode MoraSolverGetDegree(MoraSolver solver, PetscInt *degree,
                                               PetscInt *continuity);
/* The `elements` + 1 knots along an axis, which are valid until the next step. */
MORA_EXTERN PetscErrorCode MoraSolverGetKnots(MoraSolver solver, PetscInt axis, PetscInt *elements,
                                              const PetscReal *knots[]);
/* Null for a steady problem. */
MORA_EXTERN PetscErrorCode MoraSolverGetScheme(MoraSolver solver, const char **name);

/* The entries under `monitor`, and their values in the present state. Collective. */
MORA_EXTERN PetscErrorCode MoraSolverGetMonitorCount(MoraSolver solver, PetscInt *n);
MORA_EXTERN PetscErrorCode MoraSolverGetMonitorName(MoraSolver solver, PetscInt k,
                                                    const char **name);
MORA_EXTERN PetscErrorCode MoraSolverEvaluateMonitors(MoraSolver solver, PetscReal values[]);
/* The error of the present state against `exact`: its supremum, its largest value at the knots,
   and its L2 norm. Collective. */
MORA_EXTERN PetscErrorCode MoraSolverComputeErrors(MoraSolver solver, PetscReal *max,
                                                   PetscReal *knots, PetscReal *l2);

#endif
