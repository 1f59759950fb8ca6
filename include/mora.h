/* Mora: differential equations with delay, nonlocal conditions, integral terms and thin layers, by
   B-spline finite elements on PETSc. docs/library.md is the guide to this interface. */
#ifndef MORA_H
#define MORA_H

#include <petscts.h>

#define MORA_VERSION "0.1.0"

#ifdef __cplusplus
#define MORA_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define MORA_EXTERN extern __attribute__((visibility("default")))
#endif

/* Functions return PETSc error codes. This one means bad input, and is raised on every rank. */
#define MORA_ERR_INPUT PETSC_ERR_USER_INPUT

/* For PetscPushErrorHandler: prints nothing, and keeps the message for MoraErrorMessage. */
MORA_EXTERN PetscErrorCode MoraQuietErrorHandler(MPI_Comm comm, int line, const char *function,
                                                 const char *file, PetscErrorCode code,
                                                 PetscErrorType type, const char *message,
                                                 void *context);
MORA_EXTERN const char    *MoraErrorMessage(void);

/* A problem as the user wrote it. */
typedef struct MoraProblem_ *MoraProblem;

/* Reads a problem file. Collective. */
MORA_EXTERN PetscErrorCode MoraProblemCreateFromFile(MPI_Comm comm, const char *path,
                                                     MoraProblem *problem);
/* The same from the text of such a file. Messages call it `name`. */
MORA_EXTERN PetscErrorCode MoraProblemCreateFromText(const char *name, const char *text,
                                                     MoraProblem *problem);
/* Replaces an entry of `let`, for solvers that are created afterwards. */
MORA_EXTERN PetscErrorCode MoraProblemSetParameter(MoraProblem problem, const char *name,
                                                   const char *formula);
/* Copies the problem's `options` into PETSc's database, except those that are already set. */
MORA_EXTERN PetscErrorCode MoraProblemInsertOptions(MoraProblem problem);
/* Reads the problem as a solver would now, and gives a warning for each piece of it that can be
   read in two ways. The problem owns the list. */
MORA_EXTERN PetscErrorCode MoraProblemGetWarnings(MoraProblem problem, PetscInt *n,
                                                  const char *const *warnings[]);
MORA_EXTERN PetscErrorCode MoraProblemDestroy(MoraProblem *problem);

/* One solution of a problem. All its functions are collective. */
typedef struct MoraSolver_ *MoraSolver;

typedef enum { MORA_RUNNING, MORA_DONE, MORA_FAILED } MoraStatus;

/* Called at the start, as step 0, and after each step; once if the problem is steady. Step 0 comes
   again when the solver starts over to meet a tolerance. */
typedef PetscErrorCode (*MoraObserver)(MoraSolver solver, PetscInt step, PetscReal t,
                                       void *context);

MORA_EXTERN PetscErrorCode MoraSolverCreate(MPI_Comm comm, MoraProblem problem, MoraSolver *solver);
MORA_EXTERN PetscErrorCode MoraSolverDestroy(MoraSolver *solver);

/* Settings, before MoraSolverSetUp. Each has an option of its name. */
MORA_EXTERN PetscErrorCode MoraSolverSetElements(MoraSolver solver, const PetscInt elements[]);
MORA_EXTERN PetscErrorCode MoraSolverSetDegree(MoraSolver solver, PetscInt degree);
MORA_EXTERN PetscErrorCode MoraSolverSetContinuity(MoraSolver solver, PetscInt continuity);
MORA_EXTERN PetscErrorCode MoraSolverSetSteps(MoraSolver solver, PetscInt steps);
MORA_EXTERN PetscErrorCode MoraSolverSetTolerance(MoraSolver solver, PetscReal tolerance);
/* -atol */
MORA_EXTERN PetscErrorCode MoraSolverSetAbsoluteTolerance(MoraSolver solver, PetscReal tolerance);
MORA_EXTERN PetscErrorCode MoraSolverSetFromOptions(MoraSolver solver);
MORA_EXTERN PetscErrorCode MoraSolverAddObserver(MoraSolver solver, MoraObserver observer,
                                                 void *context);

MORA_EXTERN PetscErrorCode MoraSolverSetUp(MoraSolver solver);
/* The first call finds the state at t = 0, or the steady solution; each later one takes a step. */
MORA_EXTERN PetscErrorCode MoraSolverStep(MoraSolver solver);
/* Steps while the status is MORA_RUNNING. A computation that fails is a status, not an error. */
MORA_EXTERN PetscErrorCode MoraSolverSolve(MoraSolver solver);
/* `reason` says why, when and where it failed. Either output may be null. */
MORA_EXTERN PetscErrorCode MoraSolverGetStatus(MoraSolver solver, MoraStatus *status,
                                               const char **reason);
MORA_EXTERN PetscErrorCode MoraSolverGetTime(MoraSolver solver, PetscReal *t);

/* The estimate of the largest error so far; NaN if mesh and steps are fixed and no tolerance is
 * set. */
MORA_EXTERN PetscErrorCode MoraSolverGetErrorEstimate(MoraSolver solver, PetscReal *estimate);

/* The solution at n points, x[point * dimension + axis], as values[point * components + component].
   The time must lie in the last step. Every rank passes the same points and gets all values. */
MORA_EXTERN PetscErrorCode MoraSolverEvaluate(MoraSolver solver, PetscReal t, PetscInt n,
                                              const PetscReal x[], PetscReal values[]);

/* Checkpoints of a problem in time. Save between steps; the file is replaced whole or not at all.
   Load into a solver for the same problem and settings, on any number of ranks, and step on.
   A damaged or foreign file is bad input. */
MORA_EXTERN PetscErrorCode MoraSolverSave(MoraSolver solver, const char *path);
MORA_EXTERN PetscErrorCode MoraSolverLoad(MoraSolver solver, const char *path);

/* A keeper adds what an observer has gathered to each checkpoint. The same calls write its values
   on saving and fill them on loading; they are collective, with the same values on every rank. */
typedef struct MoraCheckpoint_ *MoraCheckpoint;
typedef PetscErrorCode (*MoraKeeper)(MoraSolver solver, MoraCheckpoint checkpoint, void *context);

MORA_EXTERN PetscErrorCode MoraSolverAddKeeper(MoraSolver solver, MoraKeeper keeper, void *context);
MORA_EXTERN PetscBool      MoraCheckpointIsLoading(MoraCheckpoint checkpoint);
MORA_EXTERN PetscErrorCode MoraCheckpointReals(MoraCheckpoint checkpoint, const char *name,
                                               PetscInt n, PetscReal values[]);
MORA_EXTERN PetscErrorCode MoraCheckpointIntegers(MoraCheckpoint checkpoint, const char *name,
                                                  PetscInt n, PetscInt values[]);

/* PETSc's objects, after MoraSolverSetUp. They are borrowed, and valid until the mesh changes, the
   solver starts over or a checkpoint is loaded. A steady problem has no TS. */
MORA_EXTERN PetscErrorCode MoraSolverGetDM(MoraSolver solver, DM *dm);
MORA_EXTERN PetscErrorCode MoraSolverGetSolution(MoraSolver solver, Vec *coefficients);
MORA_EXTERN PetscErrorCode MoraSolverGetTS(MoraSolver solver, TS *ts);
MORA_EXTERN PetscErrorCode MoraSolverGetSNES(MoraSolver solver, SNES *snes);
MORA_EXTERN PetscErrorCode MoraSolverGetKSP(MoraSolver solver, KSP *ksp);

#endif
