/* Combines the outermost splines into test functions whose pinned derivatives vanish. */
#include "space/test_functions.h"

/* The sets of pinned derivatives that are not the lowest: {1}, {2}, {0, 2} and {1, 2}. */
static const unsigned char PINNINGS[MORA_PINNINGS] = {0, 2, 4, 5, 6};

enum { SLOPE = 1 << 1, FIRST_PINNED_TABLE = MORA_TABLES + MORA_MOST_PINNED };

static int PinningOf(unsigned char pinned)
{
  int k = MORA_PINNINGS - 1;

  while (k && PINNINGS[k] != pinned) k--;
  return k;
}

int MoraPinnedTable(int derivative, const unsigned char pinned[2])
{
  const int both = PinningOf(pinned[0]) * MORA_PINNINGS + PinningOf(pinned[1]);

  return both ? FIRST_PINNED_TABLE + both * MORA_TEST_DERIVATIVES + derivative : derivative;
}

int MoraSingleRowTable(int depth)
{
  return depth ? MORA_TABLES + depth : 0;
}

unsigned MoraTableLevelEnds(int table)
{
  const int both = PetscMax(table - FIRST_PINNED_TABLE, 0) / MORA_TEST_DERIVATIVES;

  return (PINNINGS[both / MORA_PINNINGS] == SLOPE) | (PINNINGS[both % MORA_PINNINGS] == SLOPE) << 1;
}

int MoraLevelTable(int derivative, unsigned ends)
{
  return MoraPinnedTable(derivative, (unsigned char[]){ends & 1 ? SLOPE : 0, ends & 2 ? SLOPE : 0});
}

int MoraTableDerivative(int table)
{
  if (table < MORA_TABLES) return table;
  return table < FIRST_PINNED_TABLE ? 0 : (table - FIRST_PINNED_TABLE) % MORA_TEST_DERIVATIVES;
}

/* Splines are counted from the end. Those from `nessential` to before `reach` get share[k][i] times
   spline i added. */
typedef struct {
  int       nessential, reach;
  PetscReal share[MORA_MOST_PINNED][MORA_MOST_PINNED];
} Combination;

static Combination Combine(const MoraAxis *axis, int end, unsigned char pinned)
{
  const PetscInt p = axis->degree;
  PetscReal      knots[2 * MORA_MAX_DEGREE], values[MORA_MAX_DEGREE + 1];
  PetscReal      D[2][MORA_MOST_PINNED] = {{0}}; /* the pinned derivatives of the splines */
  Combination    c                      = {0};

  MoraAxisKnots(axis, end ? axis->nelements - 1 : 0, knots);
  for (int j = 0; j < MORA_MOST_PINNED && c.nessential < 2; j++) {
    if (!(pinned >> j & 1)) continue;
    MoraSplineEvaluate(p, knots, end, j, values);
    for (int k = 0; k <= j; k++) D[c.nessential][k] = values[end ? p - k : k];
    c.nessential++;
    c.reach = j + 1;
  }
  for (int k = c.nessential; k < c.reach; k++) {
    if (c.nessential == 1) {
      c.share[k][0] = -D[0][k] / D[0][0];
      continue;
    }
    const PetscReal determinant = D[0][0] * D[1][1] - D[0][1] * D[1][0];

    c.share[k][0] = (D[0][1] * D[1][k] - D[0][k] * D[1][1]) / determinant;
    c.share[k][1] = (D[0][k] * D[1][0] - D[0][0] * D[1][k]) / determinant;
  }
  return c;
}

static void Pin(const MoraAxis *axis, int end, unsigned char pinned, PetscInt element, PetscInt n,
                PetscReal rows[])
{
  const PetscInt p = axis->degree, first = MoraAxisFirst(axis, element);
  const PetscInt skipped = end ? axis->size - 1 - (first + p) : first; /* not on this element */

  if (!pinned || skipped >= MORA_MOST_PINNED) return;
  const Combination c      = Combine(axis, end, pinned);
  const ptrdiff_t   inward = end ? -1 : 1;

  for (PetscReal *outermost = rows + (end ? p : 0); n > 0; n--, outermost += p + 1)
    for (int k = c.nessential; k < c.reach; k++)
      for (PetscInt i = skipped; i < c.nessential; i++)
        outermost[(k - skipped) * inward] += c.share[k][i] * outermost[(i - skipped) * inward];
}

void MoraMakeTestFunctions(const MoraAxis *axis, int table, PetscInt element, PetscInt n,
                           const PetscReal fraction[], PetscReal rows[])
{
  const PetscInt p = axis->degree;

  if (table < FIRST_PINNED_TABLE) {
    const PetscInt depth = table - MORA_TABLES;

    for (PetscInt k = 0; k <= p; k++) rows[k] = k == (*fraction > 0 ? p - depth : depth);
    return;
  }
  const int both = (table - FIRST_PINNED_TABLE) / MORA_TEST_DERIVATIVES;

  Pin(axis, 0, PINNINGS[both / MORA_PINNINGS], element, n, rows);
  Pin(axis, 1, PINNINGS[both % MORA_PINNINGS], element, n, rows);
}
