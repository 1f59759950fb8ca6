/* When mora solve saves its state, and how it resumes. */
#pragma once
#include "cli/cli.h"

typedef struct {
  Invocation *invocation;
  MoraSolver  solver;
  char        path[PETSC_MAX_PATH_LEN + 32];
  PetscReal   interval; /* in seconds, or 0 */
  PetscReal   grace;    /* seconds for a step to end after a signal */
  PetscInt    steps;    /* between checkpoints, or 0 */
  double      last;     /* the time of the last one */
  bool        fresh;
} Checkpoints;

/* Reads the options. */
PetscErrorCode CheckpointsSetUp(Invocation *invocation, MoraSolver solver,
                                Checkpoints *checkpoints);
/* Once the folder is made: loads the checkpoint in it, if there is one. */
PetscErrorCode CheckpointsResume(Checkpoints *checkpoints);
/* Steps to the end, saving on the way. After SIGTERM or SIGINT, `stopped` says so and the solver
   is still running; otherwise it is empty. */
PetscErrorCode CheckpointsSolve(Checkpoints *checkpoints, char stopped[MORA_MESSAGE_SIZE]);
/* Once the results of a run that succeeded are in place. */
void CheckpointsRemove(const Checkpoints *checkpoints);
