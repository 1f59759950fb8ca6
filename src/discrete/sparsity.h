/* Which blocks of a form's Jacobians may have entries. */
#pragma once
#include "form/form.h"
#include "space/graph.h"

/* The couplings in the sparse part of the Jacobian by any argument. What a row reads under an
   integral or at another point is no part of that. */
PetscErrorCode MoraFormFindCouplings(MoraForm form, MoraGraph *graph);
