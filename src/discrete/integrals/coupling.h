/* The chain rule through a nonlocal value V = ∫ h(u). The Jacobian gets (∂residual/∂V) (∂V/∂u), and
   this holds the formulas of both factors. */
#pragma once
#include "discrete/terms/assembly.h"

/* Starts zeroed. */
typedef struct {
  MoraBlockSet test; /* ∂residual/∂V */
  MoraBlock trial;   /* the weighted ∂h/∂u; a piece's `row` and `test` are those of its field */
} MoraCoupling;

/* The kinds of the rows that read nonlocal value j; and does a state need a value that these read?
 */
unsigned           MoraNonlocalKinds(MoraForm form, PetscInt j);
static inline bool MoraOpenStateNeeds(const MoraOpenState *state, unsigned kinds)
{
  return !state->kinds || (state->kinds & kinds);
}

/* Sets `test` for nonlocal value j, and `trial` for its integrand. */
PetscErrorCode MoraCouplingSetTest(MoraCoupling *coupling, const MoraAssembly *assembly,
                                   PetscInt j);
PetscErrorCode MoraCouplingSetTrial(MoraCoupling *coupling, MoraForm form, MoraExpr integrand);
/* Adds to `trial` the derivative by one field. */
PetscErrorCode MoraCouplingAddTrial(MoraCoupling *coupling, MoraForm form, MoraExpr field,
                                    MoraExpr derivative);
PetscErrorCode MoraCouplingCompile(MoraCoupling *coupling, MoraForm form);
PetscErrorCode MoraCouplingDestroy(MoraCoupling *coupling);

/* Does `trial` read an argument whose weight is not 0? */
bool MoraCouplingIsWeighted(const MoraCoupling *coupling, const MoraOpenState *state);
