/* De Boor's triangle with a point in each lane of the vector unit. */
#include "space/basis.h"
#include "base/quad.h"

typedef PetscReal Lanes[MORA_LANES];

/* From the splines of degree k - 1 to those of degree k. The 2 k knots start at `knots`, and so do
   their distances from the points. `after` may be `before`. */
MORA_INLINE void Raise(PetscInt k, const PetscReal knots[], Lanes distance[], Lanes before[],
                       Lanes after[])
{
  Lanes carried, value;

  MORA_FOR_LANES (l) carried[l] = 0;
  for (PetscInt j = 0; j < k; j++) {
    const PetscReal inverse = 1 / (knots[k + j] - knots[j]);

    MORA_FOR_LANES (l) {
      const PetscReal share = before[j][l] * inverse;

      value[l]   = carried[l] - share * distance[k + j][l];
      carried[l] = share * distance[j][l];
    }
    MORA_FOR_LANES (l) after[j][l] = value[l];
  }
  MORA_FOR_LANES (l) after[k][l] = carried[l];
}

/* The same, to the derivatives of the splines of degree k. */
MORA_INLINE void Differentiate(PetscInt k, const PetscReal knots[], Lanes before[], Lanes after[])
{
  Lanes carried, value;

  MORA_FOR_LANES (l) carried[l] = 0;
  for (PetscInt j = 0; j < k; j++) {
    const PetscReal factor = k / (knots[k + j] - knots[j]);

    MORA_FOR_LANES (l) {
      const PetscReal share = before[j][l] * factor;

      value[l]   = carried[l] - share;
      carried[l] = share;
    }
    MORA_FOR_LANES (l) after[j][l] = value[l];
  }
  MORA_FOR_LANES (l) after[k][l] = carried[l];
}

/* The lanes hold the points from `first` on, of n. */
MORA_INLINE void Store(PetscInt width, Lanes values[], PetscInt first, PetscInt n,
                       MoraBasisTable table)
{
  const size_t   length = (size_t)MoraColumnLength(n);
  const PetscInt count  = PetscMin(n - first, MORA_LANES);

  for (PetscInt a = 0; table.columns && a < width; a++) {
    PetscReal *column = table.columns + a * length + first;

    MORA_QUAD(column) = MORA_QUAD(values[a]);
    if (count > 4) MORA_QUAD(column + 4) = MORA_QUAD(values[a] + 4);
  }
  for (PetscInt l = 0; table.rows && l < count; l++) {
    PetscReal *row = table.rows + (size_t)(first + l) * width;

    for (PetscInt a = 0; width < 4 && a < width; a++) row[a] = values[a][l];
    for (PetscInt k = 0; width >= 4 && 4 * k < width; k++) {
      Lanes *from = values + MoraQuadStart(width, k);

      MORA_QUAD(row + MoraQuadStart(width, k)) =
          (MoraQuad){from[0][l], from[1][l], from[2][l], from[3][l]};
    }
  }
}

static inline bool IsWanted(MoraBasisTable table)
{
  return table.rows || table.columns;
}

/* Derivative d branches off from the triangle at degree p - d. */
MORA_VECTORIZED void MoraSplineTabulate(PetscInt p, const PetscReal knots[], PetscInt n,
                                        const PetscReal      fraction[],
                                        const MoraBasisTable table[MORA_DERIVATIVES])
{
  _Alignas(sizeof(Lanes)) Lanes x, distance[2 * MORA_MAX_DEGREE];
  _Alignas(sizeof(Lanes)) Lanes values[MORA_MAX_DEGREE + 1], slopes[MORA_MAX_DEGREE + 1];

  for (PetscInt first = 0; first < n; first += MORA_LANES) {
    PetscInt reached = 0;

    MORA_FOR_LANES (l) x[l] = fraction[PetscMin(first + l, n - 1)] * knots[p];
    for (PetscInt j = 0; j < 2 * p; j++)
      MORA_FOR_LANES (l) distance[j][l] = x[l] - knots[j];
    MORA_FOR_LANES (l) values[0][l] = 1;
    for (PetscInt d = MORA_DERIVATIVES - 1; d >= 0; d--) {
      Lanes *result = values;

      if (!IsWanted(table[d])) continue;
      for (PetscInt k = reached + 1; k <= p - d; reached = k++)
        Raise(k, knots + p - k, distance + p - k, values, values);
      for (PetscInt k = p - d + 1; d <= p && k <= p; k++, result = slopes)
        Differentiate(k, knots + p - k, result, slopes);
      for (PetscInt a = 0; d > p && a <= p; a++, result = slopes)
        MORA_FOR_LANES (l) slopes[a][l] = 0;
      Store(p + 1, result, first, n, table[d]);
    }
  }
}

/* Raise or Differentiate in place, together with its derivative by time. */
MORA_INLINE void RaiseWithDrift(PetscInt k, bool differentiate, const PetscReal knots[],
                                const PetscReal velocity[], const Lanes x, Lanes values[],
                                Lanes drift[])
{
  const PetscReal linear = !differentiate; /* a factor is ±(x - knot), or else ±k */
  Lanes           carried, carried_drift;

  MORA_FOR_LANES (l) carried[l] = carried_drift[l] = 0;
  for (PetscInt j = 0; j < k; j++) {
    const PetscReal inverse  = 1 / (knots[k + j] - knots[j]),
                    widening = velocity[k + j] - velocity[j];
    const PetscReal from = differentiate ? -k : knots[j], to = differentiate ? -k : knots[k + j];
    const PetscReal from_rate = linear * velocity[j], to_rate = linear * velocity[k + j];

    MORA_FOR_LANES (l) {
      const PetscReal share      = values[j][l] * inverse;
      const PetscReal share_rate = (drift[j][l] - share * widening) * inverse;
      const PetscReal rising = linear * x[l] - from, falling = to - linear * x[l];

      values[j][l]     = carried[l] + share * falling;
      drift[j][l]      = carried_drift[l] + share_rate * falling + share * to_rate;
      carried[l]       = share * rising;
      carried_drift[l] = share_rate * rising - share * from_rate;
    }
  }
  MORA_FOR_LANES (l) values[k][l] = carried[l], drift[k][l] = carried_drift[l];
}

MORA_VECTORIZED void MoraSplineTabulateDrift(PetscInt p, const PetscReal knots[],
                                             const PetscReal velocity[], PetscInt n,
                                             const PetscReal fraction[], int derivative,
                                             MoraBasisTable table)
{
  _Alignas(sizeof(Lanes)) Lanes x, values[MORA_MAX_DEGREE + 1], drift[MORA_MAX_DEGREE + 1];

  for (PetscInt first = 0; first < n; first += MORA_LANES) {
    MORA_FOR_LANES (l) x[l] = fraction[PetscMin(first + l, n - 1)] * knots[p];
    MORA_FOR_LANES (l) values[0][l] = derivative <= p, drift[0][l] = 0;
    for (PetscInt k = 1; k <= p; k++)
      RaiseWithDrift(k, k > p - derivative, knots + p - k, velocity + p - k, x, values, drift);
    Store(p + 1, drift, first, n, table);
  }
}

/* Four rows of sums at a time stay in the registers. */
MORA_INLINE void AddInQuads(int nquads, PetscInt n, const PetscReal weight[], PetscInt ntest,
                            const PetscReal test[], PetscInt ntrial, const PetscReal trial[],
                            size_t stride, PetscReal sums[])
{
  for (PetscInt next = 0; next < ntest; next += 4) {
    const PetscInt first = PetscMin(next, ntest - 4);
    MoraQuad       sum[4][MORA_MOST_QUADS];

    for (int a = 0; a < 4; a++)
      for (int k = 0; k < nquads; k++) sum[a][k] = (MoraQuad){0};
    for (size_t q = 0; q < (size_t)n; q++)
      for (int k = 0; k < nquads; k++) {
        const MoraQuad psi = weight[q] * MORA_QUAD(trial + q * ntrial + MoraQuadStart(ntrial, k));

        for (int a = 0; a < 4; a++) sum[a][k] += test[q * ntest + first + a] * psi;
      }
#pragma GCC unroll 4
    for (int a = 0; a < 4; a++)
      if (first + a >= next) MoraAddQuads(nquads, ntrial, sum[a], sums + (first + a) * stride);
  }
}

MORA_VECTORIZED void MoraAddProducts(PetscInt n, const PetscReal weight[], PetscInt ntest,
                                     const PetscReal test[], PetscInt ntrial,
                                     const PetscReal trial[], size_t stride, PetscReal sums[])
{
  if (ntest >= 4 && ntrial >= 4) {
    MORA_FOR_QUADS(ntrial, AddInQuads, n, weight, ntest, test, ntrial, trial, stride, sums);
    return;
  }
  for (PetscInt a = 0; a < ntest; a++)
    for (PetscInt b = 0; b < ntrial; b++) {
      PetscReal sum = 0;

      for (size_t q = 0; q < (size_t)n; q++)
        sum += test[q * ntest + a] * (weight[q] * trial[q * ntrial + b]);
      sums[a * stride + b] += sum;
    }
}
