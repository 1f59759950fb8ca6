/* The coefficients of a linearised equation at sample points. */
#pragma once
#include "discrete/linearised/equation.h"

/* Narrow pulses in the coefficients, which a grid would pass over. */
typedef struct {
  PetscInt n;
  PetscReal (*point)[3];          /* spread over each pulse */
  char unseen[MORA_MESSAGE_SIZE]; /* names one that the mesh does not see, or is empty */
} MoraPulsePoints;

PetscErrorCode MoraLinearisedFindPulses(MoraLinearised equation, MoraArena *arena,
                                        MoraPulsePoints *pulses);

/* A grid in a box, x running fastest, and then those points on pulses that lie in the box. Every
   rank has the same. The caller destroys the arena. */
typedef struct {
  MoraLinearised         equation;
  MoraArena              arena;
  const MoraPulsePoints *pulses; /* or null */
  PetscReal              lower[3], upper[3];
  PetscInt               along, ngrid, n; /* along an axis; in the grid; in all */
  PetscReal             *x[3], *numbers;  /* numbers: the integrals of the steady state */
} MoraPoints;

/* Points that are yet to be placed, in a box that is the domain. */
MoraPoints     MoraPointsOfDomain(MoraLinearised equation);
PetscErrorCode MoraPointsPlace(MoraPoints *at, int side);
/* A formula in the steady state. The values are the arena's. Collective. */
PetscErrorCode MoraPointsSample(MoraPoints *at, MoraExpr e, PetscReal **values);
/* Have such values a peak that is too narrow for the mesh? */
bool MoraPointsShowSpike(const MoraPoints *at, const PetscReal values[]);

/* The largest modulus of such a formula on a side. */
PetscErrorCode MoraSampleLargest(MoraLinearised equation, MoraExpr e, int side, PetscReal *largest);
