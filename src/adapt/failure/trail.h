/* The kind of singularity that a run has met, told from how its steps have collapsed. */
#pragma once
#include "time/run.h"

/* The state of a run when its step had halved once more. */
typedef struct {
  PetscReal dt, size, thinnest; /* the step, the largest coefficient, the width of an element */
} MoraTrailMark;

enum { MORA_MOST_MARKS = 64 }; /* halvings; a step has no digits left by then */

/* The marks since the steps last grew. Zeroed, it is empty. */
typedef struct {
  PetscInt      n;
  MoraTrailMark mark[MORA_MOST_MARKS];
} MoraTrail;

/* Call this after each accepted step. Collective. */
PetscErrorCode MoraTrailFollow(MoraTrail *trail, MoraRun run);

typedef enum {
  MORA_NO_COLLAPSE,
  MORA_BLOW_UP,  /* the solution grows without bound as the steps shrink */
  MORA_SHOCK,    /* it stays bounded, and the elements shrink with the steps */
  MORA_SINGULAR, /* only the steps shrink */
} MoraCollapse;

MoraCollapse MoraTrailDiagnose(const MoraTrail *trail);
