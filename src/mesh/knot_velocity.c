/* The velocity of the knots, by least squares.

   A coefficient stands for the solution at its Greville point, and the slope there is a difference
   of its neighbours. That is a few percent off. But it multiplies only the change of the velocity,
   so the error shrinks by that factor from one step to the next. */
#include "mesh/knot_velocity.h"

/* A softer mesh follows fronts that change their shape too eagerly, and needs more steps and more
   new meshes. A stiffer one holds back the tails of a front. Merging fronts of Burgers' equation
   take the fewest steps between 0.03 and 0.3. */
static const PetscReal STIFFNESS = 0.1;

/* What one coefficient says, relative to the size of its unknown. */
typedef struct {
  PetscInt  element;
  PetscReal fraction; /* of the element, where its Greville point is */
  PetscReal u_x, u_t;
} Sample;

/* The normal equations, which are tridiagonal: entry (k, k + 1) is `beside[k]`. */
typedef struct {
  PetscReal *diagonal, *beside, *right;
} Equations;

PetscErrorCode MoraKnotVelocityDestroy(MoraKnotVelocity *fit)
{
  PetscFunctionBegin;
  PetscCall(MoraSpaceDestroy(&fit->space));
  PetscCall(PetscFree(fit->velocity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Interpolate(const PetscReal velocity[], PetscInt element, PetscReal fraction)
{
  return velocity[element] + fraction * (velocity[element + 1] - velocity[element]);
}

/* The range of each unknown's coefficients, or its least. */
static PetscErrorCode MeasureSizes(MoraSpace space, const MoraView *u, const PetscReal least[],
                                   PetscReal size[])
{
  const PetscInt nc = space->ncomponents, n = MoraRangeSize(space->ghosted[MORA_X]);
  PetscReal     *highest = size, *lowest = size + nc; /* the latter with its sign changed */

  PetscFunctionBegin;
  for (PetscInt c = 0; c < nc; c++) {
    highest[c] = lowest[c] = -INFINITY;
    for (PetscInt j = 0; j < n; j++) {
      highest[c] = PetscMax(highest[c], u->array[j * nc + c]);
      lowest[c]  = PetscMax(lowest[c], -u->array[j * nc + c]);
    }
  }
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, size, (PetscMPIInt)(2 * nc), MPIU_REAL, MPI_MAX, space->comm));
  for (PetscInt c = 0; c < nc; c++) size[c] = fmax(highest[c] + lowest[c], least[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Greville(const MoraAxis *axis, PetscInt function)
{
  return MoraAxisGreville(axis, (function + axis->size) % axis->size);
}

/* One sample for each coefficient of this rank. */
static void TakeSamples(MoraSpace space, const MoraView *u, const PetscScalar rate[],
                        const PetscReal size[], Sample sample[])
{
  const MoraAxis *axis  = space->axis;
  const MoraRange owned = space->owned[MORA_X], ghosted = space->ghosted[MORA_X];
  const PetscInt  nc     = space->ncomponents;
  const PetscReal length = axis->breaks[axis->nelements] - axis->breaks[0];
  PetscReal       x[3]   = {0, Greville(axis, PetscMax(owned.begin - 1, ghosted.begin)),
                            Greville(axis, owned.begin)};

  for (PetscInt j = owned.begin; j < owned.end; j++) {
    const PetscInt before = PetscMax(j - 1, ghosted.begin),
                   after  = PetscMin(j + 1, ghosted.end - 1);
    PetscReal fraction;

    x[0] = x[1], x[1] = x[2], x[2] = Greville(axis, after);
    const PetscInt  element = MoraAxisLocate(axis, x[1], &fraction);
    const PetscReal across  = x[2] > x[0] ? x[2] - x[0] : x[2] - x[0] + length;
    const PetscReal moving  = axis->velocity ? Interpolate(axis->velocity, element, fraction) : 0;

    for (PetscInt c = 0; c < nc; c++) {
      const PetscReal slope = (u->array[(after - ghosted.begin) * nc + c] -
                               u->array[(before - ghosted.begin) * nc + c]) /
                              across;

      *sample++ =
          (Sample){element, fraction, slope / size[c], (*rate++ - moving * slope) / size[c]};
    }
  }
}

static void AddSamples(PetscInt n, const Sample sample[], const Equations *equations)
{
  for (const Sample *s = sample; s < sample + n; s++) {
    const PetscReal left = (1 - s->fraction) * s->u_x, right = s->fraction * s->u_x;

    equations->diagonal[s->element] += left * left;
    equations->diagonal[s->element + 1] += right * right;
    equations->beside[s->element] += left * right;
    equations->right[s->element] -= left * s->u_t;
    equations->right[s->element + 1] -= right * s->u_t;
  }
}

static void AddStiffness(const MoraAxis *axis, const Equations *equations)
{
  for (PetscInt e = 0; e < axis->nelements; e++) {
    const PetscReal spring = STIFFNESS / PetscSqr(MoraAxisWidth(axis, e));

    equations->diagonal[e] += spring;
    equations->diagonal[e + 1] += spring;
    equations->beside[e] -= spring;
  }
}

static void Pin(PetscInt k, const Equations *equations)
{
  equations->right[k] = equations->beside[k] = 0;
  if (k) equations->beside[k - 1] = 0;
}

static void PinEndsAndJumps(const MoraAxis *axis, const MoraAxisSurvey *data,
                            const Equations *equations)
{
  Pin(0, equations);
  Pin(axis->nelements, equations);
  for (PetscInt j = 0; j < data->njumps; j++) {
    PetscReal      fraction;
    const PetscInt element = MoraAxisLocate(axis, data->jump[j], &fraction);

    Pin(element + (fraction > 0.5), equations);
  }
}

/* The matrix is positive definite, so elimination needs no pivoting. */
static void Solve(PetscInt n, const Equations *equations, PetscReal x[])
{
  PetscReal *diagonal = equations->diagonal, *beside = equations->beside, *right = equations->right;

  for (PetscInt k = 1; k < n; k++) {
    const PetscReal multiplier = beside[k - 1] / diagonal[k - 1];

    diagonal[k] -= multiplier * beside[k - 1];
    right[k] -= multiplier * right[k - 1];
  }
  x[n - 1] = right[n - 1] / diagonal[n - 1];
  for (PetscInt k = n - 2; k >= 0; k--) x[k] = (right[k] - beside[k] * x[k + 1]) / diagonal[k];
}

static PetscErrorCode FitSamples(MoraKnotVelocity *fit, PetscInt nsamples, const Sample sample[],
                                 const MoraAxisSurvey *data)
{
  const MoraAxis *axis = fit->space->axis;
  const PetscInt  n    = axis->nelements + 1;
  PetscReal      *entries;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(3 * n, &entries));
  const Equations equations = {entries, entries + n, entries + 2 * n};

  AddSamples(nsamples, sample, &equations);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, entries, (PetscMPIInt)(3 * n), MPIU_REAL, MPI_SUM,
                             fit->space->comm));
  AddStiffness(axis, &equations);
  PinEndsAndJumps(axis, data, &equations);
  PetscCall(PetscMalloc1(n, &fit->velocity));
  Solve(n, &equations, fit->velocity);
  PetscCall(PetscFree(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureRates(MoraKnotVelocity *fit, PetscInt n, const Sample sample[])
{
  const MoraAxis  *axis    = fit->space->axis;
  const PetscReal *v       = fit->velocity;
  PetscReal        rate[2] = {0};

  PetscFunctionBegin;
  for (const Sample *s = sample; s < sample + n; s++) {
    rate[0] = PetscMax(rate[0], fabs(s->u_t));
    rate[1] = PetscMax(rate[1], fabs(s->u_t + Interpolate(v, s->element, s->fraction) * s->u_x));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, rate, 2, MPIU_REAL, MPI_MAX, fit->space->comm));
  fit->at_rest   = rate[0];
  fit->in_motion = rate[1];
  fit->strain    = 0;
  for (PetscInt e = 0; e < axis->nelements; e++) {
    const PetscReal strain = fabs(v[e + 1] - v[e]) / MoraAxisWidth(axis, e);

    fit->strain = isfinite(strain) ? PetscMax(fit->strain, strain) : INFINITY;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraKnotVelocityFit(MoraKnotVelocity *fit, MoraSpace space, Vec u, Vec rate,
                                   const PetscReal least[], const MoraAxisSurvey *data)
{
  const PetscInt     n = MoraRangeSize(space->owned[MORA_X]) * space->ncomponents;
  const PetscScalar *rates;
  PetscReal         *size;
  Sample            *sample;
  MoraView           view;

  PetscFunctionBegin;
  MoraSpaceReference(space);
  PetscCall(MoraKnotVelocityDestroy(fit));
  fit->space = space;
  PetscCall(PetscMalloc2(2 * space->ncomponents, &size, n, &sample));
  PetscCall(MoraViewOpen(space, u, &view));
  PetscCall(MeasureSizes(space, &view, least, size));
  PetscCall(VecGetArrayRead(rate, &rates));
  TakeSamples(space, &view, rates, size, sample);
  PetscCall(VecRestoreArrayRead(rate, &rates));
  PetscCall(MoraViewClose(space, &view));
  PetscCall(FitSamples(fit, n, sample, data));
  PetscCall(MeasureRates(fit, n, sample));
  PetscCall(PetscFree2(size, sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraKnotVelocitySample(const MoraKnotVelocity *fit, const MoraAxis *axis, PetscReal velocity[])
{
  velocity[0] = velocity[axis->nelements] = 0;
  for (PetscInt k = 1; k < axis->nelements; k++) {
    PetscReal      fraction;
    const PetscInt element = MoraAxisLocate(fit->space->axis, axis->breaks[k], &fraction);

    velocity[k] = Interpolate(fit->velocity, element, fraction);
  }
}
