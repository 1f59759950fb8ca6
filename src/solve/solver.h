/* The inside of a MoraSolver, for the parts of Mora that are built on it. */
#pragma once
#include "discrete/table_ranges.h"
#include "mesh/mesh.h"
#include "time/run.h"

struct MoraSolver_ {
  MPI_Comm             comm;
  MoraModel            model;
  MoraSettings         settings; /* as the user gave them; the run has them complete */
  MoraMeshNotes        notes;
  MoraRun              run;     /* null before the set-up; its space may change from step to step */
  struct MoraControl_ *control; /* null if the user has fixed everything */
  MoraTableRanges      ranges;  /* null if no table is a function of an unknown */
  MoraArena            arena;
  PetscInt             nobservers, nkeepers;
  struct {
    MoraObserver call;
    void        *context;
  } * observer;
  struct {
    MoraKeeper call;
    void      *context;
  } * keeper;
};

/* Replaces the run by one that has not started, with these settings made complete; in `space`,
   or if that is null in the space that they ask for. */
PetscErrorCode MoraSolverBegin(MoraSolver solver, MoraSettings settings, MoraSpace space);
