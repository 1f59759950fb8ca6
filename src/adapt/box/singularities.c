/* Near a singularity r^a, the error of the nearest element is about (h/L)^a. That gives a, and so
   the width that the tolerance would take. A layer that is not yet resolved looks the same, so this
   is trusted only on elements that are very thin, and thinner than any that the data call for. */
#include "adapt/box/singularities.h"
#include "mesh/layers/layers.h"
#include "problem/masses.h"

/* As shares of the axis: the widest element that is judged, and the thinnest that is made. */
static const PetscReal SUSPECT = 1e-6, THINNEST = 1e-12;
/* A suspect is also so many times thinner than the finest feature of the data. */
static const PetscReal BELOW_FEATURES = 30;
/* Far from 0, an element of fewer units of rounding leaves no room for the companion's. */
static const PetscReal FEWEST_ROUNDINGS = 5000;
/* Within the reach of a point source, an error counts with this power of its distance. That grades
   the mesh far enough for the spline's ringing to die away within the reach. */
static const PetscReal SOURCE_POWER = 3;

PetscErrorCode MoraSingularitiesSetUp(MoraModel model, const MoraSurvey *survey,
                                      MoraSingularities *s)
{
  MoraLayers layers;

  PetscFunctionBegin;
  s->model = model;
  for (int d = 0; d < model->scope.dim; d++) {
    const MoraAxisSurvey *data = &survey->along[d];

    s->finest[d] = MoraIntervalWidth(data->whole) / fmax(data->sharpness, 1);
    PetscCall(MoraLayersFind(model, d, survey->along[MORA_T].whole.upper, &layers));
    for (int k = 0; k < 2 * layers.nspans; k++) {
      const MoraScales *scales = &layers.span[k / 2].end[k % 2];

      if (scales->n) s->finest[d] = fmin(s->finest[d], scales->width[0]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsHopeless(const MoraAxis *axis, PetscInt e, PetscReal finest, PetscReal error,
                       PetscReal tolerance)
{
  const PetscReal length = axis->breaks[axis->nelements] - axis->breaks[0];
  const PetscReal width  = MoraAxisWidth(axis, e);
  const PetscReal least =
      fmax(THINNEST, FEWEST_ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(axis->breaks[e]) / length);

  if (width <= least * length) return true;
  if (width > fmin(SUSPECT * length, finest / BELOW_FEATURES)) return false;
  const PetscReal power = log(error) / log(width / length);

  return pow(least, power) > tolerance;
}

static bool IsInZone(const MoraSingularities *s, int d, PetscReal x)
{
  for (PetscInt k = 0; k < s->n[d]; k++)
    if (MoraIntervalHolds(s->zone[d][k], x)) return true;
  return false;
}

static PetscReal Middle(const MoraAxis *axis, PetscInt e)
{
  return (axis->breaks[e] + axis->breaks[e + 1]) / 2;
}

/* On a periodic axis, a zone at one end has its image at the other. */
static void AddZone(MoraSingularities *s, int d, const MoraAxis *axis, PetscReal x)
{
  const MoraInterval whole  = {axis->breaks[0], axis->breaks[axis->nelements]};
  const PetscReal    length = MoraIntervalWidth(whole);

  for (int turn = -axis->periodic; turn <= axis->periodic; turn++) {
    const MoraInterval zone =
        MoraIntervalWiden(MoraIntervalPoint(x + turn * length), MORA_SINGULAR_REACH * length);

    if (s->n[d] < MORA_MOST_SINGULARITIES && MoraIntervalsOverlap(zone, whole))
      s->zone[d][s->n[d]++] = zone;
  }
}

static void DiscountSources(MoraModel model, int d, MoraRoughness *r)
{
  const MoraAxis *axis = &r->space->axis[d];

  for (PetscInt e = 0; e < axis->nelements; e++) {
    PetscReal nearest = 1;

    for (const struct MoraSource_ *s = model->source; s < model->source + model->nsources; s++)
      if (s->codimension > 1)
        nearest = fmin(nearest, MoraSourceDistance(model, s, d, Middle(axis, e)));
    r->error[d][e] *= pow(nearest, SOURCE_POWER);
  }
  MoraRoughnessExcuse(r, d, MoraIntervalPoint(axis->breaks[0])); /* finds the largest anew */
}

void MoraSingularitiesFind(MoraSingularities *s, PetscReal tolerance, PetscReal final,
                           MoraRoughness *r)
{
  for (int d = 0; d < r->space->dim; d++) {
    const MoraAxis *axis = &r->space->axis[d];

    s->n[d] = 0;
    if (MoraModelHasPointSource(s->model)) DiscountSources(s->model, d, r);
    for (PetscInt e = 0; e < axis->nelements; e++)
      if (r->error[d][e] > tolerance && IsHopeless(axis, e, s->finest[d], r->error[d][e], final) &&
          !IsInZone(s, d, Middle(axis, e)))
        AddZone(s, d, axis, Middle(axis, e));
    for (PetscInt k = 0; k < s->n[d]; k++) MoraRoughnessExcuse(r, d, s->zone[d][k]);
  }
}

bool MoraSingularitiesHold(const MoraSingularities *s, const PetscReal x[3])
{
  for (int d = 0; d < 3; d++)
    if (s->n[d] && !IsInZone(s, d, x[d])) return false;
  return MoraSingularitiesAny(s);
}

static void PlaceOf(MoraSpace space, const PetscInt at[3], PetscReal x[3])
{
  for (int d = 0; d < 3; d++) x[d] = d < space->dim ? MoraAxisGreville(&space->axis[d], at[d]) : 0;
}

PetscErrorCode MoraSingularitiesBlankSources(const MoraSingularities *s, MoraSpace space, Vec u)
{
  const PetscInt nc = space->ncomponents;
  PetscInt       at[3];
  PetscScalar   *owned;

  PetscFunctionBegin;
  PetscCall(VecGetArray(u, &owned));
  MORA_FOR_BOX (space->owned, at) {
    PetscReal x[3];

    PlaceOf(space, at, x);
    if (!MoraModelNearPointSource(s->model, x)) continue;
    for (PetscInt c = 0; c < nc; c++) owned[MoraBoxIndex(space->owned, at) * nc + c] = 0;
  }
  PetscCall(VecRestoreArray(u, &owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSingularitiesExcuseStep(const MoraSingularities *s, MoraSpace space, TS ts)
{
  const PetscInt nc = space->ncomponents;
  PetscInt       at[3];
  PetscScalar   *allowed;
  Vec            tolerances;

  PetscFunctionBegin;
  if (!MoraSingularitiesAny(s) && !(s->model && MoraModelHasPointSource(s->model)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetTolerances(ts, NULL, &tolerances, NULL, NULL));
  PetscCall(VecGetArray(tolerances, &allowed));
  MORA_FOR_BOX (space->owned, at) {
    PetscReal x[3];

    PlaceOf(space, at, x);
    if (!MoraSingularitiesHold(s, x) && !MoraModelNearPointSource(s->model, x)) continue;
    for (PetscInt c = 0; c < nc; c++)
      allowed[MoraBoxIndex(space->owned, at) * nc + c] = sqrt(PETSC_MAX_REAL);
  }
  PetscCall(VecRestoreArray(tolerances, &allowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
