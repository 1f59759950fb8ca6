/* The part of libmora's public interface that the package calls, as cffi reads it. PetscInt and
   MPI_Comm are declared at run time. A test compiles this file behind the real headers. */

/* morabinding.h */
int         MoraInitialize(void);
int         MoraFinalize(void);
int         MoraEnter(void);
int         MoraLeave(void);
const char *MoraErrorExplain(int code, PetscBool *bad_input);
int         MoraGetComm(const int *handle, MPI_Comm *comm, int *rank, int *size);
const char *MoraNameInLaTeX(const char *name);

/* mora.h */
typedef struct MoraProblem_ *MoraProblem;
typedef struct MoraSolver_  *MoraSolver;
typedef int (*MoraObserver)(MoraSolver solver, PetscInt step, double t, void *context);

int MoraProblemCreateFromFile(MPI_Comm comm, const char *path, MoraProblem *problem);
int MoraProblemCreateFromText(const char *name, const char *text, MoraProblem *problem);
int MoraProblemSetParameter(MoraProblem problem, const char *name, const char *formula);
int MoraProblemGetWarnings(MoraProblem problem, PetscInt *n, const char *const **warnings);
int MoraProblemDestroy(MoraProblem *problem);

/* morafunctions.h */
typedef int (*MoraCallback)(PetscInt n, const double *const *arguments, double *values,
                            void *context);
typedef int (*MoraCallbackDerivative)(PetscInt n, const double *const *arguments, PetscInt by,
                                      double *values, void *context);

int MoraProblemSetFunction(MoraProblem problem, const char *name, PetscInt narguments,
                           const char *arguments, MoraCallback function,
                           MoraCallbackDerivative derivative, void *context);
int MoraProblemSetTable(MoraProblem problem, const char *name, PetscInt nrows, PetscInt ncolumns,
                        const char *const *headings, const double *numbers);
int MoraProblemGetParameter(MoraProblem problem, PetscInt k, const char **name,
                            const char **formula);
int MoraProblemGetText(MoraProblem problem, const char **text);

/* moracommand.h */
typedef struct MoraCommand_ *MoraCommand;
typedef void (*MoraReporter)(MoraReportKind kind, const char *label, const char *text,
                             void *context);
typedef void (*MoraProgressMonitor)(double share, double reached, double goal, void *context);
typedef int (*MoraPoll)(void *context);

int MoraCommandCreate(MPI_Comm comm, MoraProblem problem, MoraCommandKind kind,
                      MoraCommand *command);
int MoraCommandDestroy(MoraCommand *command);
int MoraCommandAssign(MoraCommand command, const char *assignment);
int MoraCommandSetOption(MoraCommand command, const char *option, const char *value);
int MoraCommandSetReporter(MoraCommand command, MoraReporter reporter, void *context);
int MoraCommandSetProgressMonitor(MoraCommand command, MoraProgressMonitor monitor, void *context);
int MoraCommandSetPoll(MoraCommand command, MoraPoll poll, void *context);
int MoraCommandSetPollInterval(MoraCommand command, double seconds);
int MoraCommandSetObserver(MoraCommand command, MoraObserver observer, void *context);
int MoraCommandSetDefaultSamples(MoraCommand command, PetscBool wanted);
int MoraCommandRun(MoraCommand command);
int MoraCommandGetStatus(MoraCommand command, MoraStatus *status, const char **reason);
int MoraCommandGetSummary(MoraCommand command, const char **json);
int MoraCommandGetTables(MoraCommand command, PetscInt *n, const char *const **names);
int MoraCommandGetTable(MoraCommand command, const char *table, PetscInt *nrows, PetscInt *ncolumns,
                        const char *const **headings);
int MoraCommandGetColumn(MoraCommand command, const char *table, const char *heading,
                         const double **numbers, const char *const **texts);

/* morasolution.h */
typedef struct MoraSolution_ *MoraSolution;

int MoraSolutionCreate(MoraSolution *solution);
int MoraSolutionDestroy(MoraSolution *solution);
int MoraSolutionSetStart(MoraSolution solution, double t);
int MoraSolutionSetMemory(MoraSolution solution, double bytes);
int MoraSolutionObserve(MoraSolver solver, PetscInt step, double t, void *solution);
int MoraSolutionGetTimes(MoraSolution solution, PetscInt *n, const double **times);
int MoraSolutionGetCoordinates(MoraSolution solution, PetscInt *dimension,
                               const char *const **names, PetscBool *steady);
int MoraSolutionGetUnknowns(MoraSolution solution, PetscInt *n, const char *const **names,
                            PetscInt *nscalars, PetscBool *complex_valued);
int MoraSolutionGetKnots(MoraSolution solution, double t, PetscInt axis, PetscInt *elements,
                         const double **knots);
int MoraSolutionEvaluate(MoraSolution solution, const char *quantity, PetscInt n, const double *t,
                         const double *x, double *values);
