/* The inside of a MoraSolver, for the parts of Mora that are built on it. */
#pragma once
#include "adapt/control.h"
#include "discrete/table_ranges.h"
#include "problem/options/own_options.h"

struct MoraSolver_ {
  MPI_Comm        comm;
  MoraModel       model;
  MoraSettings    settings; /* as the user gave them; the run has them complete */
  MoraMeshNotes   notes;
  MoraRun         run;     /* null before the set-up; its space may change from step to step */
  MoraControl     control; /* makes the run and advances it */
  MoraTableRanges ranges;  /* null if no table is a function of an unknown */
  PetscReal       ends[2]; /* where a moving domain was last asked for */
  MoraOwnOptions  options; /* in use if there is a prefix */
  MoraArena       arena;
  bool            observing; /* an observer is being called */
  int             lent;      /* the kinds of object that a program has borrowed */
  PetscInt        nobservers, nkeepers;
  struct {
    MoraObserver call;
    void        *context;
  } * observer;
  struct {
    MoraKeeper call;
    void      *context;
  } * keeper;
};

/* borrowed.c: the SNES, for Mora's own use; and, before a step, what borrowing calls for. */
PetscErrorCode MoraSolverFindSNES(MoraSolver solver, SNES *snes);
PetscErrorCode MoraSolverServeBorrowers(MoraSolver solver);

/* The line of a view that describes a space. */
PetscErrorCode MoraSpaceViewBriefly(MoraSpace space, PetscViewer viewer);
/* Makes settings that were given for another model fit this one, which has other parameters. */
PetscErrorCode MoraSettingsFollow(MoraModel model, MoraSettings *settings);
/* The ends of a moving domain at a time in the last step, or before the set-up those at the start.
 */
PetscErrorCode MoraSolverEvaluateEnds(MoraSolver solver, PetscReal t, PetscReal ends[2]);
/* Refuses a call for values at points unless there is a solution, and they lie in the domain. */
PetscErrorCode MoraSolverCheckPoints(MoraSolver solver, PetscInt n, const PetscReal x[],
                                     const PetscReal values[]);
