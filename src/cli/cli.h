/* What the commands of the program share. */
#pragma once
#include "output/summary.h"
#include "study/cases/cases.h"

enum { EXIT_DONE = 0, EXIT_FAILED = 1, EXIT_BAD_INPUT = 2 };

/* The words of the command line, sorted before PETSc starts. */
typedef struct {
  const char *command, *path, *stray;
  bool        help, version;
  int         nassignments, npetsc, nverbatim;
  char      **assignment; /* NAME=VALUE */
  char      **petsc;      /* for PetscInitialize */
  char      **verbatim;   /* option, value, option, ...: values that PETSc could take for options */
} Arguments;

bool SortArguments(int argc, char **argv, Arguments *arguments);
void FreeArguments(Arguments *arguments);

typedef struct {
  MPI_Comm    comm;
  Arguments   arguments;
  MoraProblem problem;                    /* with its options in PETSc's database */
  char        folder[PETSC_MAX_PATH_LEN]; /* of the results */
  char        out[PETSC_MAX_PATH_LEN];    /* where to write them; see InvocationMakeFolder */
  json_t     *summary, *given;            /* `given` has the options of the command line */
  json_t     *expected;                   /* patterns for the names of the files to come */
  bool        overwrite;
  double      started;
  int         status; /* of the exit */
} Invocation;

/* Reads the problem, checks the spelling of the options, and begins the summary. With `assign`,
   each NAME=VALUE is applied; a command that takes lists does that itself. */
PetscErrorCode InvocationOpen(Invocation *invocation, bool assign);
PetscErrorCode InvocationClose(Invocation *invocation);
bool           InvocationIsFirst(const Invocation *invocation);
/* Before the folder is made, a command names every file that it may write, by a pattern of the
   shell; and each picture, which is four files. */
void InvocationExpectFile(Invocation *invocation, const char *pattern);
void InvocationExpectPicture(Invocation *invocation, const char *name);
/* Makes the result folder and claims it. Refuses one that another run is using, that holds the
   results of another problem, or in which an expected file would replace one that is not Mora's.
   A command calls this once its input has passed all checks. From then on `out` is a draft folder,
   so that a run that does not finish spoils no earlier result. */
PetscErrorCode InvocationMakeFolder(Invocation *invocation);
/* The refusals for what the folder holds, alone. */
PetscErrorCode InvocationRequireOwnFolder(const Invocation *invocation);
/* Writes summary.json, and puts the draft's files in place of those of the earlier run. A `failure`
   that is not empty is told, makes the exit status 1, and replaces no finished result. */
PetscErrorCode InvocationFinish(Invocation *invocation, const char *failure);
/* The last words alone, with no files: the failure, or else warnings of unused options. */
PetscErrorCode InvocationConclude(Invocation *invocation, const char *failure);
/* The part of InvocationFinish that moves the files. Afterwards `out` is where they are. */
PetscErrorCode InvocationPublish(Invocation *invocation, bool failed);

/* A command over lists of values:

     InvocationOpen(invocation, false);
     InvocationReadCases(invocation, defaults, 1, &cases);
     InvocationRunCases(invocation, cases, &job);            (makes the folder)
     if (!cases->nshards) ... write files from cases->record ...
     InvocationFinishCases(invocation, cases);
     MoraCasesDestroy(&cases);                               (on an error too)

   With `defaults`, the file's `sweep` counts. Each combination makes `nlevels` cases. */
PetscErrorCode InvocationReadCases(Invocation *invocation, bool defaults, PetscInt nlevels,
                                   MoraCases *cases);
PetscErrorCode InvocationRunCases(Invocation *invocation, MoraCases cases, const MoraJob *job);
/* In its place, and as the last act, if `cases->dry`: checks the input and tells what would be
 * done. */
PetscErrorCode InvocationRehearseCases(Invocation *invocation, MoraCases cases, const MoraJob *job);
/* Tells of the cases that failed, then finishes. A shard leaves only its records. */
PetscErrorCode InvocationFinishCases(Invocation *invocation, MoraCases cases);
/* Appends "case 3 (eps = 1e-4)". */
void NameCase(MoraCases cases, PetscInt index, char name[MORA_MESSAGE_SIZE]);

/* A line of the report on standard output, under a label; and a warning on standard error. */
void Report(const Invocation *invocation, const char *label, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void Warn(const Invocation *invocation, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* The lines that say how the problem was understood. */
struct MoraForm_;
void ReportProblem(const Invocation *invocation, struct MoraForm_ *form);

/* Refuses an option that neither Mora nor PETSc nor SLEPc has. */
PetscErrorCode CheckSpelling(MoraProblem problem);
PetscErrorCode WarnOfUnusedOptions(const Invocation *invocation);

PetscErrorCode CommandSolve(Invocation *invocation);
PetscErrorCode CommandSweep(Invocation *invocation);
PetscErrorCode CommandStability(Invocation *invocation);
PetscErrorCode CommandCheck(Invocation *invocation);
