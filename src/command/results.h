/* All that mora solve gathers from a solver as it goes, and the files that come of it. */
#pragma once
#include "command/command.h"
#include "output/frames.h"
#include "output/plots/solution.h"
#include "study/norms.h"

typedef struct {
  MoraCommand     command;
  MoraSolver      solver;
  MoraSamples     samples;
  MoraSeries      series;
  MoraErrorRecord errors;
  MoraFrames      frames;
  MoraScenes      scenes; /* zeroed without -plot */
} MoraResults;

/* Reads the output options, adds the observers and sets the solver up. `results` starts zeroed. */
PetscErrorCode MoraResultsSetUp(MoraCommand command, MoraSolver solver, MoraResults *results);
/* After the run: the report and the files. */
PetscErrorCode MoraResultsWrite(MoraResults *results);
/* Before the solver is destroyed. */
PetscErrorCode MoraResultsDestroy(MoraResults *results);
