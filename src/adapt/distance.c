/* The largest difference between two splines on one mesh. */
#include "adapt/distance.h"
#include "base/quad.h"
#include "formula/expr.h"
#include "space/grid.h"
#include "space/motion.h"
#include "space/window.h"

/* Points on an element, beyond the first degree; they determine a spline two degrees higher. */
enum { EXTRA_POINTS = 3 };

struct MoraDistance_ {
  MoraSpace  space[2]; /* of moving knots, snapshots of its own */
  MoraRule1D rule;
  MoraWindow window; /* the second spline on this rank's elements of the first */
  MoraGrid   grid[2];
  PetscReal *values[2][2]; /* by spline, and by part of a complex unknown */
  PetscReal *x, *slope;
};

static PetscErrorCode Create(MoraSpace first, MoraSpace second, MoraDistance *distance)
{
  MoraDistance d;

  PetscFunctionBegin;
  PetscCall(PetscNew(&d));
  *distance = d;
  PetscCall(MoraSpaceAdvance(first, 0, &d->space[0]));
  PetscCall(MoraSpaceAdvance(second, 0, &d->space[1]));
  PetscCall(MoraWindowCreate(d->space[1], first->elements, &d->window));
  PetscCall(MoraRuleLobatto(first->axis->degree + EXTRA_POINTS, &d->rule));
  for (int k = 0; k < 2; k++) {
    PetscCall(MoraGridCreate(k ? &d->window.space : d->space[0], first->elements, &d->rule, -1,
                             &d->grid[k]));
    PetscCall(PetscMalloc2(d->grid[k]->most_points, &d->values[k][0], d->grid[k]->most_points,
                           &d->values[k][1]));
  }
  PetscCall(PetscMalloc2(d->grid[0]->most_points, &d->x, d->grid[0]->most_points, &d->slope));
  PetscCheck(d->grid[0]->ntiles == d->grid[1]->ntiles, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "The same points were cut into different tiles");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraDistanceDestroy(MoraDistance *distance)
{
  MoraDistance d = *distance;

  PetscFunctionBegin;
  if (!d) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraWindowDestroy(&d->window));
  for (int k = 0; k < 2; k++) {
    PetscCall(MoraGridDestroy(&d->grid[k]));
    PetscCall(MoraSpaceDestroy(&d->space[k]));
    PetscCall(PetscFree2(d->values[k][0], d->values[k][1]));
  }
  PetscCall(PetscFree2(d->x, d->slope));
  PetscCall(PetscFree(*distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsLaterSnapshot(MoraSpace held, MoraSpace space)
{
  return MoraSpaceMoves(held) && MoraSpaceMoves(space) && MoraSpacesShareOrigin(held, space);
}

PetscErrorCode MoraDistanceSetSpaces(MoraSpace first, MoraSpace second, MoraDistance *distance)
{
  MoraDistance d = *distance;

  PetscFunctionBegin;
  if (d && d->space[0] == first && d->space[1] == second) PetscFunctionReturn(PETSC_SUCCESS);
  if (d && IsLaterSnapshot(d->space[0], first) && IsLaterSnapshot(d->space[1], second)) {
    for (int k = 0; k < 2; k++) {
      MoraSpaceAdvanceInto(k ? second : first, 0, d->space[k]);
      MoraLineRefresh(d->grid[k]->line, &d->rule);
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MoraDistanceDestroy(distance));
  PetscCall(Create(first, second, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets one part of both splines to 0 at the points of a tile that do not count. */
static void Blank(MoraDistance d, const MoraTile *tile, MoraLeftOut left_out, PetscInt part)
{
  if (left_out.n) MoraGridCoordinate(d->grid[0], tile, MORA_X, d->x);
  for (PetscInt k = 0; k < left_out.n; k++)
    for (PetscInt i = 0; i < tile->npoints; i++)
      if (MoraIntervalHolds(left_out.zone[k], d->x[i]))
        d->values[0][part][i] = d->values[1][part][i] = 0;
}

/* Adds to the values of the second spline what they change by over the offset. */
static PetscErrorCode Displace(MoraDistance d, const MoraTile *tile, const PetscScalar second[],
                               PetscInt component, const PetscReal offset[2], PetscReal values[])
{
  PetscFunctionBegin;
  MoraGridCoordinate(d->grid[1], tile, MORA_X, d->x);
  PetscCall(
      MoraGridInterpolate(d->grid[1], tile, second, component, (unsigned char[3]){1}, d->slope));
  for (PetscInt i = 0; i < tile->npoints; i++)
    values[i] += d->slope[i] * ((1 - d->x[i]) * offset[0] + d->x[i] * offset[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void Raise(PetscReal apart, PetscReal first, PetscReal second, MoraDifference *m)
{
  *m = (MoraDifference){PetscMax(m->largest, apart),
                        {PetscMax(m->size[0], first), PetscMax(m->size[1], second)}};
}

/* Takes in the values of a real unknown at n points. */
MORA_VECTORIZED static void RaiseReal(PetscInt n, const PetscReal a[], const PetscReal b[],
                                      MoraDifference *m)
{
  PetscReal apart[MORA_LANES] = {0}, first[MORA_LANES] = {0}, second[MORA_LANES] = {0};
  PetscInt  i = 0;

  for (; i + MORA_LANES <= n; i += MORA_LANES)
    MORA_FOR_LANES (l) {
      apart[l]  = PetscMax(apart[l], fabs(a[i + l] - b[i + l]));
      first[l]  = PetscMax(first[l], fabs(a[i + l]));
      second[l] = PetscMax(second[l], fabs(b[i + l]));
    }
  for (int l = 0; l < MORA_LANES; l++) Raise(apart[l], first[l], second[l], m);
  for (; i < n; i++) Raise(fabs(a[i] - b[i]), fabs(a[i]), fabs(b[i]), m);
}

static void RaiseUnknown(MoraDistance d, PetscInt n, PetscInt parts, MoraDifference *m)
{
  const PetscReal *a = d->values[0][0], *b = d->values[1][0], *ai = d->values[0][1],
                  *bi = d->values[1][1];

  if (parts == 1) RaiseReal(n, a, b, m);
  for (PetscInt i = 0; parts == 2 && i < n; i++)
    Raise(hypot(a[i] - b[i], ai[i] - bi[i]), hypot(a[i], ai[i]), hypot(b[i], bi[i]), m);
}

PetscErrorCode MoraDistanceMeasure(MoraDistance d, Vec first, Vec second, PetscInt parts,
                                   MoraLeftOut left_out, const PetscReal offset[2],
                                   MoraDifference difference[])
{
  static const unsigned char plain[3] = {0};
  const PetscInt             n        = d->space[0]->ncomponents / parts;
  const PetscScalar         *array[2];
  MoraView                   view;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(difference, n));
  PetscCall(MoraViewOpen(d->space[0], first, &view));
  PetscCall(MoraWindowOpen(&d->window, second, &array[1]));
  array[0] = view.array;
  for (PetscInt index = 0; index < d->grid[0]->ntiles; index++) {
    const MoraTile tile[] = {MoraGridTile(d->grid[0], index), MoraGridTile(d->grid[1], index)};

    for (PetscInt c = 0; c < n * parts; c++) {
      for (int k = 0; k < 2; k++)
        PetscCall(
            MoraGridInterpolate(d->grid[k], &tile[k], array[k], c, plain, d->values[k][c % parts]));
      if (offset) PetscCall(Displace(d, &tile[1], array[1], c, offset, d->values[1][c % parts]));
      Blank(d, tile, left_out, c % parts);
      if ((c + 1) % parts == 0) RaiseUnknown(d, tile->npoints, parts, &difference[c / parts]);
    }
  }
  PetscCall(MoraWindowClose(&d->window, &array[1]));
  PetscCall(MoraViewClose(d->space[0], &view));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, difference,
                             (PetscMPIInt)(n * sizeof(*difference) / sizeof(PetscReal)), MPIU_REAL,
                             MPI_MAX, d->space[0]->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
