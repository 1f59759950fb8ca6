/* Many computations on one problem, dealt out to teams of ranks, dearest first. Each finished case
   is on disk at once, and a later run computes only what is missing. What a case computes is left
   to a MoraJob; command/command.h shows how a command uses this. */
#pragma once
#include "study/cases/combinations.h"
#include "study/cases/records.h"
#include "study/cases/teams.h"

typedef struct MoraCases_ *MoraCases;

/* What a job is handed. The case's values are in `problem` and in PETSc's options, so a model or a
   solver that is created and set from the options now is that of the case. */
typedef struct {
  MPI_Comm    comm; /* of the team */
  MoraProblem problem;
  MoraCases   cases;
  PetscInt    index, level;               /* index = combination * nlevels + level */
  json_t     *record;                     /* `compute` adds its results; the first rank's count */
  char        failure[MORA_MESSAGE_SIZE]; /* `compute` says here why it failed */
} MoraCase;

/* Each function frees what it made, on an error too. An error in `compute` makes the case
   "refused", with the error's message; the other cases go on. */
typedef struct {
  const char *name; /* records of other jobs are not reused */
  /* Optional and quick, on PETSC_COMM_SELF: the work, in about the unit of one coefficient taken
     through one step. */
  PetscErrorCode (*estimate)(MoraCase *one, void *context, PetscReal *cost);
  /* Makes the refusals that `compute` would make, without computing. */
  PetscErrorCode (*check)(MoraCase *one, void *context);
  PetscErrorCode (*compute)(MoraCase *one, void *context);
  /* Optional, with the case applied: does this stored record lack something that `compute` now
     finds? It then counts as missing. */
  PetscErrorCode (*lacks)(const json_t *record, bool *lacking);
  void *context;
} MoraJob;

/* From within `compute`: this share of the case is done. Moves the progress bar; not collective. */
void MoraCaseProgress(MoraCase *one, double share);

struct MoraCases_ {
  MoraCombinations combinations;
  PetscInt         nlevels, n; /* cases for each combination, and in all */
  /* After MoraCasesRun, on the first rank only: for each case what `compute` recorded, with its
     "status" (ok, failed or refused), "message" unless it is ok, and "seconds". Null if missing. */
  json_t **record;
  /* After MoraCasesRun, on all ranks. The last two count only this shard's cases. */
  PetscInt nreused, ncomputed, nfailed, nmissing;
  PetscInt ndamaged; /* records that were passed over; after MoraCasesPlan, on the first rank */
  /* -shard I/N computes only the I-th of N parts; -merge nothing; -fresh revokes the records. */
  PetscInt  shard, nshards; /* 0 without the option */
  PetscBool merge, fresh;
  PetscBool dry; /* -dry_run: the cases are to be planned only, so each team is one rank */
  /* Optional. The first rank is told which share of the work is done. Every rank is asked before
     each case whether to stop, and a team follows its first rank; the cases left are missing. */
  void (*show)(MoraCases cases, double share);
  bool (*is_stopped)(MoraCases cases);
  void *context;
  /* Private: */
  MoraArena arena;
  MoraLists lists;
  MoraTeams teams;
  uint64_t  digest;       /* of what all cases share, for keys of format 1 */
  PetscInt  ntodo, *todo; /* dearest first */
  double   *cost;         /* by case */
  double    total, spent; /* the costs of `todo`, and of those reported */
  PetscInt  nfinished;    /* teams that have reported their end */
  double    polled;       /* when the first rank last looked for reports */
  PetscInt  nwatched;     /* options, for the warning about unused ones */
  char    **watched;      /* with their dash */
  int      *used;
};

/* Reads the lists, -ranks_per_case, -shard, -merge and -fresh. The lists' contents are borrowed.
   All these functions are collective. On an error, the caller destroys the cases. */
PetscErrorCode MoraCasesCreate(MPI_Comm comm, MoraProblem problem, const MoraLists *lists,
                               PetscInt nlevels, MoraCases *cases);
PetscErrorCode MoraCasesDestroy(MoraCases *cases);
/* Finds what the folder's records lack, and refuses input that is bad for every case. With a
   null folder, no records are read or stored. */
PetscErrorCode MoraCasesPlan(MoraCases cases, const MoraJob *job, const char *folder);
PetscErrorCode MoraCasesRun(MoraCases cases, const MoraJob *job, const char *folder);

/* Not collective: */

/* Puts the values of a case in the problem and in PETSc's options. */
PetscErrorCode MoraCasesApply(MoraCases cases, PetscInt index);
/* The value of swept name k in a case. */
const MoraChoice *MoraCasesChoice(MoraCases cases, PetscInt index, PetscInt k);
/* "ok", "failed", "refused" or "missing"; on the first rank. */
const char *MoraCasesStatus(MoraCases cases, PetscInt index);
/* A number of a record, or NaN; on the first rank. */
PetscReal MoraCasesNumber(MoraCases cases, PetscInt index, const char *key);
/* Appends "eps = 1e-4, degree = 2", of the names that vary. */
void MoraCasesDescribe(MoraCases cases, PetscInt index, char text[MORA_MESSAGE_SIZE]);

/* For the files of this folder: */

/* Applies the case, and makes what its job is handed. */
PetscErrorCode MoraCaseBegin(MoraCases cases, MPI_Comm comm, PetscInt index, MoraCase *one);
/* Swallows an error that the whole team has; one that only some of its ranks have is raised. */
PetscErrorCode MoraCasesContain(MoraCases cases, PetscErrorCode code);

/* All that changes the result of a case, which has been applied, as a new JSON string. */
json_t *MoraCasesKey(MoraCases cases, const MoraJob *job, PetscInt index);
/* The same as records of format 1 have it, and the part of that which all cases share. */
json_t  *MoraCasesKeyFormat1(MoraCases cases, const MoraJob *job, PetscInt index);
uint64_t MoraCasesDigestFormat1(MoraCases cases);
/* Revokes the folder's records of the cases that are to be computed. On the first rank. */
PetscErrorCode MoraCasesRevoke(MoraCases cases, const MoraJob *job, MoraJournal *journal);

/* Notes which options the last case read. */
PetscErrorCode MoraCasesNoteOptions(MoraCases cases);
/* Marks as used on every rank the options that some case read. Collective. */
PetscErrorCode MoraCasesShareOptions(MoraCases cases);
