/* De Boor's triangle with a point in each lane of the vector unit. */
#include "space/basis.h"
#include "base/quad.h"

enum { WIDEST = MORA_MAX_DEGREE + 1, MOST_POINTS = 4 * MORA_MOST_QUADS }; /* in one pass */

typedef MoraQuad Points[MORA_MOST_QUADS];

/* A level of the triangle: the splines of one degree, and the rates at which they change. */
typedef struct {
  _Alignas(64) Points value[WIDEST];
  Points drift[WIDEST];
} Level;

typedef struct {
  _Alignas(64) Points distance[2 * MORA_MAX_DEGREE]; /* of the points, past each knot */
  PetscReal        inverse[WIDEST][WIDEST]; /* of the support of spline j of degree k - 1 */
  PetscInt         degree;
  const PetscReal *velocity;
} Triangle;

/* The entries beyond j = k - 1 are not used, and are kept finite. */
MORA_INLINE void InvertSupports(PetscInt p, const PetscReal knots[], Triangle *t)
{
  PetscReal from[WIDEST + 4] = {0}, to[WIDEST] = {0};

  MoraAssume(p >= 0 && p <= MORA_MAX_DEGREE);
  for (PetscInt j = 0; j < p; j++) from[j] = knots[j], to[j] = knots[p + j];
  for (PetscInt j = p; j % 4; j++) to[j] = 1;
  for (PetscInt k = 1; k <= p; k++)
    for (PetscInt j = 0; j < k; j += 4)
      MORA_QUAD(t->inverse[k] + j) = 1 / (MORA_QUAD(to + j) - MORA_QUAD(from + (p - k + j)));
}

/* From the splines of degree k - 1 to those of degree k, or to their derivatives. Each gives a
   share to two new ones, with the factors ±(x - knot), or else ±k. `after` may be `before`. */
MORA_INLINE void Raise(int nquads, bool moving, bool differentiate, const Triangle *t, PetscInt k,
                       const Level *before, Level *after)
{
  const PetscInt p      = t->degree;
  const MoraQuad degree = (MoraQuad){0} + (PetscReal)k;
  Points         carried, carried_drift;

  for (int i = 0; i < nquads; i++) carried[i] = carried_drift[i] = (MoraQuad){0};
  for (ptrdiff_t j = 0, from = p - k, to = p; j < k; j++, from++, to++) {
    const PetscReal inverse   = t->inverse[k][j];
    const PetscReal from_rate = moving ? t->velocity[from] : 0,
                    to_rate   = moving ? t->velocity[to] : 0;

#pragma GCC unroll 4
    for (int i = 0; i < nquads; i++) {
      const MoraQuad share   = before->value[j][i] * inverse;
      const MoraQuad rising  = differentiate ? degree : t->distance[from][i];
      const MoraQuad falling = differentiate ? degree : t->distance[to][i];

      after->value[j][i] = carried[i] - share * falling;
      carried[i]         = share * rising;
      if (!moving) continue;
      const MoraQuad share_rate = (before->drift[j][i] - share * (to_rate - from_rate)) * inverse;

      if (!differentiate) carried_drift[i] += share * to_rate;
      after->drift[j][i] = carried_drift[i] - share_rate * falling;
      carried_drift[i]   = share_rate * rising;
      if (!differentiate) carried_drift[i] -= share * from_rate;
    }
  }
  for (int i = 0; i < nquads; i++) after->value[k][i] = carried[i];
  for (int i = 0; moving && i < nquads; i++) after->drift[k][i] = carried_drift[i];
}

/* Four functions at the i-th four of points go to as many rows as there are points left. */
MORA_INLINE void Transpose(Points from[], int i, PetscInt left, size_t width, PetscReal row[])
{
  const MoraQuad a = from[0][i], b = from[1][i], c = from[2][i], d = from[3][i];
  const MoraQuad even[] = {{a[0], b[0], a[2], b[2]}, {c[0], d[0], c[2], d[2]}};
  const MoraQuad odd[]  = {{a[1], b[1], a[3], b[3]}, {c[1], d[1], c[3], d[3]}};

  MORA_QUAD(row) = (MoraQuad){even[0][0], even[0][1], even[1][0], even[1][1]};
  if (left > 1) MORA_QUAD(row + width) = (MoraQuad){odd[0][0], odd[0][1], odd[1][0], odd[1][1]};
  if (left > 2)
    MORA_QUAD(row + 2 * width) = (MoraQuad){even[0][2], even[0][3], even[1][2], even[1][3]};
  if (left > 3) MORA_QUAD(row + 3 * width) = (MoraQuad){odd[0][2], odd[0][3], odd[1][2], odd[1][3]};
}

/* The values are those of the points from `first` on, of n. */
MORA_INLINE void Store(int nquads, PetscInt width, Points values[], PetscInt first, PetscInt n,
                       MoraBasisTable table)
{
  const size_t length = (size_t)MoraColumnLength(n);

  for (PetscInt a = 0; table.columns && a < width; a++)
    for (int i = 0; i < nquads; i++)
      MORA_QUAD(table.columns + a * length + first + 4 * (size_t)i) = values[a][i];
  if (!table.rows) return;
  for (PetscInt k = 0; width >= 4 && 4 * k < width; k++)
    for (int i = 0; i < nquads; i++)
      Transpose(values + MoraQuadStart(width, k), i, i + 1 < nquads ? 4 : n - first - 4 * i,
                (size_t)width,
                table.rows + (first + 4 * (size_t)i) * width + MoraQuadStart(width, k));
  for (PetscInt a = 0; width < 4 && a < width; a++)
    for (PetscInt q = 0; q < PetscMin(n - first, MOST_POINTS); q++)
      table.rows[(size_t)(first + q) * width + a] = values[a][q / 4][q % 4];
}

static inline bool IsWanted(MoraBasisTable table)
{
  return table.rows || table.columns;
}

/* Derivative d branches off from the triangle at degree p - d. */
MORA_INLINE void Tabulate(int nquads, bool moving, Triangle *t, const PetscReal knots[],
                          PetscInt first, PetscInt n, const PetscReal fraction[],
                          const MoraBasisTable table[MORA_TABLES])
{
  const PetscInt p       = t->degree;
  PetscInt       reached = 0;
  Level          trunk, branch;

  for (int i = 0; i < nquads; i++) {
    const PetscInt q = first + 4 * i, last = n - 1;
    const MoraQuad x =
        knots[p] * (MoraQuad){fraction[q], fraction[PetscMin(q + 1, last)],
                              fraction[PetscMin(q + 2, last)], fraction[PetscMin(q + 3, last)]};

    for (PetscInt j = 0; j < 2 * p; j++) t->distance[j][i] = x - knots[j];
    trunk.value[0][i] = (MoraQuad){1, 1, 1, 1};
    trunk.drift[0][i] = (MoraQuad){0};
  }
  for (PetscInt d = MORA_DERIVATIVES - 1; d >= 0; d--) {
    Level *result = &trunk;

    if (!IsWanted(table[d]) && !IsWanted(table[MORA_DRIFT + d])) continue;
    for (PetscInt k = reached + 1; k <= p - d; reached = k++)
      Raise(nquads, moving, false, t, k, &trunk, &trunk);
    for (PetscInt k = p - d + 1; d <= p && k <= p; k++, result = &branch)
      Raise(nquads, moving, true, t, k, result, &branch);
    if (d > p) result = memset(&branch, 0, sizeof(branch));
    Store(nquads, p + 1, result->value, first, n, table[d]);
    if (moving) Store(nquads, p + 1, result->drift, first, n, table[MORA_DRIFT + d]);
  }
}

MORA_VECTORIZED void MoraSplineTabulate(PetscInt degree, const PetscReal knots[],
                                        const PetscReal velocity[], PetscInt n,
                                        const PetscReal      fraction[],
                                        const MoraBasisTable table[MORA_TABLES])
{
  Triangle t;

  t.degree   = degree;
  t.velocity = velocity;
  InvertSupports(degree, knots, &t);
  for (PetscInt first = 0; first < n; first += MOST_POINTS)
    if (velocity) MORA_FOR_QUADS(n - first, Tabulate, true, &t, knots, first, n, fraction, table);
    else MORA_FOR_QUADS(n - first, Tabulate, false, &t, knots, first, n, fraction, table);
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
