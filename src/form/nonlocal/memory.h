/* What integrals over the past ask of a problem and of its weak form. */
#pragma once
#include "form/conditions/boundary.h"

/* Refuses a kernel that is not integrable or not defined, and limits that reach into the future. */
PetscErrorCode MoraModelRequireIntegrable(MoraModel model);

/* Does no term read the rate, while the first argument of the past is a fractional derivative? */
bool MoraFormIsFractional(MoraForm form);

/* A memory or a variation on a side, where the rule with its context puts the natural conditions
   into formulas in the present. Before the start they need not hold. */
MoraExpr MoraMemoryOnSide(MoraForm form, MoraExpr field, MoraRule rule, const void *context);

/* Adds to the boundary term `f` of a row, on a side across axis d, what the second derivatives in
   the nonlinear memories of f0 leave there. `natural` is by component, as in MoraClosure. Refuses a
   condition that the row's flux cannot take. */
PetscErrorCode MoraMemoryAddToSide(MoraForm form, MoraNatural natural[], int d, MoraExpr f0,
                                   MoraExpr flux, const MoraSnippet *source, MoraExpr *f);
