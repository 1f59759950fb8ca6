/* Arithmetic on truncated Taylor series. */
#include "solve/solution/taylor.h"

MoraTaylor MoraTaylorAdd(MoraTaylor a, PetscReal factor, MoraTaylor b)
{
  for (int k = 0; k <= a.order; k++) a.c[k] += factor * b.c[k];
  return a;
}

MoraTaylor MoraTaylorMultiply(MoraTaylor a, MoraTaylor b)
{
  MoraTaylor product = {.order = a.order};

  for (int k = 0; k <= a.order; k++)
    for (int j = 0; j <= k; j++) product.c[k] += a.c[j] * b.c[k - j];
  return product;
}

MoraTaylor MoraTaylorDivide(MoraTaylor a, MoraTaylor b)
{
  for (int k = 0; k <= a.order; k++) {
    for (int j = 0; j < k; j++) a.c[k] -= a.c[j] * b.c[k - j];
    a.c[k] /= b.c[0];
  }
  return a;
}

void MoraTaylorLagrange(PetscInt n, const PetscReal node[], MoraTaylor s, MoraTaylor values[])
{
  for (PetscInt k = 0; k < n; k++) {
    PetscReal *c = values[k].c;

    values[k] = MoraTaylorLine(s.order, 1, 0);
    for (PetscInt j = 0; j < n; j++)
      for (int m = s.order; m >= 0 && j != k; m--)
        c[m] = (c[m] * (s.c[0] - node[j]) + (m ? c[m - 1] * s.c[1] : 0)) / (node[k] - node[j]);
  }
}

void MoraTaylorSplines(PetscInt degree, const MoraTaylor knots[], MoraTaylor x, PetscInt derivative,
                       MoraTaylor values[])
{
  const MoraTaylor zero = MoraTaylorLine(x.order, 0, 0);

  values[0] = MoraTaylorLine(x.order, derivative <= degree, 0);
  for (PetscInt k = 1; k <= degree; k++) {
    const bool differentiate = k > degree - derivative;
    MoraTaylor carried       = zero;

    for (PetscInt j = 0; j < k; j++) {
      const MoraTaylor from = knots[degree - k + j], to = knots[degree + j];
      const MoraTaylor v = MoraTaylorDivide(values[j], MoraTaylorAdd(to, -1, from));

      if (differentiate) {
        values[j] = MoraTaylorAdd(carried, (PetscReal)-k, v);
        carried   = MoraTaylorAdd(zero, (PetscReal)k, v);
      } else {
        values[j] = MoraTaylorAdd(carried, 1, MoraTaylorMultiply(v, MoraTaylorAdd(to, -1, x)));
        carried   = MoraTaylorMultiply(v, MoraTaylorAdd(x, -1, from));
      }
    }
    values[k] = carried;
  }
}
