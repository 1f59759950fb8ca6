/* Along one axis: a linear map K from values h at the Gauss points of the whole axis to the
   integrals ∫ kernel(x, s) h(s) ds between limits that depend on x, at this rank's Gauss points
   x and at both ends. On each element, h is the polynomial through its values. */
#pragma once
#include "discrete/integrals/gather.h"

/* On a periodic axis the element may lie in another period. */
typedef struct {
  PetscInt  element;
  PetscReal fraction;
} MoraPlace;

typedef struct MoraIntegralOperator_ {
  const MoraAxis *axis;
  MoraRule1D      rule;
  MoraNonlocal    def;
  PetscReal       t, rate; /* rate: of a steep exponential in the integrand, or 0 */
  PetscInt        npoints;
  PetscReal      *x;
  MoraPlace      *limit[2]; /* lower and upper, for each point */
  PetscReal      *sums;     /* without a kernel: of the elements before, then of those after */
  size_t         *start;    /* with a kernel: of each point's row in the table */
  PetscReal      *table;    /* weights for the elements of each row */
} * MoraIntegralOperator;

/* The map along axis d, for a definition that is written in x, and for these values, which a kernel
   on an interval may read. It is refused unless `ntables` tables of its size fit in memory. After
   an error, the caller destroys it. Collective. */
PetscErrorCode MoraIntegralOperatorCreate(const MoraGather *gather, int d, const MoraNonlocal *def,
                                          const MoraValues *values, PetscInt ntables,
                                          MoraIntegralOperator *op);
PetscErrorCode MoraIntegralOperatorDestroy(MoraIntegralOperator *op);

void MoraIntegralOperatorApply(MoraIntegralOperator op, const PetscReal gathered[],
                               PetscReal values[]);

/* The rest is for the files that implement it. */

/* The number of an element in the first period. */
static inline PetscInt MoraIntegralOperatorWrap(MoraIntegralOperator op, PetscInt element)
{
  const PetscInt n = op->axis->nelements;

  return element >= 0 && element < n ? element : (element % n + n) % n;
}

/* The elements from one limit of a point to the other. */
static inline MoraRange MoraIntegralOperatorReach(MoraIntegralOperator op, PetscInt point)
{
  const PetscInt a = op->limit[0][point].element, b = op->limit[1][point].element;

  return (MoraRange){PetscMin(a, b), PetscMax(a, b) + 1};
}

/* Those that have weights in the table, where all periods are summed into the first. */
static inline MoraRange MoraIntegralOperatorRow(MoraIntegralOperator op, PetscInt point)
{
  const MoraRange reach = MoraIntegralOperatorReach(op, point);

  return (MoraRange){reach.begin, PetscMin(reach.end, reach.begin + op->axis->nelements)};
}

/* The rate λ of a factor exp(λs) of the integrand, if that is steep on this mesh; or else 0. */
PetscReal MoraSteepRate(const MoraAxis *axis, const MoraNonlocal *def);
void      MoraSteepApply(MoraIntegralOperator op, const PetscReal gathered[], PetscReal values[]);

/* Fills `start` and `table`. */
PetscErrorCode MoraKernelTabulate(MoraIntegralOperator op, const MoraGather *gather,
                                  const MoraValues *values, PetscInt ntables);
