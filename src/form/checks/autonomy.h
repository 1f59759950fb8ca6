/* Whether a problem has characteristic roots. */
#pragma once
#include "form/form.h"

/* Refuses a form that does not evolve, or whose linearisation would depend on t. */
PetscErrorCode MoraFormRequireAutonomous(MoraForm form);
