/* The known functions in a problem, each with the region in which it acts, and their features. */
#pragma once
#include "formula/search/features.h"
#include "problem/model.h"

/* Adds the features of the known functions in a formula that may hold the solution, on a side or in
   the interior. The sides of the features are x, y, z and t, in this order. */
PetscErrorCode MoraKnownFindFeatures(MoraModel model, MoraExpr formula, int side,
                                     MoraInterval times, MoraFeatures *features);
