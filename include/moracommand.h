/* Mora: all that the program does, as an object. A command solves, checks, sweeps or analyses a
   problem once. It keeps its summary and its tables, and writes result files if it has a folder. */
#ifndef MORACOMMAND_H
#define MORACOMMAND_H

#include <mora.h>

/* Every rank makes the same calls. Only MoraCommandRun and MoraCommandView communicate. */
typedef struct MoraCommand_ *MoraCommand;

typedef enum {
  MORA_COMMAND_SOLVE,
  MORA_COMMAND_SWEEP,
  MORA_COMMAND_STABILITY, /* needs SlepcInitialize */
  MORA_COMMAND_CHECK
} MoraCommandKind;
MORA_EXTERN const char *const MoraCommandKinds[]; /* their names, then null */

/* The command keeps the problem alive, and leaves it as it found it. */
MORA_EXTERN PetscErrorCode MoraCommandCreate(MPI_Comm comm, MoraProblem problem,
                                             MoraCommandKind kind, MoraCommand *command);
MORA_EXTERN PetscErrorCode MoraCommandDestroy(MoraCommand *command);

/* Settings, before MoraCommandRun. */

/* NAME=VALUE or NAME=LIST, as on the command line. A list makes a stability analysis a chart. */
MORA_EXTERN PetscErrorCode MoraCommandAssign(MoraCommand command, const char *assignment);
/* Any option of the program, such as "-tol" and "1e-8"; a flag has a null value. A command has an
   options database of its own, so this reaches no other object. It wins over the problem's. */
MORA_EXTERN PetscErrorCode MoraCommandSetOption(MoraCommand command, const char *option,
                                                const char *value);
/* Takes over the options in PETSc's database that have the prefix, or all if there is none. */
MORA_EXTERN PetscErrorCode MoraCommandSetFromOptions(MoraCommand command);
MORA_EXTERN PetscErrorCode MoraCommandSetOptionsPrefix(MoraCommand command, const char *prefix);
MORA_EXTERN PetscErrorCode MoraCommandGetOptionsPrefix(MoraCommand command, const char **prefix);
/* The folder for results, checkpoints and the records of cases; -out overrides it. Without a
   folder, no file is written. */
MORA_EXTERN PetscErrorCode MoraCommandSetFolder(MoraCommand command, const char *folder);

typedef enum {
  MORA_REPORT_LINE,    /* a line under a label; an empty label continues the last one */
  MORA_REPORT_TABLE,   /* several lines, each with its line end */
  MORA_REPORT_WARNING, /* these two have an empty label */
  MORA_REPORT_FAILURE
} MoraReportKind;

/* Is given the program's report piece by piece, on the first rank. */
typedef void (*MoraReporter)(MoraReportKind kind, const char *label, const char *text,
                             void *context);
/* Is told on the first rank which share of the work is done. `reached` and `goal` are times in a
   solve, and otherwise numbers of cases. */
typedef void (*MoraProgressMonitor)(PetscReal share, PetscReal reached, PetscReal goal,
                                    void *context);
/* Is asked on every rank, after each step of a solve and before each case. It returns 0 to go on,
   SIGUSR1 to save a checkpoint and go on, or another signal's number, such as SIGINT, to stop. */
typedef int (*MoraPoll)(void *context);

MORA_EXTERN PetscErrorCode MoraCommandSetReporter(MoraCommand command, MoraReporter reporter,
                                                  void *context);
MORA_EXTERN PetscErrorCode MoraCommandSetProgressMonitor(MoraCommand         command,
                                                         MoraProgressMonitor monitor,
                                                         void               *context);
MORA_EXTERN PetscErrorCode MoraCommandSetPoll(MoraCommand command, MoraPoll poll, void *context);
/* The poll is then asked, and progress told, no more often than once in these seconds. The poll is
   asked within steps, steady solves, cases and analyses too, which a stop then abandons. */
MORA_EXTERN PetscErrorCode MoraCommandSetPollInterval(MoraCommand command, PetscReal seconds);
/* Without them, a solve has the table "solution" only if it has a folder or an -at_ option. */
MORA_EXTERN PetscErrorCode MoraCommandSetDefaultSamples(MoraCommand command, PetscBool wanted);
/* For the solver of MORA_COMMAND_SOLVE. */
MORA_EXTERN PetscErrorCode MoraCommandSetObserver(MoraCommand command, MoraObserver observer,
                                                  void *context);

/* Bad input is an error. A computation that fails or is stopped is a status. A command runs once,
   and not from within a callback of another. */
MORA_EXTERN PetscErrorCode MoraCommandRun(MoraCommand command);

/* Results. They are on every rank, and belong to the command. Of several outputs, any may be null.
 */

/* MORA_RUNNING until the command has run. */
MORA_EXTERN PetscErrorCode MoraCommandGetStatus(MoraCommand command, MoraStatus *status,
                                                const char **reason);
/* Writes the report to an ASCII viewer; null stands for standard output. */
MORA_EXTERN PetscErrorCode MoraCommandView(MoraCommand command, PetscViewer viewer);
/* The text of summary.json. */
MORA_EXTERN PetscErrorCode MoraCommandGetSummary(MoraCommand command, const char **json);
/* A value of the summary, by a path such as "error_max", "monitor_last.mass" or "roots.0.re". What
   is no number gives NaN, but true and false give 1 and 0; what is no string gives a null text. */
MORA_EXTERN PetscErrorCode MoraCommandGetValue(MoraCommand command, const char *path,
                                               PetscReal *number, const char **text);

/* The tables are the CSV files of the program, named without ".csv": "solution", "monitors",
   "table" and so on. */
MORA_EXTERN PetscErrorCode MoraCommandGetTables(MoraCommand command, PetscInt *n,
                                                const char *const *names[]);
MORA_EXTERN PetscErrorCode MoraCommandGetTable(MoraCommand command, const char *table,
                                               PetscInt *nrows, PetscInt *ncolumns,
                                               const char *const *headings[]);
/* A cell that holds no number is NaN among the numbers, and one that holds no text is null among
   the texts. If no cell of the column holds text, `texts` itself is null. */
MORA_EXTERN PetscErrorCode MoraCommandGetColumn(MoraCommand command, const char *table,
                                                const char *heading, const PetscReal *numbers[],
                                                const char *const *texts[]);

/* The solver of MORA_COMMAND_SOLVE in its last state, borrowed. */
MORA_EXTERN PetscErrorCode MoraCommandGetSolver(MoraCommand command, MoraSolver *solver);
/* Where the files are, which after a failure may be a subfolder; empty if there are none. */
MORA_EXTERN PetscErrorCode MoraCommandGetFolder(MoraCommand command, const char **folder);

#endif
