/* Meshes, knots and B-splines along one coordinate. */
#include "space/axis.h"

PetscErrorCode MoraMeshUniform(PetscReal lower, PetscReal upper, PetscInt nelements, MoraMesh *mesh)
{
  PetscFunctionBegin;
  mesh->nelements = 1;
  PetscCall(PetscMalloc1(2, &mesh->breaks));
  mesh->breaks[0] = lower;
  mesh->breaks[1] = upper;
  PetscCall(MoraMeshRefine(mesh, nelements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshRefine(MoraMesh *mesh, PetscInt parts)
{
  const PetscReal *old = mesh->breaks;
  PetscReal       *breaks;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->nelements * parts + 1, &breaks));
  for (PetscInt e = 0; e < mesh->nelements; e++)
    for (PetscInt k = 0; k < parts; k++)
      breaks[e * parts + k] = old[e] + (old[e + 1] - old[e]) * k / parts;
  breaks[mesh->nelements * parts] = old[mesh->nelements];
  PetscCall(PetscFree(mesh->breaks));
  *mesh = (MoraMesh){mesh->nelements * parts, breaks};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshDestroy(MoraMesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(mesh->breaks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAxisCreate(const MoraMesh *mesh, PetscInt degree, PetscInt continuity,
                              bool periodic, MoraAxis *axis)
{
  const PetscInt   n = mesh->nelements, stride = degree - continuity;
  const PetscReal *x = mesh->breaks;

  PetscFunctionBegin;
  *axis = (MoraAxis){.nelements = n,
                     .degree    = degree,
                     .stride    = stride,
                     .size      = periodic ? n * stride : (n - 1) * stride + degree + 1,
                     .periodic  = periodic,
                     .uniform   = true};
  MoraRequire(axis->size > degree,
              "periodic splines of degree %" PetscInt_FMT " need more than %" PetscInt_FMT
              " elements; raise -elements or lower -degree",
              degree, n);
  for (PetscInt e = 0; e < n; e++) {
    const PetscReal rounding = 2 * PETSC_MACHINE_EPSILON * PetscMax(fabs(x[e]), fabs(x[e + 1]));

    MoraRequire(x[e + 1] - x[e] > rounding,
                "the element at %.17g is too thin for double precision; use fewer elements, or "
                "move the origin there",
                x[e]);
    if (fabs(x[e] - (x[0] + (x[n] - x[0]) * e / n)) >
        2 * PETSC_MACHINE_EPSILON * PetscMax(fabs(x[0]), fabs(x[n])))
      axis->uniform = false;
  }
  PetscCall(PetscMalloc1(n + 1, &axis->breaks));
  PetscCall(PetscArraycpy(axis->breaks, x, n + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAxisDestroy(MoraAxis *axis)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(axis->breaks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Wrap(const MoraAxis *axis, PetscInt element)
{
  while (element < 0) element += axis->nelements;
  while (element >= axis->nelements) element -= axis->nelements;
  return element;
}

PetscReal MoraAxisLeft(const MoraAxis *axis, PetscInt element)
{
  return axis->breaks[Wrap(axis, element)];
}

PetscReal MoraAxisWidth(const MoraAxis *axis, PetscInt element)
{
  if (!axis->periodic && (element < 0 || element >= axis->nelements)) return 0;
  if (axis->uniform) return (axis->breaks[axis->nelements] - axis->breaks[0]) / axis->nelements;
  element = Wrap(axis, element);
  return axis->breaks[element + 1] - axis->breaks[element];
}

PetscInt MoraAxisLocate(const MoraAxis *axis, PetscReal x, PetscReal *fraction)
{
  PetscInt low = 0, high = axis->nelements;

  if (axis->uniform) {
    const PetscReal guess = (x - axis->breaks[0]) / MoraAxisWidth(axis, 0);

    low  = (PetscInt)PetscClipInterval(guess - 1, 0, high - 1);
    high = PetscMin(low + 3, high);
  }
  while (high - low > 1) {
    const PetscInt middle = (low + high) / 2;

    if (x < axis->breaks[middle]) high = middle;
    else low = middle;
  }
  *fraction = (x - axis->breaks[low]) / (axis->breaks[low + 1] - axis->breaks[low]);
  return low;
}

void MoraAxisKnots(const MoraAxis *axis, PetscInt element, PetscReal knots[])
{
  const PetscInt p    = axis->degree;
  PetscReal      left = 0, right = 0;

  for (PetscInt i = 0, k = 0; i < p; k++) {
    right += MoraAxisWidth(axis, element + k);
    for (PetscInt j = 0; j < axis->stride && i < p; j++, i++) {
      knots[p - 1 - i] = left;
      knots[p + i]     = right;
    }
    left -= MoraAxisWidth(axis, element - 1 - k);
  }
}

PetscReal MoraAxisGreville(const MoraAxis *axis, PetscInt function)
{
  const PetscInt element = PetscMin(function / axis->stride, axis->nelements - 1),
                 first   = function - element * axis->stride;
  const PetscReal a = axis->breaks[0], b          = axis->breaks[axis->nelements];
  PetscReal       knots[2 * MORA_MAX_DEGREE], sum = 0;

  if (!axis->periodic && function == axis->size - 1) return b;
  MoraAxisKnots(axis, element, knots);
  for (PetscInt k = 0; k < axis->degree; k++) sum += knots[first + k];
  const PetscReal x = axis->breaks[element] + sum / axis->degree;
  return x >= a ? x : axis->periodic ? x + (b - a) : a;
}

/* De Boor's triangle raises the degree one by one; in its last rows it differentiates instead. */
void MoraSplineEvaluate(PetscInt degree, const PetscReal knots[], PetscReal fraction,
                        PetscInt derivative, PetscReal values[])
{
  const PetscReal x = fraction * knots[degree];

  values[0] = derivative <= degree;
  for (PetscInt k = 1; k <= degree; k++) {
    const bool differentiate = k > degree - derivative;
    PetscReal  carried       = 0;

    for (PetscInt j = 0; j < k; j++) {
      const PetscReal from = knots[degree - k + j], to = knots[degree + j], v = values[j];

      values[j] = carried + v * ((differentiate ? -k : to - x) / (to - from));
      carried   = v * ((differentiate ? k : x - from) / (to - from));
    }
    values[k] = carried;
  }
}
