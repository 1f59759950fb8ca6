/* The Jacobian through a nonlocal value V(x) = (K h(u))(x), as a matrix that can only multiply. */
#pragma once
#include "discrete/integrals/coupling.h"
#include "discrete/integrals/integral_operator.h"

/* The matrix (∂residual/∂V) K (∂h/∂u) at a state whose coefficients are fetched, in the rows that
   it wants. It keeps a reference to K; the coupling and the gather must outlive it. */
PetscErrorCode MoraChainCreate(MoraCoupling *coupling, MoraIntegralOperator K,
                               const MoraGather *gather, const MoraOpenState *state, Mat *chain);
