/* The time schemes that Mora vouches for. */
#pragma once
#include "time/ts_type.h"

/* Refuses any other name with the reason. */
PetscErrorCode MoraSchemeFind(const char *name, const MoraScheme **scheme);

extern const MoraScheme MoraSchemeCN, MoraSchemeTheta, MoraSchemeBackwardEuler, MoraSchemeL1,
    MoraSchemeRothe, MoraSchemeLSQ, MoraSchemeRadau, MoraSchemeGauss;

/* The order of a TS that has been set up with this scheme. */
static inline PetscInt MoraSchemeOrder(const MoraScheme *scheme, TS ts)
{
  (void)scheme;
  return MoraTSGetStepper(ts)->tableau.order;
}
