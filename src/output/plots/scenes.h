/* What the pictures of a solution show, gathered as a solver passes. The places depend on the
   problem alone, so the mesh may change from step to step. */
#pragma once
#include "output/plots/quantities.h"

enum { MORA_MAX_ZOOMS = 4, MORA_MAX_MAP_POINTS = 401 };

/* A stretch of an axis, [origin + from, origin + to], shown by its distance from the origin. */
typedef struct {
  PetscReal origin, from, to;
} MoraZoom;

typedef struct {
  MoraModel model;
  PetscInt  nzooms[3];
  MoraZoom  zoom[3][MORA_MAX_ZOOMS];
  /* Along each axis through one point, at a few times, and dense in the zooms. */
  MoraSamples profile[3];
  /* Equally spaced. On an interval, over x and t: the whole, then each zoom. In a rectangle, the
     whole at the times of the profiles; in a box, the planes across z, y and x through the point.
     Without a domain, over t: the whole, and then for a lone unknown its past and its present, one
     delay apart. */
  PetscInt    nmaps;
  MoraSamples map[1 + MORA_MAX_ZOOMS];
  /* For the animation, the first map at many times and fewer places; and the scalars beside fields,
     over time. Their model is null if they are not wanted. */
  MoraSamples frames, scalars;
} MoraScenes;

/* Reads -plot_t, -plot_through and -plot_frames. `scenes` starts zeroed. Collective. */
PetscErrorCode MoraScenesSetUp(MoraSolver solver, MoraScenes *scenes);
PetscErrorCode MoraScenesDestroy(MoraScenes *scenes);
/* A MoraObserver. */
PetscErrorCode MoraScenesObserve(MoraSolver solver, PetscInt step, PetscReal t, void *scenes);
/* For a checkpoint, in its present section. */
PetscErrorCode MoraScenesKeep(MoraScenes *scenes, MoraCheckpoint checkpoint);
/* After a failure, shows the last good state in place of the first time not reached. Collective. */
PetscErrorCode MoraScenesCutShort(MoraScenes *scenes, MoraSolver solver);
