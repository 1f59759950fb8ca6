/* A uniform periodic axis gets a count that suits the FFT. */
#include "mesh/density.h"

/* An element at a side or a kink that is thinner than this share of its axis may touch a
   singularity. The error there falls with a low power of the width, so it is cut much finer. */
static const PetscReal THIN = 1e-3, SINGULAR_DENSITY = 4;

/* A count that exceeds a whole number only by rounding gets no further element. */
static const PetscReal COUNT_SLACK = 1e-9;

/* The least number from n on with no prime factors but 2, 3 and 5. */
static PetscInt NextRegular(PetscInt n)
{
  for (;; n++) {
    PetscInt rest = n;

    for (PetscInt factor = 2; factor <= 5; factor++)
      while (rest % factor == 0) rest /= factor;
    if (rest == 1) return n;
  }
}

static PetscInt CountUniform(PetscReal least, bool periodic)
{
  const PetscInt n = (PetscInt)ceil(least - COUNT_SLACK);

  return periodic ? NextRegular(n) : n;
}

bool MoraAxisEndsSpan(const MoraAxis *axis, PetscInt e)
{
  if (!axis->periodic && (e == 0 || e + 1 == axis->nelements)) return true;
  return axis->continuity && PetscMin(axis->continuity[e], axis->continuity[e + 1]) < axis->degree;
}

static PetscReal DensityOf(const MoraAxis *axis, PetscInt e, PetscReal density)
{
  const PetscReal length = axis->breaks[axis->nelements] - axis->breaks[0];
  const bool      thin   = MoraAxisWidth(axis, e) < THIN * length;

  return thin && MoraAxisEndsSpan(axis, e) ? fmax(density, SINGULAR_DENSITY) : density;
}

PetscErrorCode MoraMeshCondense(const MoraAxis *axis, PetscReal density, MoraMesh *mesh)
{
  const PetscInt   n     = axis->nelements;
  const PetscReal *x     = axis->breaks;
  PetscReal        total = 0;

  PetscFunctionBegin;
  if (axis->uniform)
    PetscFunctionReturn(
        MoraMeshUniform(x[0], x[n], CountUniform(density * n, axis->periodic), mesh));
  for (PetscInt e = 0; e < n; e++) total += DensityOf(axis, e, density);
  *mesh                 = (MoraMesh){.nelements = (PetscInt)ceil(total)};
  const PetscReal each  = total / mesh->nelements;
  PetscReal       ahead = 0; /* from the left end of the old element to the next break */

  PetscCall(PetscMalloc1(mesh->nelements + 1, &mesh->breaks));
  for (PetscInt e = 0, k = 0; e < n; e++) {
    const PetscReal share = DensityOf(axis, e, density);

    while (ahead < share && k < mesh->nelements) {
      mesh->breaks[k++] = x[e] + (x[e + 1] - x[e]) * ahead / share;
      ahead += each;
    }
    ahead -= share;
  }
  mesh->breaks[mesh->nelements] = x[n];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshPreferUniform(PetscReal excess, bool periodic, MoraMesh *mesh)
{
  const PetscReal lower = mesh->breaks[0], upper = mesh->breaks[mesh->nelements];
  PetscReal       thinnest = INFINITY;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < mesh->nelements; e++)
    thinnest = fmin(thinnest, mesh->breaks[e + 1] - mesh->breaks[e]);
  const PetscReal needed = (upper - lower) / thinnest;

  if (needed > excess * mesh->nelements) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraMeshDestroy(mesh));
  PetscCall(MoraMeshUniform(lower, upper, CountUniform(needed, periodic), mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
