/* Chooses what the user left open of mesh and steps, so that the error meets a tolerance.

   Two things are kept apart. Local indicators steer: the roughness of the spline, and the defect of
   a step. A companion judges: the same problem on the same mesh, with a higher degree and a higher
   order in time, whose distance from the solution estimates the error, accumulation included. If
   that is too large at the end, the indicators get tighter limits and the solver starts over. */
#pragma once
#include "adapt/distance.h"
#include "mesh/roughness.h"
#include "solve/solver.h"

typedef enum {
  MORA_GIVEN,   /* by the user */
  MORA_LAYERED, /* the count of a layer mesh, whose jumps in width would mislead the roughness */
  MORA_SCALED,  /* a number of elements or of equal steps, raised between attempts */
  MORA_FITTED,  /* the axes of a box, fitted to the solution between attempts */
  MORA_MOVING   /* chosen as the run goes */
} MoraFreedom;

#define MORA_TIGHTEST 3e-15 /* below this, an indicator measures rounding errors */
#define MORA_STEEPEST 0.3   /* slope of the widths in a moving mesh */

/* What changes as the solver works. A checkpoint holds all of it. */
typedef struct {
  PetscReal space_tolerance, time_tolerance; /* of the indicators, relative to 1 + size */
  PetscInt  elements[3], steps;              /* where scaled */
  PetscInt  attempts, refits;                /* judged; cut short for a finer box */
  PetscReal previous, last_horizon;          /* of the attempt before; of one abandoned */
  bool      again;                           /* the next step starts over */
  /* Of this attempt: */
  PetscReal estimate, size, roughest;     /* the largest error, |u| and roughness so far */
  PetscReal horizon, horizon_size;        /* the last time within the tolerance; the size then */
  bool      rough;                        /* the start is not smooth */
  bool      unaccompanied;                /* the companion has failed */
  bool      cramped;                      /* the mesh is too coarse, and may not grow */
  PetscReal slope;                        /* of the widths in a moving mesh */
  PetscInt  remeshes, last_remesh;        /* how many, and at which step */
  PetscReal milestone;                    /* the time when the pace was last checked */
  PetscInt  milestone_remeshes, crawling; /* the count then; steps since the pace is hopeless */
} MoraControlState;

/* A time at which data switch, or to which a delay carries that or the start. */
typedef struct {
  PetscReal t;
  bool      rough, inherited; /* the solution jumps; it does so if the start is rough */
} MoraMoment;

typedef struct MoraControl_ {
  MoraSolver       solver;
  MoraArena        arena;
  MoraSettings     settings; /* the user's, with the degree and the scheme chosen */
  MoraFreedom      space, time;
  PetscReal        tolerance;
  bool             estimating; /* otherwise it only helps Newton's method */
  MoraControlState state;
  char          shortfall[MORA_MESSAGE_SIZE]; /* a default tolerance that the user's choices miss */
  MoraRun       companion;
  MoraDistance  distance;
  MoraRoughness roughness;
  PetscReal     inflow[2]; /* the widest element at each end, or 0: see MoraLayers */
  PetscReal     scale;     /* 1 + size, with the state that was inspected last */
  MoraSpace     fitted;    /* for the next attempt in a box */
  MoraSurvey    survey;    /* of the data, if it is estimating */
  MoraMoment   *moments;   /* ascending */
  PetscInt      nmoments;
  PetscReal     settled; /* errors do not count for this long after a rough moment */
  PetscReal     jump;    /* the largest of the data at such a moment */
} * MoraControl;

/* Null if there is nothing to do. */
PetscErrorCode MoraControlCreate(MoraSolver solver, MoraControl *control);
PetscErrorCode MoraControlDestroy(MoraControl *control);
/* Gives the solver the run of a new attempt. */
PetscErrorCode MoraControlBegin(MoraControl control);
/* `advanced`: the solver's run has a new state for its observers. */
PetscErrorCode MoraControlStep(MoraControl control, bool *advanced);

/* The rest is shared by the files of this folder. */

PetscErrorCode MoraControlSolveSteady(MoraControl control);
PetscErrorCode MoraControlAdvance(MoraControl control, bool *advanced);

/* The times whose pulses the run's present mesh must see. */
MoraInterval MoraControlMeshTimes(MoraControl control, MoraRun run);
/* Measures the roughness and the size of the run's u. `excess` is the roughness over its limit. */
PetscErrorCode MoraControlInspect(MoraControl control, MoraRun run, PetscReal tolerance,
                                  PetscReal *excess);
/* A space on a mesh fitted to that roughness; or null, if it would have more than `most` elements.
 */
PetscErrorCode MoraControlRemesh(MoraControl control, PetscReal tolerance, PetscReal growth,
                                 PetscInt most, MoraSpace *space);
/* A finer mesh for the next attempt, scaled or fitted, if the limit on its size allows. */
PetscErrorCode MoraControlEnlarge(MoraControl control, bool *enlarged);
/* Raises the count of a layer mesh to cut an error that is `excess` times too large. */
bool      MoraControlScaleLayers(MoraControl control, PetscReal excess);
PetscInt  MoraControlFewestElements(MoraControl control, int axis);
PetscInt  MoraControlMostElements(MoraControl control);
PetscReal MoraControlThinnest(MoraControl control, PetscReal *widest);

/* Makes the companion, or carries it to the mesh that the solver now has. */
PetscErrorCode MoraControlAccompany(MoraControl control);
PetscErrorCode MoraControlDismiss(MoraControl control);
/* Takes the distance between the two into the estimate, at the time t that the companion has
   reached. That lies within the last step of the solver. */
PetscErrorCode MoraControlCompare(MoraControl control, PetscReal t);

/* At the end of an attempt: lets it stand, fails it, or tightens the limits for another. */
void MoraControlJudge(MoraControl control);
/* After each step: the same if it was the last, or if there is no use in going on. */
PetscErrorCode MoraControlReview(MoraControl control);
PetscErrorCode MoraControlGiveUp(MoraControl control, const char *cause);

PetscErrorCode MoraControlFindMoments(MoraControl control);
/* Does `initial` miss a condition on the values, or jump? */
PetscErrorCode MoraControlStartsRough(MoraControl control, bool *rough);
PetscInt       MoraControlRoughMoments(MoraControl control);
/* The time since a rough moment at or before t; infinite once that has settled. */
PetscReal MoraControlAge(MoraControl control, PetscReal t);
/* Does the error of the state at t count? */
bool MoraControlCounts(MoraControl control, PetscReal t);
/* The tolerance of an indicator for a step, which is wider just after a rough moment. */
PetscReal MoraControlRelaxed(MoraControl control, PetscReal tolerance, PetscReal from,
                             PetscReal to);
/* Where a step from t must end: at the next moment, or at `limit`. */
PetscReal MoraControlNextMoment(MoraControl control, PetscReal t, PetscReal limit);
