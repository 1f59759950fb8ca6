/* Points of space and time at which the coefficients of a problem are sampled. */
#pragma once
#include "problem/model.h"

enum { MORA_SAMPLE_POINTS = 64 };
/* A margin that avoids the ends of an interval, where formulas like sin(x)/x and t*log(t) are
   undefined but never needed. */
#define MORA_SAMPLE_MARGIN 1e-4

typedef struct {
  PetscReal at[4][MORA_SAMPLE_POINTS]; /* x, y, z and t */
} MoraSamplePoints;

/* Point i of a low-discrepancy sequence in [0, 1). Each variable has its own sequence. */
PetscReal MoraLowDiscrepancy(int i, int variable);
/* Spreads points over a side or the interior, and over the times [from, to]. The first are the
   corners of that region, moved inwards by the fraction `margin` of each interval. */
void           MoraSamplePointsPlace(MoraModel model, int side, PetscReal from, PetscReal to,
                                     PetscReal margin, MoraSamplePoints *points);
PetscErrorCode MoraSamplePointsEvaluate(const MoraSamplePoints *points, MoraExpr e,
                                        PetscReal values[MORA_SAMPLE_POINTS]);

/* "x = 0.5, t = 1", with those of the variables that the model has. */
typedef struct {
  char text[128];
} MoraPlaceName;
MoraPlaceName MoraNamePlace(MoraModel model, uint64_t variables, const PetscReal at[4]);
MoraPlaceName MoraSamplePointsName(MoraModel model, uint64_t variables,
                                   const MoraSamplePoints *points, int i);

/* The maximum norm; NaN if any value is NaN. */
PetscReal MoraLargest(PetscInt n, const PetscReal values[]);
