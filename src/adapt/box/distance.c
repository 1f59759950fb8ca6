/* Both splines are evaluated on one grid. */
#include "adapt/box/distance.h"
#include "mesh/density.h"
#include "problem/masses.h"
#include "space/line.h"
#include "space/tensor_map.h"

/* Among smooth splines, the error on an element is about one wave, of whose height so many equally
   spaced points see at least 86 %. At a side or a kink, and at repeated knots, it is a polynomial
   with more freedom. It gets so many Lobatto points beyond the degree. */
enum { WAVE_POINTS = 3, EXTRA_POINTS = 3 };

struct MoraBoxDistance_ {
  MoraSpace        space[2];
  MoraTensorMap    map[2];
  PetscInt         count[3]; /* of this rank's places */
  PetscReal       *x[3];
  size_t           n; /* the rest is of the last measurement */
  PetscInt         parts;
  const PetscReal *values[2];
};

/* Each element takes its left end, and the last of the axis its right end too. */
static PetscErrorCode ChoosePlaces(const MoraAxis *axis, MoraRange elements, PetscInt *n,
                                   PetscReal **x)
{
  MoraRule1D full;

  PetscFunctionBegin;
  PetscCall(MoraRuleLobatto(axis->degree + EXTRA_POINTS, &full));
  PetscCall(PetscMalloc1(MoraRangeSize(elements) * full.n, x));
  *n = 0;
  for (PetscInt e = elements.begin; e < elements.end; e++) {
    const bool     wave  = axis->stride == 1 && !MoraAxisEndsSpan(axis, e);
    const PetscInt count = wave ? WAVE_POINTS : full.n - 1;

    for (PetscInt q = 0; q < count; q++)
      (*x)[(*n)++] = axis->breaks[e] + (axis->breaks[e + 1] - axis->breaks[e]) *
                                           (wave ? (PetscReal)q / WAVE_POINTS : full.x[q]);
    if (e + 1 == axis->nelements) (*x)[(*n)++] = axis->breaks[e + 1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBoxDistanceSetSpaces(MoraSpace first, MoraSpace second,
                                        MoraBoxDistance *distance)
{
  MoraBoxDistance d = *distance;

  PetscFunctionBegin;
  if (d && d->space[0] == first && d->space[1] == second) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraBoxDistanceDestroy(distance));
  PetscCall(PetscNew(&d));
  *distance   = d;
  d->space[0] = MoraSpaceReference(first);
  d->space[1] = MoraSpaceReference(second);
  for (int a = 0; a < first->dim; a++)
    PetscCall(ChoosePlaces(&first->axis[a], first->elements[a], &d->count[a], &d->x[a]));
  for (int k = 0; k < 2; k++)
    PetscCall(MoraTensorMapCreateAt(d->space[k], d->count, d->x, &d->map[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBoxDistanceDestroy(MoraBoxDistance *distance)
{
  MoraBoxDistance d = *distance;

  PetscFunctionBegin;
  if (!d) PetscFunctionReturn(PETSC_SUCCESS);
  for (int a = 0; a < 3; a++) PetscCall(PetscFree(d->x[a]));
  for (int k = 0; k < 2; k++) {
    PetscCall(MoraTensorMapDestroy(&d->map[k]));
    PetscCall(MoraSpaceDestroy(&d->space[k]));
  }
  PetscCall(PetscFree(*distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At one point of the grid. The imaginary part follows the real one. */
MORA_INLINE MoraDifference Compare(size_t n, PetscInt parts, const PetscReal a[],
                                   const PetscReal b[])
{
  if (parts == 1) return (MoraDifference){fabs(*a - *b), {fabs(*a), fabs(*b)}};
  return (MoraDifference){hypot(*a - *b, a[n] - b[n]), {hypot(*a, a[n]), hypot(*b, b[n])}};
}

MORA_INLINE MoraDifference Larger(MoraDifference a, MoraDifference b)
{
  return (MoraDifference){PetscMax(a.largest, b.largest),
                          {PetscMax(a.size[0], b.size[0]), PetscMax(a.size[1], b.size[1])}};
}

static PetscErrorCode ShareLargest(MoraBoxDistance d, PetscInt n, MoraDifference difference[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, difference,
                             (PetscMPIInt)(n * sizeof(*difference) / sizeof(PetscReal)), MPIU_REAL,
                             MPI_MAX, d->space[0]->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBoxDistanceMeasure(MoraBoxDistance d, Vec first, Vec second, PetscInt parts,
                                      MoraDifference difference[])
{
  const PetscInt nunknowns = d->space[0]->ncomponents / parts;

  PetscFunctionBegin;
  d->parts = parts;
  for (int k = 0; k < 2; k++)
    PetscCall(MoraTensorMapApply(d->map[k], k ? second : first, &d->n, &d->values[k]));
  for (PetscInt k = 0; k < nunknowns; k++) {
    const PetscReal *a = d->values[0] + d->n * k * parts, *b = d->values[1] + d->n * k * parts;
    MoraDifference   most = {0};

    for (size_t i = 0; i < d->n; i++) most = Larger(most, Compare(d->n, parts, a + i, b + i));
    difference[k] = most;
  }
  PetscCall(ShareLargest(d, nunknowns, difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PlaceOf(MoraBoxDistance d, size_t point, PetscReal x[3])
{
  for (int a = 0; a < d->space[0]->dim; point /= (size_t)d->count[a++])
    x[a] = d->x[a][point % (size_t)d->count[a]];
}

PetscErrorCode MoraBoxDistanceLeaveOutSources(MoraBoxDistance d, MoraModel model,
                                              MoraDifference difference[])
{
  const PetscInt nunknowns = d->space[0]->ncomponents / d->parts;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(difference, nunknowns));
  for (size_t i = 0; i < d->n; i++) {
    PetscReal x[3] = {0};

    PlaceOf(d, i, x);
    if (MoraModelNearPointSource(model, x)) continue;
    for (PetscInt k = 0; k < nunknowns; k++) {
      const size_t at = d->n * k * d->parts + i;

      difference[k] =
          Larger(difference[k], Compare(d->n, d->parts, d->values[0] + at, d->values[1] + at));
    }
  }
  PetscCall(ShareLargest(d, nunknowns, difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBoxDistanceExamine(MoraBoxDistance d, PetscInt unknown,
                                      const MoraSingularities *singularities, PetscReal place[3],
                                      PetscReal *away)
{
  struct {
    double size;
    int    rank;
  } worst               = {-1, 0};
  MPI_Comm         comm = d->space[0]->comm;
  const size_t     skip = d->n * unknown * d->parts;
  const PetscReal *a = d->values[0] + skip, *b = d->values[1] + skip;

  PetscFunctionBegin;
  *away = 0;
  for (size_t i = 0; i < d->n; i++) {
    const PetscReal apart = Compare(d->n, d->parts, a + i, b + i).largest;
    PetscReal       x[3]  = {0};

    if (apart > worst.size) worst.size = apart, PlaceOf(d, i, place);
    if (apart <= *away) continue;
    PlaceOf(d, i, x);
    if (!MoraSingularitiesHold(singularities, x) &&
        !MoraModelNearPointSource(singularities->model, x))
      *away = apart;
  }
  PetscCallMPI(MPI_Comm_rank(comm, &worst.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_DOUBLE_INT, MPI_MAXLOC, comm));
  PetscCallMPI(MPI_Bcast(place, 3, MPIU_REAL, worst.rank, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, away, 1, MPIU_REAL, MPI_MAX, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
