/* Integrals whose limits depend on x, from running sums in O(N); and values at such places. */
#include "discrete/integrals/integral_operator.h"

MoraIntegralOperator MoraIntegralOperatorReference(MoraIntegralOperator spread)
{
  spread->references++;
  return spread;
}

PetscErrorCode MoraIntegralOperatorDestroy(MoraIntegralOperator *spread)
{
  MoraIntegralOperator s = *spread;

  PetscFunctionBegin;
  *spread = NULL;
  if (!s || --s->references) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree4(s->x, s->limit[0], s->limit[1], s->sums));
  PetscCall(PetscFree(s->start));
  PetscCall(PetscFree(s->table));
  PetscCall(PetscFree(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a periodic axis a limit may leave the domain, if the integrand is periodic with it. */
static PetscErrorCode Locate(MoraAssembler a, MoraIntegralOperator s, MoraExpr limit,
                             PetscReal at[], MoraPlace places[])
{
  const MoraAxis *axis = s->axis;
  const PetscReal from = axis->breaks[0], to = axis->breaks[axis->nelements],
                  slack = 4 * PETSC_MACHINE_EPSILON * PetscMax(fabs(from), fabs(to));
  const bool wraps = axis->periodic && !(MoraExprStandIn(s->def.integrand)->variables & MORA_SPACE);
  MoraProgram program = NULL;
  PetscReal   beyond  = 0;

  PetscFunctionBegin;
  PetscCall(MoraProgramCreate(1, &limit, MORA_SPACE, &program));
  PetscCall(
      MoraProgramRunAt(program, s->npoints, (const PetscReal *[]){s->x, NULL, NULL, &s->t}, &at));
  PetscCall(MoraProgramDestroy(&program));
  for (PetscInt i = 0; i < s->npoints; i++) {
    const bool      inside = at[i] >= from - slack && at[i] <= to + slack;
    const PetscReal laps   = wraps && !inside ? floor((at[i] - from) / (to - from)) : 0;

    if (!inside && !(wraps && fabs(laps) < 100)) {
      beyond = isnan(at[i]) ? INFINITY : fmax(beyond, fmax(from - at[i], at[i] - to));
      continue;
    }
    const PetscReal x = at[i] - laps * (to - from);
    places[i].element = MoraAxisLocate(axis, PetscClipInterval(x, from, to), &places[i].fraction) +
                        (PetscInt)laps * axis->nelements;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &beyond, 1, MPIU_REAL, MPI_MAX, a->space->comm));
  MoraRequire(beyond == 0,
              "%s reaches %g outside the domain [%g, %g]; values of the solution beyond the domain "
              "are not supported",
              s->def.point ? "the place of an unknown" : "a limit of an integral of the solution",
              beyond, from, to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MoraAssembler a, MoraQuantityState *q)
{
  const MoraAxis      *axis = &a->space->axis[0];
  const PetscInt       n    = a->npoints;
  MoraIntegralOperator s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *s        = (struct MoraIntegralOperator_){.references = 1,
                                             .axis       = axis,
                                             .rule       = a->rule,
                                             .def        = q->def,
                                             .t          = a->values.t,
                                             .rate       = MoraSteepRate(axis, &q->def),
                                             .npoints    = n};
  q->spread = s;
  PetscCall(PetscMalloc4(n, &s->x, n, &s->limit[0], n, &s->limit[1], 2 * (axis->nelements + 1),
                         &s->sums));
  PetscCall(PetscArraycpy(s->x, a->grid[0]->line[0].x, n - 2));
  s->x[n - 2] = axis->breaks[0];
  s->x[n - 1] = axis->breaks[axis->nelements];
  PetscCall(Locate(a, s, q->def.lower[0], a->local, s->limit[0]));
  PetscCall(Locate(a, s, q->def.upper[0], a->local, s->limit[1]));
  if (q->def.kernel) PetscCall(MoraKernelTabulate(a, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is this the map that the definition has at time t? */
static bool Serves(MoraIntegralOperator s, const MoraNonlocal *def, PetscReal t)
{
  const uint64_t variables = def->lower[0]->variables | def->upper[0]->variables |
                             (def->kernel ? def->kernel->variables : 0);

  if (!s || s->def.kernel != def->kernel || s->def.lower[0] != def->lower[0] ||
      s->def.upper[0] != def->upper[0] || s->def.point != def->point)
    return false;
  if (s->axis->periodic &&
      MoraExprStandIn(s->def.integrand)->variables != MoraExprStandIn(def->integrand)->variables)
    return false;
  return !(def->kernel && MoraHasField(def->kernel)) &&
         (s->t == t || !(variables & MORA_BIT(MORA_T)));
}

PetscErrorCode MoraIntegralOperatorUpdate(MoraAssembler a, MoraQuantityState *q)
{
  PetscFunctionBegin;
  if (Serves(q->spread, &q->def, a->values.t)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraIntegralOperatorDestroy(&q->spread));
  for (const MoraQuantityState *other = a->quantity;
       other < a->quantity + a->nquantities && !q->spread; other++)
    if (Serves(other->spread, &q->def, a->values.t) &&
        other->spread->rate == MoraSteepRate(other->spread->axis, &q->def))
      q->spread = MoraIntegralOperatorReference(other->spread);
  if (!q->spread) PetscCall(Create(a, q));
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

static PetscReal PartOfElement(MoraIntegralOperator s, const PetscReal gathered[],
                               PetscReal transform[][MORA_MAX_POINTS + 1], MoraPlace place,
                               Primitive *primitive)
{
  const PetscInt n = s->rule.n, e            = MoraIntegralOperatorWrap(s, place.element);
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
  return sum * MoraAxisWidth(s->axis, e);
}

static void Accumulate(MoraIntegralOperator s, const PetscReal gathered[], PetscReal before[],
                       PetscReal after[])
{
  const PetscInt n   = s->axis->nelements;
  long double    sum = 0;

  for (PetscInt e = 0; e < n; e++) {
    after[e] = 0;
    for (PetscInt q = 0; q < s->rule.n; q++)
      after[e] += s->rule.w[q] * gathered[(size_t)e * s->rule.n + q];
    after[e] *= MoraAxisWidth(s->axis, e);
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
static void Integrate(MoraIntegralOperator s, const PetscReal gathered[], PetscReal values[])
{
  const PetscInt n      = s->axis->nelements;
  PetscReal     *before = s->sums, *after = s->sums + n + 1,
            transform[MORA_MAX_POINTS][MORA_MAX_POINTS + 1];
  Primitive primitive[2] = {{.element = -1}, {.element = -1}};

  PrimitiveTransform(&s->rule, transform);
  Accumulate(s, gathered, before, after);
  for (PetscInt i = 0; i < s->npoints; i++) {
    const MoraPlace from = s->limit[0][i], to = s->limit[1][i];
    const PetscInt  a   = MoraIntegralOperatorWrap(s, from.element),
                   b    = MoraIntegralOperatorWrap(s, to.element),
                   laps = (to.element - b - from.element + a) / n;

    values[i] = fabs(before[a]) + fabs(before[b]) <= fabs(after[a]) + fabs(after[b])
                    ? before[b] - before[a]
                    : after[a] - after[b];
    values[i] += PartOfElement(s, gathered, transform, to, &primitive[1]) -
                 PartOfElement(s, gathered, transform, from, &primitive[0]) +
                 (laps ? laps * before[n] : 0);
  }
}

static void Interpolate(MoraIntegralOperator s, const PetscReal gathered[], PetscReal values[])
{
  for (PetscInt i = 0; i < s->npoints; i++) {
    const PetscReal *h =
        gathered + (size_t)MoraIntegralOperatorWrap(s, s->limit[0][i].element) * s->rule.n;
    PetscReal lagrange[MORA_MAX_POINTS];

    MoraLagrange(s->rule.n, s->rule.x, s->limit[0][i].fraction, lagrange);
    values[i] = 0;
    for (PetscInt q = 0; q < s->rule.n; q++) values[i] += lagrange[q] * h[q];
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

MORA_VECTORIZED static void ApplyTable(MoraIntegralOperator s, const PetscReal gathered[],
                                       PetscReal values[])
{
  const PetscInt nq = s->rule.n;

  for (PetscInt i = 0; i < s->npoints; i++) {
    const MoraRange reach = MoraIntegralOperatorReach(s, i);

    values[i] = 0;
    for (PetscInt e = reach.begin, count; e < reach.end; e += count) { /* one period at a time */
      const PetscInt wrapped = MoraIntegralOperatorWrap(s, e);

      count = PetscMin(reach.end - e, s->axis->nelements - wrapped);
      values[i] += Dot(count * nq, s->table + s->start[i] + (size_t)(e - reach.begin) * nq,
                       gathered + (size_t)wrapped * nq);
    }
  }
}

PetscErrorCode MoraIntegralOperatorApply(MoraIntegralOperator s, const PetscReal gathered[],
                                         PetscReal values[])
{
  PetscFunctionBegin;
  if (s->def.kernel) ApplyTable(s, gathered, values);
  else if (s->def.point) Interpolate(s, gathered, values);
  else if (s->rate != 0) MoraSteepApply(s, gathered, values);
  else Integrate(s, gathered, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}
