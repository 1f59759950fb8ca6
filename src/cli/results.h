/* All that mora solve gathers from a solver as it goes, and the files that come of it. */
#pragma once
#include "cli/cli.h"
#include "output/frames.h"
#include "output/plots/solution.h"
#include "study/norms.h"

typedef struct {
  Invocation     *invocation;
  MoraSolver      solver;
  MoraSamples     samples;
  MoraSeries      series;
  MoraErrorRecord errors;
  MoraFrames      frames;
  MoraScenes      scenes; /* zeroed without -plot */
} Results;

/* Reads the output options, adds the observers and sets the solver up. `results` starts zeroed. */
PetscErrorCode ResultsSetUp(Invocation *invocation, MoraSolver solver, Results *results);
/* After the run: the report and the files. */
PetscErrorCode ResultsWrite(Results *results);
/* Before the solver is destroyed. */
PetscErrorCode ResultsDestroy(Results *results);
