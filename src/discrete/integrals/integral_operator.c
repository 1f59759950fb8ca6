/* Integrals whose limits depend on x, from running sums in O(N). */
#include "discrete/integrals/integral_operator.h"

/* A limit that lies this many periods away is taken for a mistake. */
enum { MOST_LAPS = 10000 };

PetscErrorCode MoraIntegralOperatorDestroy(MoraIntegralOperator *handle)
{
  MoraIntegralOperator op = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree4(op->x, op->limit[0], op->limit[1], op->sums));
  PetscCall(PetscFree(op->start));
  PetscCall(PetscFree(op->table));
  PetscCall(PetscFree(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a periodic axis a limit may leave the domain, if the integrand is periodic with it. */
static PetscErrorCode Locate(MPI_Comm comm, MoraIntegralOperator op, MoraExpr limit,
                             MoraPlace places[])
{
  const MoraAxis *axis = op->axis;
  const PetscReal from = axis->breaks[0], to = axis->breaks[axis->nelements],
                  slack = 4 * PETSC_MACHINE_EPSILON * PetscMax(fabs(from), fabs(to));
  const bool  wraps     = op->def.wraps[MORA_X];
  MoraProgram program   = NULL;
  PetscReal   beyond    = 0, *at;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(op->npoints, &at));
  PetscCall(MoraProgramCreate(1, &limit, MORA_SPACE, &program));
  PetscCall(MoraProgramRunAt(program, op->npoints, (const PetscReal *[]){op->x, NULL, NULL, &op->t},
                             &at));
  PetscCall(MoraProgramDestroy(&program));
  for (PetscInt i = 0; i < op->npoints; i++) {
    const bool      inside = at[i] >= from - slack && at[i] <= to + slack;
    const PetscReal laps   = wraps && !inside ? floor((at[i] - from) / (to - from)) : 0;

    if (!inside && !(wraps && fabs(laps) < MOST_LAPS)) {
      beyond = isnan(at[i]) ? INFINITY : fmax(beyond, fmax(from - at[i], at[i] - to));
      continue;
    }
    const PetscReal x = at[i] - laps * (to - from);
    places[i].element = MoraAxisLocate(axis, PetscClipInterval(x, from, to), &places[i].fraction) +
                        (PetscInt)laps * axis->nelements;
  }
  PetscCall(PetscFree(at));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &beyond, 1, MPIU_REAL, MPI_MAX, comm));
  MoraRequire(
      beyond == 0,
      "a limit of an integral of the solution reaches %g outside the domain [%g, %g]; values "
      "of the solution beyond the domain are not supported",
      beyond, from, to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIntegralOperatorCreate(const MoraGather *gather, int d, const MoraNonlocal *def,
                                          const MoraValues *values, PetscInt ntables,
                                          MoraIntegralOperator *handle)
{
  const MoraAssembly  *a    = gather->assembly;
  const MoraAxis      *axis = &a->space->axis[d];
  const PetscInt       n    = a->grid[0]->line[d].ngroups * a->rule.n + 2;
  MoraIntegralOperator op;

  PetscFunctionBegin;
  PetscCall(PetscNew(&op));
  *op     = (struct MoraIntegralOperator_){.axis    = axis,
                                           .rule    = a->rule,
                                           .def     = *def,
                                           .t       = values->t,
                                           .rate    = MoraSteepRate(axis, def),
                                           .npoints = n};
  *handle = op;
  PetscCall(PetscMalloc4(n, &op->x, n, &op->limit[0], n, &op->limit[1], 2 * (axis->nelements + 1),
                         &op->sums));
  PetscCall(PetscArraycpy(op->x, a->grid[0]->line[d].x, n - 2));
  op->x[n - 2] = axis->breaks[0];
  op->x[n - 1] = axis->breaks[axis->nelements];
  PetscCall(Locate(a->space->comm, op, def->lower[0], op->limit[0]));
  PetscCall(Locate(a->space->comm, op, def->upper[0], op->limit[1]));
  if (def->kernel) PetscCall(MoraKernelTabulate(op, gather, values, ntables));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral from an element's left end, as Legendre coefficients. They are kept for the last
   element that was asked for, since limits move slowly from point to point. */
typedef struct {
  PetscInt  element;
  PetscReal coefficient[MORA_MAX_POINTS + 1];
} Primitive;

static void Legendre(PetscInt n, PetscReal fraction, PetscReal p[])
{
  p[0] = 1;
  p[1] = 2 * fraction - 1;
  for (PetscInt k = 1; k < n; k++) p[k + 1] = ((2 * k + 1) * p[1] * p[k] - k * p[k - 1]) / (k + 1);
}

/* transform[q][k] takes the value at Gauss point q to coefficient k of the primitive on [0, 1]. */
static void PrimitiveTransform(const MoraRule1D *rule, PetscReal transform[][MORA_MAX_POINTS + 1])
{
  for (PetscInt q = 0; q < rule->n; q++) {
    PetscReal p[MORA_MAX_POINTS + 1];

    Legendre(rule->n, rule->x[q], p);
    for (PetscInt k = 0; k <= rule->n; k++)
      transform[q][k] = rule->w[q] / 2 * (p[PetscMax(k - 1, 0)] - (k + 1 < rule->n ? p[k + 1] : 0));
  }
}

static PetscReal PartOfElement(MoraIntegralOperator op, const PetscReal gathered[],
                               PetscReal transform[][MORA_MAX_POINTS + 1], MoraPlace place,
                               Primitive *primitive)
{
  const PetscInt n = op->rule.n, e           = MoraIntegralOperatorWrap(op, place.element);
  PetscReal      p[MORA_MAX_POINTS + 1], sum = 0;

  if (place.fraction == 0) return 0;
  if (primitive->element != e) {
    primitive->element = e;
    for (PetscInt k = 0; k <= n; k++) primitive->coefficient[k] = 0;
    for (PetscInt q = 0; q < n; q++)
      for (PetscInt k = 0; k <= n; k++)
        primitive->coefficient[k] += transform[q][k] * gathered[(size_t)e * n + q];
  }
  Legendre(n, place.fraction, p);
  for (PetscInt k = 0; k <= n; k++) sum += primitive->coefficient[k] * p[k];
  return sum * MoraAxisWidth(op->axis, e);
}

/* The integrals over all elements before each break, and over all after it. */
static void Accumulate(MoraIntegralOperator op, const PetscReal gathered[], PetscReal before[],
                       PetscReal after[])
{
  const PetscInt n   = op->axis->nelements;
  long double    sum = 0;

  for (PetscInt e = 0; e < n; e++) {
    after[e] = 0;
    for (PetscInt q = 0; q < op->rule.n; q++)
      after[e] += op->rule.w[q] * gathered[(size_t)e * op->rule.n + q];
    after[e] *= MoraAxisWidth(op->axis, e);
    before[e] = (PetscReal)sum;
    sum += after[e];
  }
  before[n] = (PetscReal)sum;
  sum       = 0;
  for (PetscInt e = n - 1; e >= 0; e--) {
    sum += after[e];
    after[e] = (PetscReal)sum;
  }
}

/* Of the running sums from the left and from the right, the smaller lose fewer digits. */
static void Integrate(MoraIntegralOperator op, const PetscReal gathered[], PetscReal values[])
{
  const PetscInt n      = op->axis->nelements;
  PetscReal     *before = op->sums, *after = op->sums + n + 1,
            transform[MORA_MAX_POINTS][MORA_MAX_POINTS + 1];
  Primitive primitive[2] = {{.element = -1}, {.element = -1}};

  PrimitiveTransform(&op->rule, transform);
  Accumulate(op, gathered, before, after);
  for (PetscInt i = 0; i < op->npoints; i++) {
    const MoraPlace from = op->limit[0][i], to = op->limit[1][i];
    const PetscInt  a   = MoraIntegralOperatorWrap(op, from.element),
                   b    = MoraIntegralOperatorWrap(op, to.element),
                   laps = (to.element - b - from.element + a) / n;

    values[i] = fabs(before[a]) + fabs(before[b]) <= fabs(after[a]) + fabs(after[b])
                    ? before[b] - before[a]
                    : after[a] - after[b];
    values[i] += PartOfElement(op, gathered, transform, to, &primitive[1]) -
                 PartOfElement(op, gathered, transform, from, &primitive[0]) +
                 (laps ? laps * before[n] : 0);
  }
}

MORA_INLINE PetscReal Dot(PetscInt n, const PetscReal a[], const PetscReal b[])
{
  enum { LANES = 16 };
  PetscReal lane[LANES] = {0}, sum = 0;
  PetscInt  j = 0;

  for (; j + LANES <= n; j += LANES)
    for (int k = 0; k < LANES; k++) lane[k] += a[j + k] * b[j + k];
  for (; j < n; j++) sum += a[j] * b[j];
  for (int k = 0; k < LANES; k++) sum += lane[k];
  return sum;
}

/* The elements beyond which all values are 0, as most are for a single spline. */
static MoraRange FindSupport(MoraIntegralOperator op, const PetscReal gathered[])
{
  const PetscInt nq    = op->rule.n;
  PetscInt       first = 0, end = op->axis->nelements * nq;

  while (first < end && gathered[first] == 0) first++;
  while (end > first && gathered[end - 1] == 0) end--;
  return (MoraRange){first / nq, (end + nq - 1) / nq};
}

MORA_VECTORIZED static void ApplyTable(MoraIntegralOperator op, const PetscReal gathered[],
                                       PetscReal values[])
{
  const PetscInt  nq = op->rule.n, n = op->axis->nelements;
  const MoraRange support = FindSupport(op, gathered);

  for (PetscInt i = 0; i < op->npoints; i++) {
    const MoraRange reach = MoraIntegralOperatorRow(op, i);

    values[i] = 0;
    for (PetscInt lap = reach.begin - MoraIntegralOperatorWrap(op, reach.begin); lap < reach.end;
         lap += n) {
      const MoraRange part =
          MoraRangeMeet(reach, (MoraRange){lap + support.begin, lap + support.end});

      if (!MoraRangeSize(part)) continue;
      values[i] += Dot(MoraRangeSize(part) * nq,
                       op->table + op->start[i] + (size_t)(part.begin - reach.begin) * nq,
                       gathered + (size_t)(part.begin - lap) * nq);
    }
  }
}

void MoraIntegralOperatorApply(MoraIntegralOperator op, const PetscReal gathered[],
                               PetscReal values[])
{
  if (op->def.kernel) ApplyTable(op, gathered, values);
  else if (op->rate != 0) MoraSteepApply(op, gathered, values);
  else Integrate(op, gathered, values);
}
