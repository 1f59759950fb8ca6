/* The inside of a MoraIntegralOperator. On each element, the values at the Gauss points stand for
   the polynomial through them. */
#pragma once
#include "discrete/internal.h"

/* On a periodic axis the element may lie in another period. */
typedef struct {
  PetscInt  element;
  PetscReal fraction;
} MoraPlace;

struct MoraIntegralOperator_ {
  int             references;
  const MoraAxis *axis;
  MoraRule1D      rule;
  MoraNonlocal    def;
  PetscReal       t, rate; /* rate: of a steep exponential in the integrand, or 0 */
  PetscInt        npoints;
  PetscReal      *x;
  MoraPlace      *limit[2]; /* lower and upper, for each point */
  PetscReal      *sums;     /* without a kernel: of the elements before, then of those after */
  size_t         *start;    /* with a kernel: of each point's row in the table */
  PetscReal      *table;    /* weights for the elements from the first limit to the second */
};

static inline PetscInt MoraIntegralOperatorWrap(MoraIntegralOperator spread, PetscInt element)
{
  const PetscInt n = spread->axis->nelements;

  return element >= 0 && element < n ? element : (element % n + n) % n;
}

static inline MoraRange MoraIntegralOperatorReach(MoraIntegralOperator spread, PetscInt point)
{
  const PetscInt a = spread->limit[0][point].element, b = spread->limit[1][point].element;

  return (MoraRange){PetscMin(a, b), PetscMax(a, b) + 1};
}

/* The rate λ of a factor exp(λs) of the integrand, if that is steep on this mesh; or else 0. */
PetscReal MoraSteepRate(const MoraAxis *axis, const MoraNonlocal *def);
void MoraSteepApply(MoraIntegralOperator spread, const PetscReal gathered[], PetscReal values[]);

/* Fills `start` and `table` for the open state. */
PetscErrorCode MoraKernelTabulate(MoraAssembler assembler, MoraIntegralOperator spread);
