/* The norms of a spline's error against known functions. */
#pragma once
#include "discrete/sampler.h"

/* In a system, the largest over the unknowns, and for l2 the root of the sum of squares. A complex
   error is a modulus. */
typedef struct {
  PetscReal max, knots, l2;
} MoraErrors;

/* The larger of each; a NaN wins. */
MoraErrors MoraErrorsWorst(MoraErrors a, MoraErrors b);

typedef struct MoraErrorSampler_ *MoraErrorSampler;

/* `exact` has a formula for each component, or is null for 0. */
PetscErrorCode MoraErrorSamplerCreate(MoraModel model, MoraSpace space, const MoraExpr exact[],
                                      MoraErrorSampler *sampler);
PetscErrorCode MoraErrorSamplerDestroy(MoraErrorSampler *sampler);
/* `max` is the supremum, found by zooming in on the largest samples. That work is skipped if it
   could not lift `max` above `known`, a bound that the caller already has. Collective. */
PetscErrorCode MoraErrorSamplerMeasure(MoraErrorSampler sampler, PetscReal t, Vec u,
                                       PetscReal known, MoraErrors *errors);

/* The errors of a solver against `exact`: an observer, with a zeroed MoraErrorRecord as context. */
typedef struct {
  MoraErrors       worst, last; /* over all time levels, and at the latest */
  MoraErrorSampler sampler;
} MoraErrorRecord;

PetscErrorCode MoraErrorRecordObserve(MoraSolver solver, PetscInt step, PetscReal t, void *record);
