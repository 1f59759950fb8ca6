/* Faults that leave a problem without a solution, found by sampling its coefficients. Only what is
   certain is refused. */
#pragma once
#include "problem/model.h"

enum { MORA_SPOTS = 64 };

/* Points of space and time. */
typedef struct {
  PetscReal at[4][MORA_SPOTS];
} MoraSpots;

/* Point i of a sequence in [0, 1) for each variable: evenly spread, and aligned with nothing. */
PetscReal MoraLowDiscrepancy(int i, int variable);
/* Spreads points over a side or the interior, and over the times [from, to]. The first few lie at
   the ends of each interval, but for the fraction `margin` of its length. */
void MoraSpotsPlace(MoraModel model, int side, PetscReal from, PetscReal to, PetscReal margin,
                    MoraSpots *spots);
PetscErrorCode MoraSpotsEvaluate(const MoraSpots *spots, MoraExpr e, PetscReal values[MORA_SPOTS]);

/* "x = 0.5, t = 1", with those of the variables that the model has. */
typedef struct {
  char text[128];
} MoraPlaceName;
MoraPlaceName MoraNamePlace(MoraModel model, uint64_t variables, const PetscReal at[4]);
MoraPlaceName MoraSpotsName(MoraModel model, uint64_t variables, const MoraSpots *spots, int i);

/* In modulus; NaN if any is. */
PetscReal MoraLargest(PetscInt n, const PetscReal values[]);
/* Does the component occur in any equation but number `except`? */
bool MoraModelHolds(MoraModel model, PetscInt component, PetscInt except);
/* The longest delay in the equations and conditions. */
PetscReal MoraModelLongestDelay(MoraModel model);

/* Refuses a formula that is not a number somewhere at the start, and a table that does not reach
   wherever it is used. */
PetscErrorCode MoraModelRequireDefined(MoraModel model);
/* Refuses backward diffusion, complex wave speeds, and conditions that stand against the flow. Sets
   the model's `fits_flow` where the count of waves is certain, as it may differ from the order. */
PetscErrorCode MoraModelRequireForward(MoraModel model);
