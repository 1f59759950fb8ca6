/* One discretisation of a problem, advanced step by step. */
#pragma once
#include "discrete/memory/record.h"
#include "discrete/steady.h"
#include "time/restarts.h"
#include "time/settings.h"
#include "time/tracking.h"

typedef struct MoraRun_ {
  MoraModel    model; /* borrowed */
  MoraSettings settings;
  MoraForm     form;
  MoraSpace    space;
  MoraHistory  history;
  MoraMemories memories; /* null without integrals over the past */
  MoraSystem   system;
  Vec          u;
  TS           ts;     /* one of */
  MoraSteady   steady; /* these two */
  PetscReal    t;
  PetscInt     step; /* -1 before the start */
  MoraStatus   status;
  char         reason[MORA_MESSAGE_SIZE];
  PetscReal    reached, last_dt; /* the end and the size of the latest attempt */
  PetscInt     nstops;           /* adaptive steps end at each of these times */
  PetscReal   *stops;
  MoraRestarts restarts;
  MoraTracker  tracker;      /* null unless there are breaking points to locate */
  PetscReal   *end_mass;     /* of the space, by side, if the form reads it; the form's */
  bool         stuck;        /* it failed only because no adaptive step was short enough */
  bool         smooth_start; /* `initial` is known to fit the boundary values */
} * MoraRun;

/* The settings must be complete. On an error, the caller destroys the run. */
PetscErrorCode MoraRunCreate(MoraModel model, const MoraSettings *settings, MoraSpace space,
                             MoraRun *run);
PetscErrorCode MoraRunDestroy(MoraRun *run);

/* Finds the start, or the steady solution; or takes the next step. After a failure, the run holds
   the last good state. */
PetscErrorCode MoraRunStep(MoraRun run);

/* The same in parts. An attempt that has not failed leaves its result in u, and is then accepted or
   taken back. An adaptive step ends at `limit` or before. */
PetscErrorCode MoraRunAttempt(MoraRun run, PetscReal limit);
PetscErrorCode MoraRunAccept(MoraRun run);
PetscErrorCode MoraRunRetreat(MoraRun run);
/* An attempt at a steady problem from the guess in u; see MoraSteadySolve for `unique`. */
PetscErrorCode MoraRunAttemptFromGuess(MoraRun run, bool unique);

/* Carries a run in time, with its history, to another space on the interval. */
PetscErrorCode MoraRunRemesh(MoraRun run, MoraSpace space);

/* How far the error of the solution may carry a delayed time beyond t. */
PetscReal MoraRunFutureSlack(MoraRun run);

/* Ends the run with this reason. */
void MoraRunFail(MoraRun run, const char *format, ...) __attribute__((format(printf, 2, 3)));
