/* Shishkin and Bakhvalov meshes. Knots are placed by their distance from the nearer end. */
#include "mesh/layers/meshes.h"

/* Newton's method for a knot of Bakhvalov's mesh stops at this relative error, near rounding. */
static const PetscReal KNOT_TOLERANCE = 1e-14;

enum { MIDDLE_SHARES = 2 }; /* half the elements of a span with two layers, as in Shishkin's mesh */

static PetscInt EndShares(const MoraScales *scales)
{
  return PetscMax(scales->n, 1);
}

static PetscInt SpanShares(const MoraSpan *span)
{
  return EndShares(&span->end[0]) + MIDDLE_SHARES + EndShares(&span->end[1]);
}

PetscInt MoraLayersShares(const MoraLayers *layers)
{
  PetscInt shares = 0;

  for (int k = 0; k < layers->nspans; k++) shares += SpanShares(&layers->span[k]);
  return shares;
}

static PetscInt Portion(PetscInt nelements, PetscInt shares, PetscInt all)
{
  return (PetscInt)((PetscInt64)nelements * shares / all);
}

static PetscErrorCode Allocate(PetscInt nelements, MoraMesh *mesh)
{
  mesh->nelements = nelements;
  return PetscMalloc1(nelements + 1, &mesh->breaks);
}

/* The part of a mesh in span k, with its two ends set. */
static MoraMesh SpanMesh(const MoraLayers *layers, int k, const MoraMesh *mesh)
{
  const PetscInt all    = MoraLayersShares(layers);
  PetscInt       before = 0;

  for (int j = 0; j < k; j++) before += SpanShares(&layers->span[j]);
  const PetscInt first = Portion(mesh->nelements, before, all),
                 last  = Portion(mesh->nelements, before + SpanShares(&layers->span[k]), all);

  mesh->breaks[first] = layers->span[k].at[0];
  mesh->breaks[last]  = layers->span[k].at[1];
  return (MoraMesh){.nelements = last - first, .breaks = mesh->breaks + first};
}

/* Sets knot i, as counted from an end. */
static void Place(const MoraMesh *mesh, int end, PetscInt i, PetscReal distance)
{
  if (end) mesh->breaks[mesh->nelements - i] = mesh->breaks[mesh->nelements] - distance;
  else mesh->breaks[i] = mesh->breaks[0] + distance;
}

/* A transition point: the number of its knot and its distance, both from an end. */
typedef struct {
  PetscInt  knot;
  PetscReal distance;
} Transition;

static void Fill(const MoraMesh *mesh, int end, Transition from, Transition to)
{
  for (PetscInt i = from.knot + 1; i <= to.knot && i < mesh->nelements; i++)
    Place(mesh, end, i,
          from.distance + (to.distance - from.distance) * (i - from.knot) / (to.knot - from.knot));
}

/* Fills the zones of one end, from the outermost inwards, and gives the outermost transition. */
static Transition FillEnd(const MoraSpan *span, int end, PetscReal reach, PetscReal fixed,
                          const MoraMesh *mesh)
{
  const MoraScales *scales = &span->end[end];
  Transition        outer = {mesh->nelements, span->at[1] - span->at[0]}, outermost = outer;

  for (PetscInt j = EndShares(scales); j >= 0; j--) {
    Transition inner = {Portion(mesh->nelements, j, SpanShares(span)), 0};

    inner.distance = outer.distance * inner.knot / outer.knot;
    if (j && scales->n) inner.distance = fmin(inner.distance, reach * scales->width[j - 1]);
    if (j < EndShares(scales)) Fill(mesh, end, inner, outer);
    else {
      if (fixed > 0) inner.distance = fixed;
      outermost = inner;
    }
    outer = inner;
  }
  return outermost;
}

PetscErrorCode MoraMeshShishkin(const MoraLayers *layers, PetscInt nelements, PetscReal reach,
                                const PetscReal fixed[2], PetscReal sigma[2], MoraMesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(Allocate(nelements, mesh));
  for (int k = 0; k < layers->nspans; k++) {
    const MoraSpan *span    = &layers->span[k];
    const MoraMesh  part    = SpanMesh(layers, k, mesh);
    const bool      wall[2] = {k == 0, k == layers->nspans - 1};
    Transition      last[2];

    for (int end = 0; end < 2; end++) {
      last[end] = FillEnd(span, end, reach, wall[end] ? fixed[end] : 0, &part);
      if (wall[end]) sigma[end] = last[end].distance;
    }
    const PetscReal from = part.breaks[last[0].knot],
                    to   = part.breaks[part.nelements - last[1].knot];
    const PetscInt count = part.nelements - last[0].knot - last[1].knot;

    MoraRequire(from < to, "the transition points %g and %g cross; choose smaller distances", from,
                to);
    for (PetscInt i = 1; i < count; i++)
      part.breaks[last[0].knot + i] = from + (to - from) * i / count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shares that lie within the distance s of an end, and their density there. */
static PetscReal Mass(const MoraScales *scales, PetscReal constant, PetscReal length, PetscReal s,
                      PetscReal *density)
{
  PetscReal mass = 2 * s / length;

  *density = 2 / length;
  for (int j = 0; j < scales->n; j++) {
    const PetscReal scale = constant * scales->width[j];

    mass -= expm1(-s / scale);
    *density += exp(-s / scale) / scale;
  }
  return mass;
}

/* Gives each of `count` elements the same mass, up to the middle of the span. The mass is concave,
   so Newton's method climbs to each knot from the one before. */
static void GradeHalf(const MoraSpan *span, int end, PetscReal constant, PetscInt count,
                      const MoraMesh *mesh)
{
  const PetscReal length = span->at[1] - span->at[0];
  PetscReal       s      = 0, density;
  const PetscReal total  = Mass(&span->end[end], constant, length, length / 2, &density);

  for (PetscInt i = 1; i < count; i++) {
    PetscReal step;

    do {
      const PetscReal missing =
          total * i / count - Mass(&span->end[end], constant, length, s, &density);

      step = missing > KNOT_TOLERANCE * total ? missing / density : 0;
      s += step;
    } while (step > KNOT_TOLERANCE * s);
    Place(mesh, end, i, s);
  }
  Place(mesh, end, count, length / 2);
}

PetscErrorCode MoraMeshBakhvalov(const MoraLayers *layers, PetscInt nelements, PetscReal constant,
                                 MoraMesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(Allocate(nelements, mesh));
  for (int k = 0; k < layers->nspans; k++) {
    const MoraSpan *span = &layers->span[k];
    const MoraMesh  part = SpanMesh(layers, k, mesh);
    /* Each half has a share for each layer and one for the middle. Rounded to the nearest, so that
       a mirrored problem gets the mirrored mesh. */
    const PetscInt below = span->end[0].n + 1, above = span->end[1].n + 1;
    const PetscInt lower = (Portion(part.nelements, 2 * below, below + above) + 1) / 2;

    GradeHalf(span, 0, constant, lower, &part);
    GradeHalf(span, 1, constant, part.nelements - lower, &part);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
