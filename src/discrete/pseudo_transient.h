/* Pseudo-transient continuation, which brings a guess near a stable solution of a steady problem.
 */
#pragma once
#include "discrete/system.h"

/* Moves u. It has `settled` unless the flow blows up or never comes to rest. Collective. */
PetscErrorCode MoraPseudoTransientSettle(MoraSystem system, PetscInt quadrature, Vec u,
                                         bool *settled);
