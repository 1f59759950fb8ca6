/* Data at a fixed x in a domain whose ends hold a scalar. Their fractions are not known in advance,
   so no mesh can be fitted to them. */
#pragma once
#include "adapt/control.h"

/* After a step: fails the run if its equations have an interface inside the present domain, or a
   pulse that its mesh cannot see. Collective. */
PetscErrorCode MoraControlWatchData(MoraControl control);
