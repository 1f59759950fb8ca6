/* Error control in the bands around the jumps that transport carries. */
#include "adapt/transport/bands.h"

/* The oscillations around a jump fall by a factor e over about so many steps' way from it. They
   spread with about this power of the way that it has gone. */
static const PetscReal STEPS_PER_DECAY = 1.7;
static const PetscReal SPREADING       = 0.2;
/* Through the mass matrix a jump also reaches ahead at once, with a tail that falls by a factor e
   over so many elements for each order of the spline. */
static const PetscReal ELEMENTS_PER_DECAY = 0.5;
/* The steps damp the short waves that the mesh carries too slowly. Upwinding by this share of an
   element damps those that it carries backwards; more would lengthen the tail. */
static const PetscReal UPWIND_SHARE = 0.2;

/* A new mesh is made for the way that a jump goes in this share of the time to cross half its band.
 */
static const PetscReal LOOK_AHEAD = 0.7;

/* How many factors e the oscillations must fall by across half a band, with room for spreading. */
static PetscReal CountDecays(const MoraRays *rays, PetscReal tolerance)
{
  return fmax(-log(tolerance), 1) * pow(rays->passages, SPREADING);
}

/* How many steps a jump takes to cross half its band. */
static PetscReal CountSteps(const MoraRays *rays, PetscReal tolerance)
{
  return STEPS_PER_DECAY * CountDecays(rays, tolerance);
}

/* How many elements half a band has at least. */
static PetscReal CountElements(const MoraRays *rays, PetscReal tolerance, PetscInt degree)
{
  return ELEMENTS_PER_DECAY * (degree + 1) * CountDecays(rays, tolerance);
}

PetscReal MoraBandsStreamlineTime(const MoraRays *rays, PetscReal tolerance, PetscInt degree)
{
  return rays->n ? UPWIND_SHARE * rays->duration / CountElements(rays, tolerance, degree) : 0;
}

PetscReal MoraBandsLimitStep(const MoraRays *rays, PetscReal tolerance, PetscReal t, PetscReal dt)
{
  for (const MoraRay *ray = rays->ray; ray < rays->ray + rays->n; ray++) {
    if (ray->end < t) continue;
    const PetscReal    from = fmin(fmax(t, ray->start), ray->end - rays->spacing);
    const MoraInterval now  = MoraRayBand(rays, ray, from);
    const MoraInterval next = MoraRayBand(rays, ray, from + rays->spacing);
    const PetscReal    speed =
        fabs(MoraIntervalMiddle(next) - MoraIntervalMiddle(now)) / rays->spacing;
    const PetscReal crossing = MoraIntervalWidth(now) / (2 * speed);

    dt = fmin(dt, fmax(ray->start - t, 0) + crossing / CountSteps(rays, tolerance));
  }
  return dt;
}

/* The parts of the domain that one band covers: none, one, or two at the seam of a periodic axis.
 */
static PetscInt Cover(const MoraRays *rays, const MoraRay *ray, const MoraAxis *axis,
                      MoraInterval times, MoraInterval zone[2])
{
  const PetscReal lower = axis->breaks[0], upper = axis->breaks[axis->nelements];
  const PetscReal length = upper - lower;
  PetscInt        n      = 0;

  if (times.upper < ray->start || times.lower > ray->end) return 0;
  const MoraInterval band =
      MoraIntervalHull(MoraRayBand(rays, ray, times.lower), MoraRayBand(rays, ray, times.upper));
  const PetscReal laps = axis->periodic ? floor((band.lower - lower) / length) : 0;

  for (int more = 0; more <= axis->periodic; more++) {
    const PetscReal shift = (laps + more) * length;

    zone[n] = (MoraInterval){fmax(band.lower - shift, lower), fmin(band.upper - shift, upper)};
    n += zone[n].lower < zone[n].upper;
  }
  return n;
}

PetscInt MoraBandsGetZones(const MoraRays *rays, const MoraAxis *axis, MoraInterval times,
                           MoraInterval zone[MORA_MOST_ZONES])
{
  PetscInt n = 0;

  for (const MoraRay *ray = rays->ray; ray < rays->ray + rays->n; ray++)
    n += Cover(rays, ray, axis, times, zone + n);
  return n;
}

static MoraRange Elements(const MoraAxis *axis, MoraInterval zone)
{
  PetscReal fraction;

  return (MoraRange){MoraAxisLocate(axis, zone.lower, &fraction),
                     MoraAxisLocate(axis, zone.upper, &fraction) + 1};
}

PetscErrorCode MoraBandsExcuseStep(const MoraRays *rays, MoraRun run, PetscReal dt)
{
  const MoraAxis *axis                  = run->space->axis;
  const MoraRange own                   = run->space->owned[MORA_X];
  const PetscInt  nc                    = run->space->ncomponents;
  MoraInterval    zone[MORA_MOST_ZONES] = {{0}};
  PetscScalar    *entry;
  Vec             tested;

  PetscFunctionBegin;
  if (!rays->n) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt n = MoraBandsGetZones(rays, axis, (MoraInterval){run->t, run->t + dt}, zone);

  PetscCall(VecDuplicate(run->u, &tested));
  PetscCall(VecSet(tested, 1));
  PetscCall(VecGetArray(tested, &entry));
  for (PetscInt k = 0; k < n; k++) {
    const MoraRange elements = Elements(axis, zone[k]);
    const PetscInt  last     = MoraAxisFirst(axis, elements.end - 1) + axis->degree;

    for (PetscInt j = MoraAxisFirst(axis, elements.begin); j <= last; j++) {
      const PetscInt i = j % axis->size;

      for (PetscInt c = 0; c < nc && i >= own.begin && i < own.end; c++)
        entry[(i - own.begin) * nc + c] = 0;
    }
  }
  PetscCall(VecRestoreArray(tested, &entry));
  PetscCall(MoraTSSetTested(run->ts, tested));
  PetscCall(VecDestroy(&tested));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AskAt(const MoraRays *rays, PetscReal tolerance, MoraInterval times, MoraRoughness *r)
{
  const MoraAxis *axis = r->space->axis;
  MoraInterval    zone[2];

  for (const MoraRay *ray = rays->ray; ray < rays->ray + rays->n; ray++) {
    const PetscReal reach   = MoraIntervalWidth(MoraRayBand(rays, ray, times.lower)) / 2;
    const PetscReal longest = reach / CountElements(rays, tolerance, axis->degree);

    for (PetscInt k = Cover(rays, ray, axis, times, zone) - 1; k >= 0; k--)
      MoraRoughnessLimitWidths(r, MORA_X, zone[k], longest, tolerance);
  }
}

/* The past is read in the present mesh, so that must also hold the bands of the delayed times. */
static void AskForElements(const MoraRays *rays, PetscReal tolerance, MoraInterval times,
                           MoraRoughness *r)
{
  AskAt(rays, tolerance, times, r);
  for (PetscInt k = 0; k < rays->delayed.n; k++) {
    const PetscReal delay = MoraExprLongestDelay(rays->delayed.item[k]);

    AskAt(rays, tolerance, MoraIntervalAdd(times, MoraIntervalPoint(-delay)), r);
  }
}

void MoraBandsSetRoughness(const MoraRays *rays, PetscReal tolerance, MoraInterval times,
                           MoraRoughness *r)
{
  const MoraAxis *axis = r->space->axis;
  MoraInterval    zone[MORA_MOST_ZONES];

  if (!rays->n) return;
  for (PetscInt k = MoraBandsGetZones(rays, axis, times, zone) - 1; k >= 0; k--) {
    const MoraRange elements = Elements(axis, zone[k]);

    for (PetscInt e = elements.begin; e < elements.end; e++) r->error[MORA_X][e] = 0;
  }
  r->largest = 0;
  for (PetscInt e = 0; e < axis->nelements; e++) r->largest = fmax(r->largest, r->error[MORA_X][e]);
  r->worst[MORA_X] = r->largest = fmin(r->largest, r->worst[MORA_X]);
  AskForElements(rays, tolerance, times, r);
}

void MoraBandsLookAhead(const MoraRays *rays, PetscReal tolerance, PetscReal t, MoraRoughness *r)
{
  AskForElements(rays, tolerance, (MoraInterval){t, t + LOOK_AHEAD * rays->duration}, r);
}
