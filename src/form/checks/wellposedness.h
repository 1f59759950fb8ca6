/* Checks that a problem is well-posed, before anything is solved. They test necessary conditions,
   mostly at sample points, so a problem that passes may still be ill-posed. */
#pragma once
#include "problem/model.h"

/* Makes the two checks below. Also refuses an unknown that occurs in no equation, a steady problem
   that leaves a constant free, and an evolution without an end time or an initial value. */
PetscErrorCode MoraModelRequireWellPosed(MoraModel model);

/* Refuses a formula that is not finite somewhere at the start, and a table that does not cover
   the range in which it is used. */
PetscErrorCode MoraModelRequireDefined(MoraModel model);
/* Refuses backward diffusion of any order, complex characteristic speeds, a surplus condition on an
   outflow side and a missing one on an inflow side. Sets the model's `inflow_matches`. */
PetscErrorCode MoraModelCheckPrincipalPart(MoraModel model);
