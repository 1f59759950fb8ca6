/* The shifted values of a form, and the equations in which they cannot be computed right. */
#pragma once
#include "form/form.h"

/* The shifted field that a nonlocal value stands for; null if it is of another kind. */
MoraExpr MoraNonlocalGetShifted(const MoraNonlocal *nonlocal);

/* Does some equation have a shifted rate, or as many derivatives on a shifted value as on any local
   one? Short waves then feel the shift, however short they are. */
bool MoraFormHasLeadingShift(MoraForm form);

/* Refuses shifted derivatives that make the problem ill-posed, or leave its order open. */
PetscErrorCode MoraModelCheckShifts(MoraModel model);
