/* A uniform periodic axis gets a count that suits the FFT. */
#include "mesh/density.h"

/* The error at a singularity falls with a low power of the width, so the element there gets a few
   more breaks in a geometric series. They keep so many units of rounding apart. */
static const PetscReal GRADING = 4, FEWEST_ROUNDINGS = 50;
enum { LEVELS = 4 };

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

PetscErrorCode MoraMeshCondense(const MoraAxis *axis, PetscReal density, MoraMesh *mesh)
{
  const PetscInt   n = axis->nelements;
  const PetscReal *x = axis->breaks;

  PetscFunctionBegin;
  PetscCall(MoraMeshUniform(
      x[0], x[n], CountUniform(density * n, axis->periodic && axis->uniform && density > 1), mesh));
  for (PetscInt k = 1; k < mesh->nelements && !axis->uniform; k++) {
    const PetscReal at = (PetscReal)k * n / mesh->nelements;
    const PetscInt  e  = (PetscInt)at;

    mesh->breaks[k] = x[e] + (at - e) * (x[e + 1] - x[e]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many breaks element e gets towards one of its ends. */
static int CountLevels(const MoraMesh *mesh, bool periodic, PetscReal widest, PetscInt e, int end)
{
  const PetscReal *x = mesh->breaks, width = x[e + 1] - x[e];
  const PetscInt   n = mesh->nelements, knot = e + end;
  const bool       kink   = mesh->continuity && mesh->continuity[knot] < MORA_ANY_CONTINUITY;
  int              levels = 0;

  if (width > widest || (!kink && (periodic || knot % n != 0))) return 0;
  while (levels < LEVELS && width / pow(GRADING, levels + 1) >
                                FEWEST_ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(x[knot]))
    levels++;
  return levels;
}

PetscErrorCode MoraMeshDeepen(PetscReal widest, bool periodic, MoraMesh *mesh)
{
  MoraMesh         old = *mesh;
  const PetscReal *x   = old.breaks;
  PetscInt         k   = 0;

  PetscFunctionBegin;
  *mesh = (MoraMesh){.nelements = old.nelements};
  for (PetscInt e = 0; e < old.nelements; e++)
    mesh->nelements +=
        CountLevels(&old, periodic, widest, e, 0) + CountLevels(&old, periodic, widest, e, 1);
  PetscCall(PetscMalloc1(mesh->nelements + 1, &mesh->breaks));
  for (PetscInt e = 0; e <= old.nelements; e++) {
    if (old.continuity) PetscCall(MoraMeshLimitContinuity(mesh, k, old.continuity[e]));
    mesh->breaks[k++] = x[e];
    if (e == old.nelements) break;
    for (int level = CountLevels(&old, periodic, widest, e, 0); level > 0; level--)
      mesh->breaks[k++] = x[e] + (x[e + 1] - x[e]) / pow(GRADING, level);
    for (int level = 1; level <= CountLevels(&old, periodic, widest, e, 1); level++)
      mesh->breaks[k++] = x[e + 1] - (x[e + 1] - x[e]) / pow(GRADING, level);
  }
  PetscCall(MoraMeshDestroy(&old));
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
