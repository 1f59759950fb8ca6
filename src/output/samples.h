/* The solution at chosen places and times, gathered as a solver passes them; and solution.csv. */
#pragma once
#include "base/csv.h"
#include "solve/solver.h"

/* A tensor grid in space and time. It starts as {.model = model, .end = end}. In a domain that
   moves, places that no option has given are fractions of it, and so cover it at every time. */
typedef struct {
  MoraArena  arena;
  MoraModel  model;
  PetscReal  end;      /* of time; 0 for a single state, which has no time */
  PetscInt   count[4]; /* by MORA_X to MORA_T; 1 for what the problem lacks */
  PetscReal *at[4];
  PetscInt   npoints;     /* in space; x runs fastest */
  PetscReal *points;      /* [point][axis] */
  PetscReal *values;      /* [time][point][component] */
  PetscInt  *order, next; /* the times in ascending order, and how many of them are filled */
  bool       given_places;
  PetscReal (*ends)[2]; /* by time, if the places are fractions; else null */
} MoraSamples;

/* Takes the lists from -at_x, -at_y, -at_z and -at_t, where given. */
PetscErrorCode MoraSamplesFromOptions(MoraSamples *samples);
/* Takes the list of one variable from this option, if it is given. */
PetscErrorCode MoraSamplesRead(MoraSamples *samples, int variable, const char *option);
/* Sets the list of one variable to equally spaced values. */
PetscErrorCode MoraSamplesSpread(MoraSamples *samples, int variable, PetscReal from, PetscReal to,
                                 PetscInt count);
/* Allocates the values. A list that is still empty gets a default: equally spaced, or if `follow`
   is not null, as dense as the knots of that space. Collective. */
PetscErrorCode MoraSamplesSetUp(MPI_Comm comm, MoraSpace follow, MoraSamples *samples);
PetscErrorCode MoraSamplesDestroy(MoraSamples *samples);

/* The user's x of point i at time number k, which has been reached. */
PetscReal MoraSamplesPlace(const MoraSamples *samples, PetscInt k, PetscInt i);

/* Fills the samples of a single state. Collective. */
PetscErrorCode MoraSamplesTake(MoraSamples *samples, MoraSpace space, Vec u);
/* A MoraObserver. */
PetscErrorCode MoraSamplesObserve(MoraSolver solver, PetscInt step, PetscReal t, void *samples);
/* For a checkpoint, in its present section. Refuses one that has other places or times. */
PetscErrorCode MoraSamplesKeep(MoraSamples *samples, MoraCheckpoint checkpoint);

/* A row for each place, at the times that were reached. */
void MoraSamplesPrintCSV(const MoraSamples *samples, MoraCSV *csv);
