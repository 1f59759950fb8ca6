/* Two discretisations side by side. A companion solves the problem of a run on a finer
   discretisation, and follows the run from mesh to mesh. Their distance estimates the run's error.

   Error control raises the orders or refines a box (estimate.c), and the double-mesh principle
   halves elements and steps (study/double_mesh.c). Stability compares roots, and needs only the
   finer settings. */
#pragma once
#include "adapt/box/distance.h"
#include "discrete/transfer.h"
#include "space/knot_insertion.h"
#include "time/run.h"

/* How a finer discretisation differs from a given one. */
typedef struct {
  PetscInt degree, continuity; /* are added to those of the splines */
  int      bisections;         /* of every element and step; at most 1 for a companion */
  PetscInt
       radau_stages;    /* if not 0, the steps are not bisected, but adaptive ones of this scheme */
  bool same_quadrature; /* otherwise the rule is the default for the new degree */
  const MoraMesh *mesh; /* by axis, in place of those of a box; or null */
} MoraRefinement;

/* The settings must be complete. */
MoraSettings MoraSettingsRefine(MoraSettings settings, MoraRefinement refinement);

/* Starts zeroed. All functions are collective. */
typedef struct {
  MoraRun   run;
  MoraSpace coarse; /* the space that it follows */
  /* Private: */
  MoraSpace       common;    /* the degree of `coarse` on the mesh of `run` */
  MoraBisection   bisection; /* from `coarse` to `common`; null if they are the same */
  Vec             lifted;    /* in `common` */
  MoraDistance    distance;  /* on an interval */
  MoraBoxDistance box;       /* in its place; its last measurement may be examined */
  MoraTransfer    embedding; /* from `coarse` to the space of `run`; made at the first need */
  MoraStep        guide;     /* a step of the run that it follows, in its own space */
} MoraCompanion;

/* Makes the run, which has not started, on the refinement of `coarse` and `settings`. If there is a
   run already, carries it there with its history. */
PetscErrorCode MoraCompanionFollow(MoraCompanion *companion, MPI_Comm comm, MoraModel model,
                                   MoraSettings settings, MoraSpace coarse,
                                   MoraRefinement refinement);
/* Call this after replacing the run, as a checkpoint does. */
PetscErrorCode MoraCompanionReconnect(MoraCompanion *companion, MPI_Comm comm);
PetscErrorCode MoraCompanionDestroy(MoraCompanion *companion);

/* Finds the start, or takes one step that ends at `limit` or before. See the run's status. */
PetscErrorCode MoraCompanionStep(MoraCompanion *companion, PetscReal limit);
/* Attempts the start or the trial step of the run that it follows, with which it must be level.
   That step is its first guess, and it has no error test. If its equations cannot be solved, it is
   shorter. */
PetscErrorCode MoraCompanionShadow(MoraCompanion *companion, MoraRun followed);

/* The spline u of the coarse space, exactly, with its own degree on the companion's mesh. */
PetscErrorCode MoraCompanionLift(const MoraCompanion *companion, Vec u, Vec lifted);
/* By unknown, the distance from the run that it follows, within the latest attempt of each. */
PetscErrorCode MoraCompanionMeasure(MoraCompanion *companion, MoraRun followed, PetscReal t,
                                    MoraLeftOut left_out, MoraDifference difference[]);
