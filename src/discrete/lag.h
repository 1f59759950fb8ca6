/* What a run may know of each time at which its form reads the past, and may impose on it. */
#pragma once
#include "formula/program.h"
#include "formula/search/interval.h"

#include <float.h>

typedef enum {
  MORA_LAG_UNTRACKED, /* it differs from place to place, or may jump with the solution */
  MORA_LAG_KNOWN,     /* a function of t */
  MORA_LAG_SOLVED     /* one number, which depends on the solution */
} MoraLagKind;

typedef struct {
  MoraLagKind kind;
  bool        rate;    /* it is du/dt that is read: the term is neutral */
  PetscReal   delay;   /* if that is constant, or else NaN */
  MoraProgram program; /* of a known time */
  /* The time is held strictly inside these bounds, so that a step does not see a jump beyond. */
  MoraInterval window;
  PetscReal    seen; /* a solved time, as the latest residual on this rank had it */
} MoraLag;

static inline PetscErrorCode MoraLagEvaluate(const MoraLag *lag, PetscReal t, PetscReal *time)
{
  *time = t - lag->delay;
  return isnan(lag->delay) ? MoraProgramRunAtTime(lag->program, t, &time) : PETSC_SUCCESS;
}

/* The time that is read at t in place of `time`. A NaN stays. */
static inline PetscReal MoraLagConfine(const MoraLag *lag, PetscReal t, PetscReal time)
{
  if (time >= lag->window.upper)
    time = fmin(nextafter(lag->window.upper, -INFINITY), lag->window.upper - DBL_MIN);
  if (time <= lag->window.lower) time = nextafter(lag->window.lower, INFINITY);
  return time > t ? t : time;
}
