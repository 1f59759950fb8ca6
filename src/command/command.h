/* The inside of a MoraCommand, and what its four kinds share. */
#pragma once
#include "base/csv.h"
#include "command/host.h"
#include "output/summary.h"
#include "problem/options/own_options.h"
#include "study/cases/cases.h"

/* A table in memory, by columns. */
typedef struct {
  PetscInt      nrows, ncolumns;
  const char  **heading;
  PetscReal   **numbers;
  const char ***texts; /* null for a column without text */
} MoraKeptTable;

struct MoraCommand_ {
  MPI_Comm        comm;
  MoraCommandKind kind;
  MoraProblem     problem;
  MoraArena       arena;
  /* Settings. */
  MoraOwnOptions      options;
  int                 nassignments;
  const char        **assignment;                 /* NAME=VALUE */
  char                folder[PETSC_MAX_PATH_LEN]; /* of the results; empty if there is none */
  const MoraHost     *host;                       /* or null */
  MoraReporter        reporter;
  MoraProgressMonitor progress;
  MoraPoll            poll;
  MoraObserver        observer;
  void               *reporter_context, *progress_context, *poll_context, *observer_context;
  double              interval;
  bool                abandons; /* a poll interval is set */
  bool                no_default_samples;
  /* During the run. */
  double  polled, shown; /* when the poll was last asked, and progress told */
  int     stop;          /* the signal with which the poll has asked to stop, or 0 */
  bool    overwrite;
  char    out[PETSC_MAX_PATH_LEN]; /* where files are written; see MoraCommandMakeFolder */
  json_t *given;                   /* the options, without those of the problem file */
  json_t *expected;                /* patterns for the names of the files to come */
  double  started;
  /* Results. */
  MoraStatus     status;
  char           reason[MORA_MESSAGE_SIZE];
  json_t        *summary;
  json_t        *report; /* on the first rank: an array of the texts that a view prints */
  char          *summary_text;
  PetscInt       ntables;
  const char   **table_name;
  MoraKeptTable *table;
  MoraSolver     solver;
};

/* Each kind calls MoraCommandOpen, checks its input, makes the folder, computes and finishes. */
PetscErrorCode MoraCommandRunSolve(MoraCommand command);
PetscErrorCode MoraCommandRunSweep(MoraCommand command);
PetscErrorCode MoraCommandRunStability(MoraCommand command);
PetscErrorCode MoraCommandRunCheck(MoraCommand command);

/* Adds the problem's options, checks the spelling of all, and begins the summary. With `assign`,
   each NAME=VALUE is applied; a command that takes lists does that itself. */
PetscErrorCode MoraCommandOpen(MoraCommand command, bool assign);
/* Completes the summary and publishes the files. A `failure` that is not empty fails the command,
   whose files then replace no finished result. */
PetscErrorCode MoraCommandFinish(MoraCommand command, const char *failure);
/* The end of a command that writes no files: the failure, or else warnings of unused options. */
PetscErrorCode MoraCommandConclude(MoraCommand command, const char *failure);
bool           MoraCommandIsFirst(MoraCommand command);
/* Is -plot given, and is there a folder for the pictures? */
PetscErrorCode MoraCommandWantsPlot(MoraCommand command, bool *wanted);

/* The result folder, in folder/. Without a folder, these do nothing. */

/* Sets `folder` and `out`. */
PetscErrorCode MoraCommandNameFolder(MoraCommand command, const char *folder);
/* Before the folder is made, a command names every file that it may write, by a pattern of the
   shell; and each picture, which is four files. */
void MoraCommandExpectFile(MoraCommand command, const char *pattern);
void MoraCommandExpectPicture(MoraCommand command, const char *name);
/* Refuses a folder that holds the results of another problem, or in which an expected file would
   replace one that is not Mora's. */
PetscErrorCode MoraCommandRequireOwnFolder(MoraCommand command);
/* Makes the folder and claims it, with the same refusals, and one if another run is using it. From
   then on `out` is a draft folder, so that a run that does not finish spoils no earlier result. */
PetscErrorCode MoraCommandMakeFolder(MoraCommand command);
/* Writes summary.json, and puts the draft's files in place of those of the earlier run. Afterwards
   `out` is where they are. */
PetscErrorCode MoraCommandPublish(MoraCommand command, bool failed);

/* Between these two calls the first rank adds the cells of a table. It becomes NAME.csv in the
   folder, and is kept in memory on all ranks. `writer` must stay where it is. Collective. */
typedef struct {
  MoraCSV     csv;
  const char *name;
  char       *bytes; /* of the copy */
  size_t      size;
} MoraTableWriter;

PetscErrorCode MoraCommandOpenTable(MoraCommand command, const char *name, MoraTableWriter *writer);
PetscErrorCode MoraCommandCloseTable(MoraCommand command, MoraTableWriter *writer);

/* Writes a table by `print(object, csv)`, which is called on the first rank. */
#define MoraCommandWriteTable(command, name, print, object)                                        \
  do {                                                                                             \
    MoraTableWriter writer;                                                                        \
                                                                                                   \
    PetscCall(MoraCommandOpenTable(command, name, &writer));                                       \
    if (MoraCommandIsFirst(command)) print(object, &writer.csv);                                   \
    PetscCall(MoraCommandCloseTable(command, &writer));                                            \
  } while (0)

/* A command over lists of values:

     MoraCommandOpen(command, false);
     MoraCommandReadCases(command, defaults, 1, &cases);
     MoraCommandRunCases(command, cases, &job);             (makes the folder)
     if (!cases->nshards) ... write tables from cases->record ...
     MoraCommandFinishCases(command, cases);
     MoraCasesDestroy(&cases);                              (on an error too)

   With `defaults`, the file's `sweep` counts. Each combination makes `nlevels` cases. */
PetscErrorCode MoraCommandReadCases(MoraCommand command, bool defaults, PetscInt nlevels,
                                    MoraCases *cases);
PetscErrorCode MoraCommandRunCases(MoraCommand command, MoraCases cases, const MoraJob *job);
/* For -dry_run, in place of running and finishing: checks the input and reports the plan. */
PetscErrorCode MoraCommandRehearseCases(MoraCommand command, MoraCases cases, const MoraJob *job);
/* Reports the cases that failed, then finishes. A shard leaves only its records. */
PetscErrorCode MoraCommandFinishCases(MoraCommand command, MoraCases cases);

/* The report. These act on the first rank, and are not collective. */
void MoraReportText(MoraCommand command, MoraReportKind kind, const char *label, const char *text);
void MoraReport(MoraCommand command, const char *label, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void MoraWarn(MoraCommand command, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* A warning that also fails the command, though its numbers are good. Every rank calls this. */
void MoraWarnAndFail(MoraCommand command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void MoraReportProgress(MoraCommand command, PetscReal share, PetscReal reached, PetscReal goal);

/* What the poll asks for, if it is time to ask. A request to stop stands. Not collective. */
int MoraCommandPoll(MoraCommand command);
/* Lets the poll stop the work half-way, if the caller wants that; or no longer. */
void MoraCommandAllowInterrupts(MoraCommand command, bool allowed);

/* The host's functions, which do nothing if there is no host. */
void MoraCommandSetLastWords(MoraCommand command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void MoraCommandHold(MoraCommand command, MoraHold hold);

/* Refuses an option that neither Mora nor PETSc nor SLEPc has. */
PetscErrorCode MoraCheckSpelling(MoraCommand command);
PetscErrorCode MoraWarnOfUnusedOptions(MoraCommand command);
