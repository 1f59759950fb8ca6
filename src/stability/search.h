/* The rightmost roots of any pencil. */
#pragma once
#include "stability/pencil.h"
#include "stability/roots.h"
#include "stability/symbol/symbol.h"

/* Adds the `count` rightmost roots, and maybe more; and says how complete they are. `hint` may be
   null, or the roots of a problem that is much the same.
   `shifted` is null, or the symbol with the shifted values, which may bring faster roots. */
PetscErrorCode MoraSearchRoots(MoraPencil pencil, MoraSymbol symbol, MoraSymbol shifted,
                               MoraLimit limit, PetscInt count, const MoraRoots *hint,
                               MoraRoots *roots);
