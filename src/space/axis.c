/* Meshes, knots and B-splines along one coordinate. */
#include "space/axis.h"

PetscErrorCode MoraMeshUniform(PetscReal lower, PetscReal upper, PetscInt nelements, MoraMesh *mesh)
{
  PetscFunctionBegin;
  *mesh = (MoraMesh){.nelements = 1};
  PetscCall(PetscMalloc1(2, &mesh->breaks));
  mesh->breaks[0] = lower;
  mesh->breaks[1] = upper;
  PetscCall(MoraMeshRefine(mesh, nelements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshRefine(MoraMesh *mesh, PetscInt parts)
{
  const PetscReal *old  = mesh->breaks;
  MoraMesh         fine = {.nelements = mesh->nelements * parts};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(fine.nelements + 1, &fine.breaks));
  for (PetscInt e = 0; e < mesh->nelements; e++)
    for (PetscInt k = 0; k < parts; k++)
      fine.breaks[e * parts + k] = old[e] + (old[e + 1] - old[e]) * k / parts;
  fine.breaks[fine.nelements] = old[mesh->nelements];
  for (PetscInt k = 0; mesh->continuity && k <= mesh->nelements; k++)
    PetscCall(MoraMeshLimitContinuity(&fine, k * parts, mesh->continuity[k]));
  PetscCall(MoraMeshDestroy(mesh));
  *mesh = fine;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshDuplicate(const MoraMesh *mesh, MoraMesh *copy)
{
  PetscFunctionBegin;
  *copy = (MoraMesh){.nelements = mesh->nelements};
  PetscCall(PetscMalloc1(mesh->nelements + 1, &copy->breaks));
  PetscCall(PetscArraycpy(copy->breaks, mesh->breaks, mesh->nelements + 1));
  for (PetscInt k = 0; mesh->continuity && k <= mesh->nelements; k++)
    PetscCall(MoraMeshLimitContinuity(copy, k, mesh->continuity[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshLimitContinuity(MoraMesh *mesh, PetscInt index, PetscInt continuity)
{
  PetscFunctionBegin;
  if (continuity >= MORA_ANY_CONTINUITY) PetscFunctionReturn(PETSC_SUCCESS);
  if (!mesh->continuity) {
    PetscCall(PetscMalloc1(mesh->nelements + 1, &mesh->continuity));
    for (PetscInt k = 0; k <= mesh->nelements; k++) mesh->continuity[k] = MORA_ANY_CONTINUITY;
  }
  mesh->continuity[index] = PetscMin(mesh->continuity[index], continuity);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraMeshDestroy(MoraMesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(mesh->breaks));
  PetscCall(PetscFree(mesh->continuity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each knot adds as many functions as its multiplicity, which is the degree less its continuity. */
static PetscErrorCode NumberFunctions(MoraAxis *axis)
{
  const PetscInt n = axis->nelements, usual = axis->degree - axis->stride;

  PetscFunctionBegin;
  axis->least_continuity = usual;
  for (PetscInt k = !axis->periodic; axis->continuity && k < n; k++)
    axis->least_continuity = PetscMin(axis->least_continuity, axis->continuity[k]);
  if (axis->least_continuity < usual) {
    PetscCall(PetscCalloc1(n + 1, &axis->first));
    for (PetscInt k = 1; k <= n; k++)
      axis->first[k] = axis->first[k - 1] + axis->degree - PetscMin(usual, axis->continuity[k % n]);
  }
  axis->size =
      axis->periodic ? MoraAxisFirst(axis, n) : MoraAxisFirst(axis, n - 1) + axis->degree + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MoraAxis *axis)
{
  const PetscInt   n = axis->nelements, degree = axis->degree;
  const PetscReal *x = axis->breaks;

  PetscFunctionBegin;
  PetscCall(NumberFunctions(axis));
  axis->uniform = !axis->first;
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
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAxisCreate(const MoraMesh *mesh, PetscInt degree, PetscInt continuity,
                              bool periodic, MoraAxis *axis)
{
  MoraMesh copy;

  PetscFunctionBegin;
  PetscCall(MoraMeshDuplicate(mesh, &copy));
  *axis                     = (MoraAxis){.nelements  = copy.nelements,
                                         .degree     = degree,
                                         .stride     = degree - continuity,
                                         .periodic   = periodic,
                                         .breaks     = copy.breaks,
                                         .continuity = copy.continuity};
  const PetscErrorCode code = SetUp(axis);
  if (code) PetscCall(MoraAxisDestroy(axis));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAxisDestroy(MoraAxis *axis)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(axis->breaks));
  PetscCall(PetscFree(axis->continuity));
  PetscCall(PetscFree(axis->first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Wrap(const MoraAxis *axis, PetscInt element)
{
  while (element < 0) element += axis->nelements;
  while (element >= axis->nelements) element -= axis->nelements;
  return element;
}

PetscInt MoraAxisElementFrom(const MoraAxis *axis, PetscInt function)
{
  PetscInt low = axis->periodic ? -axis->nelements : 0, high = axis->nelements;

  while (low < high) {
    const PetscInt middle = low + (high - low) / 2;

    if (MoraAxisFirst(axis, middle) < function) low = middle + 1;
    else high = middle;
  }
  return low;
}

PetscInt MoraAxisElementOf(const MoraAxis *axis, PetscInt function)
{
  if (!axis->first) return PetscMin(function / axis->stride, axis->nelements - 1);
  return MoraAxisElementFrom(axis, function + 1) - 1;
}

PetscInt MoraAxisMultiplicity(const MoraAxis *axis, PetscInt element)
{
  if (!axis->first) return axis->stride;
  const PetscInt before = Wrap(axis, element - 1);

  return axis->first[before + 1] - axis->first[before];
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
  const PetscInt p      = axis->degree;
  const PetscInt n      = axis->nelements;
  const bool     simple = axis->stride == 1 && !axis->first && !axis->uniform;
  PetscReal      left = 0, right = 0;

  if (simple && element >= 0 && p <= n) { /* the usual case, in brief */
    const PetscReal *x = axis->breaks;

    for (PetscInt i = 0, after = element, before = element - 1; i < p; i++, after++, before--) {
      if (axis->periodic && after == n) after = 0;
      if (axis->periodic && before < 0) before = n - 1;
      if (after < n) right += x[after + 1] - x[after];
      knots[p + i]     = right;
      knots[p - 1 - i] = left;
      if (before >= 0) left -= x[before + 1] - x[before];
    }
    return;
  }
  for (PetscInt i = p, e = element; i < 2 * p; e++) {
    right += MoraAxisWidth(axis, e);
    for (PetscInt j = MoraAxisMultiplicity(axis, e + 1); j > 0 && i < 2 * p; j--)
      knots[i++] = right;
  }
  for (PetscInt i = p, e = element; i > 0; e--) {
    for (PetscInt j = MoraAxisMultiplicity(axis, e); j > 0 && i > 0; j--) knots[--i] = left;
    left -= MoraAxisWidth(axis, e - 1);
  }
}

PetscReal MoraAxisGreville(const MoraAxis *axis, PetscInt function)
{
  const PetscInt element = MoraAxisElementOf(axis, function),
                 first   = function - MoraAxisFirst(axis, element);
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
