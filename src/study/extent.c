/* Exact norms of a spline. The supremum comes from Bernstein coefficients, element by element. */
#include "study/extent.h"
#include "space/knot_insertion.h"
#include "study/bernstein.h"

struct MoraExtent_ {
  MoraSpace  space;
  MoraPatch  patch;        /* an element and a step */
  PetscInt   room;         /* for so many coefficients in time */
  size_t     nfunctions;   /* on an element */
  size_t    *offset;       /* of each of them from the first, in a ghosted array */
  PetscReal *bernstein[3]; /* by axis and element */
  PetscInt   nelements;    /* of this rank */
  PetscInt   hottest;      /* the one that raised the supremum last */
  MoraGrid   grid;
  PetscReal *values, *squares;
  MoraArena  arena;
};

static PetscInt Length(MoraRange range)
{
  return range.end - range.begin;
}

/* Where a function of the ghosted box begins, counted from that box's corner. */
static size_t Place(MoraSpace space, const PetscInt at[3])
{
  const MoraRange *box = space->ghosted;

  return (((size_t)at[2] * Length(box[1]) + at[1]) * Length(box[0]) + at[0]) * space->ncomponents;
}

static PetscErrorCode PreparePatches(MoraExtent e)
{
  MoraSpace      space = e->space;
  const PetscInt n     = space->axis->degree + 1;

  PetscFunctionBegin;
  e->nfunctions = e->nelements = 1;
  for (int d = 0; d < 3; d++) e->patch.count[d] = d < space->dim ? n : 1;
  for (int d = 0; d < space->dim; d++) {
    const MoraRange range = space->elements[d];

    e->nfunctions *= (size_t)n;
    e->nelements *= Length(range);
    PetscCall(MoraArenaNew(&e->arena, (size_t)Length(range) * n * n + 1, &e->bernstein[d]));
    for (PetscInt k = 0; k < Length(range); k++)
      MoraAxisBernstein(&space->axis[d], range.begin + k, e->bernstein[d] + (size_t)k * n * n);
  }
  PetscCall(MoraArenaNew(&e->arena, e->nfunctions, &e->offset));
  for (PetscInt k = 0; k < (PetscInt)e->nfunctions; k++)
    e->offset[k] = Place(space, (PetscInt[]){k % n, k / n % n, k / n / n});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraExtentCreate(MoraSpace space, bool complex_values, MoraExtent *extent)
{
  MoraRule1D rule;

  PetscFunctionBegin;
  PetscCall(PetscNew(extent));
  MoraExtent e = *extent;

  e->space       = space;
  e->patch.parts = complex_values ? 2 : 1;
  PetscCall(PreparePatches(e));
  PetscCall(MoraRuleLobatto(space->axis->degree + 2, &rule)); /* exact for the square */
  PetscCall(MoraGridCreate(space, space->elements, &rule, MORA_INTERIOR, &e->grid));
  PetscCall(MoraArenaNew(&e->arena, e->grid->most_points + 1, &e->values));
  PetscCall(MoraArenaNew(&e->arena, e->grid->most_points + 1, &e->squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraExtentDestroy(MoraExtent *extent)
{
  PetscFunctionBegin;
  if (!*extent) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraGridDestroy(&(*extent)->grid));
  PetscCall(MoraArenaDestroy(&(*extent)->arena));
  PetscCall(PetscFree(*extent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies an unknown's coefficients on an element. The largest modulus among them, which is
   returned, bounds the spline there. */
static PetscReal Gather(MoraExtent e, const MoraView view[], size_t first, PetscReal to[])
{
  const int parts = e->patch.parts;
  PetscReal bound = 0;

  for (PetscInt j = 0; j < e->patch.count[3]; j++)
    for (size_t k = 0; k < e->nfunctions; k++, to += parts) {
      const PetscScalar *from = view[j].array + first + e->offset[k];

      to[0]         = from[0];
      to[parts - 1] = from[parts - 1];
      bound         = PetscMax(bound, MoraModulus(parts, from));
    }
  return bound;
}

/* Raises the supremum by one element. Its coefficients are converted to Bernstein's axis by axis,
   alternating between two buffers so that they end in the patch's first. */
static void Visit(MoraExtent e, const MoraView view[], PetscInt index, PetscReal *supremum)
{
  MoraSpace      space      = e->space;
  const PetscInt n          = e->patch.count[0];
  const size_t   size       = e->nfunctions * e->patch.parts * e->patch.count[3];
  PetscReal     *place[2]   = {e->patch.coefficients, e->patch.coefficients + size};
  PetscInt       element[3] = {0}, first[3] = {0};

  for (PetscInt d = 0, rest = index; d < space->dim; d++) {
    const bool last = d + 1 == space->dim;

    element[d] = last ? rest : rest % Length(space->elements[d]);
    rest       = last ? 0 : rest / Length(space->elements[d]);
    first[d]   = MoraAxisFirst(&space->axis[d], space->elements[d].begin + element[d]) -
               space->ghosted[d].begin;
  }
  for (PetscInt c = 0; c < space->ncomponents; c += e->patch.parts) {
    size_t inner = (size_t)e->patch.parts;

    if (Gather(e, view, Place(space, first) + c, place[space->dim % 2]) <= *supremum) continue;
    for (int d = 0; d < space->dim; d++, inner *= (size_t)n) {
      const MoraAxisMap map = {n, n, n, NULL, e->bernstein[d] + (size_t)element[d] * n * n};

      MoraAxisMapApply(&map, size / inner / n, inner, place[(space->dim - d) % 2],
                       place[(space->dim - d - 1) % 2]);
    }
    const PetscReal found = MoraPatchSupremum(&e->patch, *supremum);

    if (found > *supremum) *supremum = found, e->hottest = index;
  }
}

/* An element costs much only if it exceeds all before it. So the one that held the last supremum
   comes first. The others follow in ever shorter strides: in their own order, each one on a rising
   slope would exceed the last. */
static void VisitAll(MoraExtent e, const MoraView view[], PetscReal *supremum)
{
  if (e->nelements) Visit(e, view, e->hottest, supremum);
  const PetscInt64 seen = e->hottest;

  for (PetscInt64 stride = 1 << 30; stride; stride /= 2)
    for (PetscInt64 index = stride - 1; index < e->nelements; index += 2 * stride)
      if (index != seen) Visit(e, view, (PetscInt)index, supremum);
}

PetscErrorCode MoraExtentRaise(MoraExtent e, PetscInt n, const Vec coefficients[],
                               PetscReal *supremum)
{
  MoraView  view[MORA_MAX_NODES];
  PetscReal bound = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    PetscReal largest;

    PetscCall(VecNorm(coefficients[j], NORM_INFINITY, &largest));
    bound = fmax(bound, sqrt(e->patch.parts) * largest);
  }
  if (bound <= *supremum) PetscFunctionReturn(PETSC_SUCCESS);
  if (n > e->room)
    PetscCall(MoraArenaNew(&e->arena, MORA_PATCH_DEPTH * e->nfunctions * e->patch.parts * n,
                           &e->patch.coefficients));
  e->room           = PetscMax(e->room, n);
  e->patch.count[3] = n;
  for (PetscInt j = 0; j < n; j++) PetscCall(MoraViewOpen(e->space, coefficients[j], &view[j]));
  VisitAll(e, view, supremum);
  for (PetscInt j = 0; j < n; j++) PetscCall(MoraViewClose(e->space, &view[j]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, supremum, 1, MPIU_REAL, MPI_MAX, e->space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The point of a tile's g-th element at an old knot: its left end if it is even, else its right. */
static PetscInt OldKnot(MoraExtent e, const MoraTile *tile, int d, PetscInt g)
{
  const PetscInt n = e->grid->line[d].group;

  return g * n + (e->space->elements[d].begin + tile->groups[d].begin + g) % 2 * (n - 1);
}

static PetscReal LargestAtOldKnots(MoraExtent e, const MoraTile *tile, PetscReal largest)
{
  for (PetscInt k = 0; k < Length(tile->groups[2]); k++)
    for (PetscInt j = 0; j < Length(tile->groups[1]); j++) {
      const size_t row = (size_t)OldKnot(e, tile, 2, k) * tile->count[1] + OldKnot(e, tile, 1, j);

      for (PetscInt i = 0; i < Length(tile->groups[0]); i++)
        largest = fmax(largest, e->squares[row * tile->count[0] + OldKnot(e, tile, 0, i)]);
    }
  return largest;
}

PetscErrorCode MoraExtentMeasure(MoraExtent e, Vec u, MoraErrors *sizes)
{
  static const unsigned char plain[3] = {0};
  PetscReal                  largest = 0, sum = 0;
  MoraView                   view;

  PetscFunctionBegin;
  PetscCall(MoraViewOpen(e->space, u, &view));
  for (PetscInt index = 0; index < e->grid->ntiles; index++) {
    const MoraTile tile = MoraGridTile(e->grid, index);

    for (PetscInt c = 0; c < e->space->ncomponents; c++) {
      if (c % e->patch.parts == 0) PetscCall(PetscArrayzero(e->squares, tile.npoints));
      PetscCall(MoraGridInterpolate(e->grid, &tile, view.array, c, plain, e->values));
      for (PetscInt i = 0; i < tile.npoints; i++) e->squares[i] += e->values[i] * e->values[i];
      if ((c + 1) % e->patch.parts) continue;
      sum += MoraGridSum(e->grid, &tile, e->squares);
      largest = LargestAtOldKnots(e, &tile, largest);
    }
  }
  PetscCall(MoraViewClose(e->space, &view));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPI_MAX, e->space->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPI_SUM, e->space->comm));
  sizes->knots = sqrt(largest);
  sizes->l2    = sqrt(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}
