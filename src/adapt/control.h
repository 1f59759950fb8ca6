/* Error control: chooses what the user left open of mesh and steps, so that the error of each
   unknown is within the tolerance, as tolerance.h defines it.

   Local error indicators choose the mesh and the steps: the roughness of the spline, and the defect
   of a step. A second solution of higher order, the companion, estimates the global error. That
   estimate tightens the local tolerances as the run goes. If it is too large all the same, the run
   starts over with tighter ones. Each such run is an attempt. */
#pragma once
#include "adapt/box/singularities.h"
#include "adapt/companion.h"
#include "adapt/failure/trail.h"
#include "adapt/tolerance.h"
#include "adapt/transport/bands.h"
#include "mesh/knot_velocity.h"
#include "mesh/mesh.h"
#include "mesh/roughness.h"

/* How the mesh, or the steps, are chosen. Each kind is more flexible than those before it. */
typedef enum {
  MORA_GIVEN,   /* by the user */
  MORA_LAYERED, /* the count of a layer mesh, whose jumps in width would mislead the roughness */
  MORA_SCALED,  /* a number of elements or of equal steps, raised between attempts */
  MORA_MOVING   /* chosen as the run goes */
} MoraFreedom;

/* The share of the tolerance that each local indicator gets at first. The errors in space and in
   time add up, and the rest is left for their accumulation. */
#define MORA_FIRST_SHARE 0.3
#define MORA_TIGHTEST    3e-15 /* below this, an indicator measures rounding errors */
#define MORA_STEEPEST    0.3   /* slope of a moving mesh; neighbours then differ by about a third */
#define MORA_BOX_MARGIN  4     /* a new mesh of a box is so many times better than it need be */
#define MORA_SAME_TIME   1e-12 /* times this close, relatively, differ only by rounding */

enum { MORA_USUAL_OUTPUTS = 10 }; /* times of results, without -at_t */

/* Data that change within less than the domain's length over this make the solution nearly
   singular, on the scale of the elements around them. */
#define MORA_SHARP_DATA 200

/* What changes as the solver works. A checkpoint holds all of it. */
typedef struct {
  PetscReal space_tolerance, time_tolerance; /* of the local indicators, relative to the scales */
  PetscInt  elements[3], steps;              /* where they are scaled */
  PetscInt  attempts;                        /* that have been judged */
  PetscReal previous;                        /* the excess of the attempt before */
  PetscReal last_horizon;                    /* of the last attempt that was abandoned */
  bool      again;                           /* the next step starts over */
  /* Of this attempt: */
  PetscReal estimate, size; /* the largest error and modulus so far, of any unknown */
  PetscReal at_steps;       /* that error at the ends of steps alone */
  PetscReal roughest;       /* the largest roughness so far, relative to the scales */
  PetscReal steered;        /* the largest error so far, over the tolerance times the scales */
  PetscReal horizon, horizon_size; /* the last time at which that was within 1; the size then */
  PetscReal standing;              /* the error at the end of the last step, in the same units */
  PetscReal space_cut, time_cut;   /* the local tolerances are divided by these; see feedback.c */
  PetscReal noise;   /* the share of the tolerance that the steps need for the errors of the mesh */
  PetscReal held_dt; /* the steps have not doubled from this size */
  PetscInt  held_since, failed_leaps; /* since that step; see attempt.c */
  bool      leaping;                  /* the last step was a leap */
  PetscInt  votes;                    /* for more stages; see orders.c */
  bool      rough;                    /* the start is not smooth */
  bool      unaccompanied;            /* the companion has failed */
  bool      cramped;                  /* the mesh is too coarse, and may not grow */
  PetscReal slope;                    /* of the widths in a moving mesh */
  PetscInt  remeshes, last_remesh;    /* how many, and at which step the last was */
  PetscReal milestone;                /* the time when the pace was last checked */
  PetscInt  milestone_remeshes;       /* the number of remeshes then */
  PetscInt  crawling;                 /* steps since the pace became too slow to reach the end */
  bool      following;                /* the knots move with the fronts; see motion.c */
  PetscReal resting_pace;  /* by how much a step changed the solution before they set out */
  PetscInt  slow_steps;    /* in a row that did little better */
  PetscInt  resting_until; /* this step */
  PetscReal singular,
      place[3];        /* the largest error at a singularity in a box, if too large; where */
  PetscReal elsewhere; /* the largest error away from those */
} MoraControlState;

/* A time at which the data jump, or to which the delays carry such a time or the start. */
typedef struct {
  PetscReal t;
  bool      jumps;      /* the solution itself jumps there */
  bool      from_start; /* it stems from t = 0, so the solution jumps if the start is rough */
} MoraBreakingPoint;

typedef struct MoraControl_ {
  /* The caller's: */
  MPI_Comm            comm;
  MoraModel           model;
  const MoraSettings *given; /* as the user gave them */
  MoraRun            *run;   /* replaced at each attempt */
  MoraMeshNotes      *notes; /* about the mesh of that run */
  /* Its own: */
  MoraArena        arena;
  MoraSettings     settings; /* the user's, with the degree and the scheme chosen */
  MoraFreedom      space, time;
  PetscReal        tolerance; /* the relative one */
  MoraTolerance    unknowns;
  bool             estimating; /* if not, all is given; it may still help Newton's method */
  MoraControlState state;
  char             shortfall[MORA_MESSAGE_SIZE]; /* warns of a missed default tolerance */
  MoraCompanion    companion;
  MoraDifference  *difference; /* by unknown, of the last comparison */
  MoraRoughness    roughness;  /* relative to the scales */
  PetscReal answered; /* the roughness that the last pass in a box refined for; 0 once it is met */
  MoraSingularities  singularities; /* in a box, by that roughness */
  MoraSurvey         survey;        /* of the data, if it is estimating */
  MoraSurvey         start;         /* of `initial` alone, in a box that adapts */
  MoraRays           rays;          /* if both the mesh and the steps adapt */
  MoraBreakingPoint *breaking;      /* ascending */
  PetscInt           nbreaking;
  PetscReal          settled; /* errors do not count for this long after a jump of the solution */
  PetscReal          jump;    /* the largest jump of the data */
  PetscInt           tiny_steps; /* in a row */
  MoraKnotVelocity   velocity;   /* for this step, if the knots are following */
  bool               lent_ts; /* a program holds the TS, whose interpolation needs knots at rest */
  MoraTrail          trail;
  bool salvaging;   /* the end is out of reach, and this attempt stops while its results hold */
  bool left_behind; /* within a step, the companion is still on an earlier mesh */
} * MoraControl;

/* The model, the settings, `run` and `notes` must outlive the control. It puts a run that has not
   started into `run`, and may replace that at any step; the caller destroys the last one. */
PetscErrorCode MoraControlCreate(MPI_Comm comm, MoraModel model, const MoraSettings *given,
                                 MoraRun *run, MoraMeshNotes *notes, MoraControl *control);
PetscErrorCode MoraControlDestroy(MoraControl *control);
/* `advanced`: the run has a new state. */
PetscErrorCode MoraControlStep(MoraControl control, bool *advanced);
/* Does the error of the state at t count? It does not just after a jump of the solution. */
bool MoraControlCounts(MoraControl control, PetscReal t);
/* The number of breaking points at which the solution jumps. */
PetscInt MoraControlCountJumps(MoraControl control);

/* The rest is shared by the files of this folder. */

static inline bool MoraControlAdaptsBox(MoraControl control)
{
  return control->space == MORA_MOVING && control->model->scope.dim > 1;
}

/* control.c: replaces the run by that of a new attempt. */
PetscErrorCode MoraControlBegin(MoraControl control);

/* orders.c: sets those that the user left open, by the local tolerances of an attempt. */
void MoraControlChooseOrders(MoraControl control);
/* The share of the local tolerance that the run's steps get with their present stages. */
PetscReal MoraControlShareInTime(MoraControl control);
/* After a step, may change the stages in the run's settings. A remeshing puts that into effect. */
PetscErrorCode MoraControlChooseStages(MoraControl control, bool *changed);

/* steady.c and step.c */
PetscErrorCode MoraControlSolveSteady(MoraControl control);
PetscErrorCode MoraControlAdvance(MoraControl control, bool *advanced);
/* Sets the size of the next adaptive step of the run or of its companion, and limits its error. */
PetscErrorCode MoraControlPrepareStep(MoraControl control, MoraRun run, PetscReal share);
/* Allows a step of size dt this share of the local tolerance. */
PetscErrorCode MoraControlLimitError(MoraControl control, MoraRun run, PetscReal dt,
                                     PetscReal share);

/* attempt.c: MoraRunAttempt, with the size and the tolerance of the step set. The step may be a
   `repeated` one, even because the companion has `objected`. */
PetscErrorCode MoraControlAttempt(MoraControl control, bool repeated, bool objected);

/* The global errors in one step, over what the tolerance allows. */
typedef struct {
  PetscReal within, end;
} MoraStepErrors;

typedef enum { MORA_NO_OBJECTION, MORA_TOO_LONG, MORA_TOO_COARSE } MoraObjection;

/* follow.c: where Mora chooses the steps, the companion takes the run's trial step too. If it
   objects, it has gone back, and the run must do so. For a step too long, the run's `last_dt` is
   then shorter. */
PetscErrorCode MoraControlVerify(MoraControl control, bool may_object, MoraObjection *objection);
/* Beside other steps: after each, lets the companion catch up if that is due; and does so now. */
PetscErrorCode MoraControlFollow(MoraControl control);
PetscErrorCode MoraControlCatchUp(MoraControl control);

/* feedback.c: has the trial step broken a tolerance that held `before`, and could a better one keep
 * it? */
bool MoraControlMayMend(MoraControl control, const MoraControlState *before, MoraStepErrors errors);
/* Tightens the local tolerances for that one. */
MoraObjection MoraControlMend(MoraControl control, MoraStepErrors errors);
/* Adjusts them after a step that stands. */
void MoraControlSteer(MoraControl control, MoraStepErrors errors);

/* remesh.c: the times whose pulses the run's present mesh must see. */
MoraInterval MoraControlMeshTimes(MoraControl control, MoraRun run);
/* Measures the roughness and the size of the run's u. `excess` is the roughness over its limit. */
PetscErrorCode MoraControlInspect(MoraControl control, MoraRun run, PetscReal tolerance,
                                  PetscReal *excess);
/* The roughness alone, of a spline u in any space. */
PetscErrorCode MoraControlInspectIn(MoraControl control, MoraSpace space, Vec u,
                                    PetscReal tolerance, PetscReal *excess);
/* A space fitted to that roughness, in which no element is more than `growth` times as wide as
   before; or null, if its size would exceed `most`. */
PetscErrorCode MoraControlRemesh(MoraControl control, PetscReal tolerance, PetscReal growth,
                                 PetscInt most, MoraSpace *space);
/* That size: the elements of an interval, or the functions of a box. */
PetscInt MoraControlSizeOf(MoraSpace space);
/* Scales the mesh of the next attempt, if it is of that kind and the limit on its size allows. */
bool MoraControlEnlarge(MoraControl control);
/* The same for a layer mesh, to cut an error that is `excess` times too large. */
bool     MoraControlScaleLayers(MoraControl control, PetscReal excess);
PetscInt MoraControlFewestElements(MoraControl control, int axis, PetscInt degree);
PetscInt MoraControlMostElements(MoraControl control);
/* The least and the greatest width of the run's elements. */
MoraInterval MoraControlWidths(MoraControl control);

/* box/start.c: fits `initial`; in a box, with each jump replaced by a blend of its two sides. */
PetscErrorCode MoraControlFitPieces(MoraControl control, MoraSpace space, Vec u);
/* Lowers the tolerance of the trial step, the first after a jump, if that is a small one. */
PetscErrorCode MoraControlScaleToJump(MoraControl control, PetscReal *tolerance);

/* box/mesh.c: MoraControlRemesh in a box, where it may change the degree too. */
PetscErrorCode MoraControlRemeshBox(MoraControl control, PetscReal tolerance, PetscReal growth,
                                    PetscInt most, MoraSpace *space);
/* May it, or has the user fixed something that rests on the degree? */
bool     MoraControlChoosesDegree(MoraControl control);
PetscInt MoraControlFirstBoxDegree(MoraControl control);
/* The most functions of this degree that are chosen. */
double MoraControlMostInBox(MoraControl control, PetscInt degree);
/* Has a jump in `initial` got all the elements that it may have? */
bool MoraControlIsBoxFull(MoraControl control);
/* The run's meshes, with `density` times the elements, and graded deeper towards what may be
   singular. The caller destroys them. */
PetscErrorCode MoraControlCondense(MoraControl control, PetscReal density, MoraMesh mesh[3]);
/* spaces.c: how much an element may widen in the given pass towards a mesh for one step. */
PetscReal MoraControlGrowth(MoraControl control, int pass);
/* Is the worst element of the start so thin that it holds a jump, and need not be cut
   again? Notes a start that is rough. */
bool MoraControlHasNarrowedJump(MoraControl control, PetscReal tolerance);
/* A space that resolves `initial`; or null, if the run's does. */
PetscErrorCode MoraControlFindFirstSpace(MoraControl control, MoraSpace *space);
/* A space that resolves the run's state with far fewer elements; or null. */
PetscErrorCode MoraControlFindCoarserSpace(MoraControl control, PetscReal tolerance,
                                           MoraSpace *space);

/* motion.c: decides before a step whether the knots follow the fronts. */
PetscErrorCode MoraControlChooseMotion(MoraControl control);
/* If they do, sets those of the run and of its companion in motion for an attempt. */
PetscErrorCode MoraControlMoveKnots(MoraControl control);
/* The longest step up to dt that does not deform the mesh too much. */
PetscReal MoraControlLimitStrain(MoraControl control, PetscReal dt);

/* estimate.c: makes the companion, or carries it to the mesh that the run now has. */
PetscErrorCode MoraControlAccompany(MoraControl control);
/* Takes the distance between the two into the estimate, at a time t that lies within the last
   step of each, or their trial step. `excess` is that error over the allowed one; it may be null.
 */
PetscErrorCode MoraControlCompare(MoraControl control, PetscReal t, PetscReal *excess);

/* verdict.c: accepts a finished attempt, fails it, or tightens the local tolerances for another. */
void MoraControlJudge(MoraControl control);
/* After each step: the same if it was the last, or if there is no use in going on. */
PetscErrorCode MoraControlReview(MoraControl control);

/* failure/causes.c: each fails a run in time, with the cause. The first is told only the symptom.
 */
PetscErrorCode MoraControlGiveUp(MoraControl control, const char *symptom);
void           MoraControlEndAtHorizon(MoraControl control);
void           MoraControlExplainStall(MoraControl control);

/* box/causes.c: what keeps a box from the tolerance, with the remedies; or an empty text. */
void MoraControlExplainBox(MoraControl control, char text[MORA_MESSAGE_SIZE]);

/* breaking_points.c */
PetscErrorCode MoraControlFindBreakingPoints(MoraControl control);
bool           MoraInitialJumps(MoraModel model);
/* Does `initial` miss a condition, or jump? */
PetscErrorCode MoraControlStartsRough(MoraControl control, bool *rough);
/* The time since a jump of the solution at or before t; infinite once that has settled. */
PetscReal MoraControlAge(MoraControl control, PetscReal t);
/* The length of the first step after a jump. */
PetscReal MoraControlFirstAge(MoraControl control);
/* A local tolerance for the step between two times. It is wider just after a jump. */
PetscReal MoraControlRelaxed(MoraControl control, PetscReal tolerance, PetscReal from,
                             PetscReal to);
/* Where a step from t must end: at the next breaking point, or at `limit`. */
PetscReal MoraControlNextStop(MoraControl control, PetscReal t, PetscReal limit);
