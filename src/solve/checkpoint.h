/* The parts of a solver in a checkpoint. Each function saves or loads, and is collective. */
#pragma once
#include "base/checkpoint.h"
#include "solve/solver.h"

/* Refuses the checkpoint of another problem, or of other numerical options. */
PetscErrorCode MoraKeepIdentity(MoraCheckpoint checkpoint, MoraSolver solver);
/* Once the solver's run is loaded: refuses it if the settings now ask for another mesh. */
PetscErrorCode MoraKeepRequireMesh(MoraCheckpoint checkpoint, MoraSolver solver);
/* Refuses a checkpoint that was saved under other decisive ones among these options, an object of
   names without their dash. For a program that knows all its options to be meant for the solver. */
PetscErrorCode MoraKeepOptions(MoraCheckpoint checkpoint, const json_t *options);

/* On loading, `run` is a run of the same model and scheme, and is replaced. A TS type with state
   beyond the history composes "MoraKeep_C", a function of the TS and the checkpoint. */
PetscErrorCode MoraKeepRun(MoraCheckpoint checkpoint, MPI_Comm comm, const char *name,
                           MoraRun *run);
