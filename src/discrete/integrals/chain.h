/* The Jacobian through a nonlocal value V(x) = (K h(u))(x), as a matrix that can only multiply. */
#pragma once
#include "discrete/integrals/coupling.h"
#include "discrete/integrals/kernel_map.h"

/* The matrix (∂residual/∂V) K (∂h/∂u) at a state whose coefficients are fetched, in the rows that
   it wants. It keeps a reference to K; the coupling must outlive it. */
PetscErrorCode MoraChainCreate(MoraCoupling *coupling, MoraKernelMap K, const MoraOpenState *state,
                               Mat *chain);
