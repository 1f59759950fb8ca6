/* Crout's factorisation without pivoting for a width of 1. It is stored by diagonals, so that the
   substitutions can take four rows at a time. */
#include "algebra/banded/kernel.h"
#include "base/quad.h"

static void SetStrides(MoraBandStorage *band)
{
  band->down   = 1;
  band->across = (size_t)band->n;
}

/* The multipliers are stored with their signs changed. */
static bool Factor(MoraBandStorage *band)
{
  const PetscInt n     = band->n;
  PetscReal     *lower = band->entry, *pivot = lower + n, *upper = pivot + n;

  for (PetscInt i = 0; i < n; i++) {
    pivot[i] = 1 / (pivot[i] + (i ? lower[i] * upper[i - 1] : 0));
    lower[i] *= -pivot[i];
    upper[i] *= -pivot[i];
    if (!isfinite(pivot[i]) || pivot[i] == 0 || !(fabs(upper[i]) <= MORA_LARGEST_MULTIPLIER))
      return false;
  }
  return true;
}

/* A substitution is x[i] = r[i] + m[i] x[i - 1]. Two rounds of recursive doubling bring four rows
   to the form r + m x[-1], so that only one operation has to wait for the rows before. */
MORA_VECTORIZED static void Solve(const MoraBandStorage *band, const PetscScalar b[],
                                  PetscScalar x[])
{
  const PetscInt   n     = band->n;
  const PetscReal *lower = band->entry, *inverse = lower + n, *upper = inverse + n;
  MoraQuad         last = {0};
  PetscInt         i    = 0;

  for (; i + 4 <= n; i += 4) {
    MoraQuad m = MORA_QUAD(lower + i), r = MORA_QUAD(inverse + i) * MORA_QUAD(b + i);

    r += m * (MoraQuad){0, r[0], 0, r[2]};
    m *= (MoraQuad){1, m[0], 1, m[2]};
    r += m * (MoraQuad){0, 0, r[1], r[1]};
    m *= (MoraQuad){1, 1, m[1], m[1]};
    MORA_QUAD(x + i) = last = r + m * (MoraQuad){last[3], last[3], last[3], last[3]};
  }
  for (; i < n; i++) x[i] = inverse[i] * b[i] + (i ? lower[i] * x[i - 1] : 0);
  last = (MoraQuad){0};
  for (i = n - 4; i >= 0; i -= 4) {
    MoraQuad m = MORA_QUAD(upper + i), r = MORA_QUAD(x + i);

    r += m * (MoraQuad){r[1], 0, r[3], 0};
    m *= (MoraQuad){m[1], 1, m[3], 1};
    r += m * (MoraQuad){r[2], r[2], 0, 0};
    m *= (MoraQuad){m[2], m[2], 1, 1};
    MORA_QUAD(x + i) = last = r + m * (MoraQuad){last[0], last[0], last[0], last[0]};
  }
  for (i = PetscMin(i + 3, n - 2); i >= 0; i--) x[i] += upper[i] * x[i + 1];
}

const MoraBandKernel MoraBandTridiagonal = {"tridiagonal", SetStrides, Factor, Solve};
