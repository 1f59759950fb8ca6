/* When mora solve saves its state, and how it resumes. */
#pragma once
#include "command/command.h"

typedef struct {
  MoraCommand command;
  MoraSolver  solver;
  char        path[PETSC_MAX_PATH_LEN + 32]; /* empty if there are to be no checkpoints */
  PetscReal   interval;                      /* in seconds, or 0 */
  PetscReal   grace;                         /* seconds for a step to end after a signal */
  PetscInt    steps;                         /* between checkpoints, or 0 */
  double      last;                          /* the time of the last one */
  bool        fresh;
} MoraCheckpoints;

/* Reads the options. */
PetscErrorCode MoraCheckpointsSetUp(MoraCommand command, MoraSolver solver,
                                    MoraCheckpoints *checkpoints);
/* Once the folder is made: loads the checkpoint in it, if there is one. */
PetscErrorCode MoraCheckpointsResume(MoraCheckpoints *checkpoints);
/* Steps to the end, saving on the way. If the poll asks to stop, `stopped` says so and the solver
   is still running; otherwise it is empty. */
PetscErrorCode MoraCheckpointsSolve(MoraCheckpoints *checkpoints, char stopped[MORA_MESSAGE_SIZE]);
/* Once the results of a run that succeeded are in place. */
void MoraCheckpointsRemove(const MoraCheckpoints *checkpoints);
