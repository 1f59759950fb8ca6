/* Exact changes of basis by knot insertion. */
#include "space/knot_insertion.h"
#include "space/window.h"

struct MoraBisection_ {
  MoraSpace   fine;
  MoraWindow  window; /* the coarse coefficients that this rank's fine ones depend on */
  MoraAxisMap map[3];
  PetscReal  *scratch[2];
  MoraArena   arena;
};

PetscErrorCode MoraSpaceBisect(MPI_Comm comm, MoraSpace coarse, MoraSpace *fine)
{
  MoraSpaceShape shape = MoraSpaceGetShape(coarse);

  PetscFunctionBegin;
  for (int d = 0; d < shape.dim; d++) {
    const MoraMesh borrowed = shape.mesh[d];

    PetscCall(MoraMeshDuplicate(&borrowed, &shape.mesh[d]));
    PetscCall(MoraMeshRefine(&shape.mesh[d], 2));
  }
  const PetscErrorCode code = MoraSpaceCreate(comm, &shape, fine);
  for (int d = 0; d < shape.dim; d++) PetscCall(MoraMeshDestroy(&shape.mesh[d]));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Blend(PetscInt n, PetscReal row[], const PetscReal other[], PetscReal from,
                  PetscReal to, PetscReal at)
{
  const PetscReal own = (at - from) / (to - from), rest = (to - at) / (to - from);

  for (PetscInt k = 0; k < n; k++) row[k] = own * row[k] + rest * other[k];
}

/* Boehm's rule, for the p + 1 functions on the middle interval of 2p knots. It turns `knots` into
   `wanted`, which must hold them to the last bit; each new knot pushes the outermost one out. */
static void InsertKnots(PetscInt p, PetscReal knots[], const PetscReal wanted[],
                        PetscReal weights[])
{
  const PetscInt n = p + 1;

  memset(weights, 0, sizeof(*weights) * (size_t)(n * n));
  for (PetscInt k = 0; k < n; k++) weights[k * (n + 1)] = 1;
  for (PetscInt m = p; m < 2 * p; m++) {
    if (wanted[m] == knots[m]) continue;
    for (PetscInt i = p; i > m - p; i--)
      Blend(n, weights + i * n, weights + (i - 1) * n, knots[i - 1], knots[i + p - 1], wanted[m]);
    for (PetscInt k = 2 * p - 1; k > m; k--) knots[k] = knots[k - 1];
    knots[m] = wanted[m];
  }
  for (PetscInt m = p - 1; m >= 0; m--) {
    if (wanted[m] == knots[m]) continue;
    for (PetscInt i = 0; i <= m; i++)
      Blend(n, weights + i * n, weights + (i + 1) * n, knots[i + p], knots[i], wanted[m]);
    for (PetscInt k = 0; k < m; k++) knots[k] = knots[k + 1];
    knots[m] = wanted[m];
  }
}

void MoraAxisBernstein(const MoraAxis *axis, PetscInt element, PetscReal weights[])
{
  const PetscInt p = axis->degree;
  PetscReal      knots[2 * MORA_MAX_DEGREE], ends[2 * MORA_MAX_DEGREE] = {0};

  MoraAxisKnots(axis, element, knots);
  for (PetscInt k = p; k < 2 * p; k++) ends[k] = knots[p];
  InsertKnots(p, knots, ends, weights);
}

/* The knots around an element of a bisected axis, at every break or at every second one. Both come
   from the same sums, so that those they share are equal. */
static void GetKnots(const MoraAxis *fine, PetscInt element, PetscInt every, PetscReal knots[])
{
  const PetscInt p = fine->degree;

  for (int way = -1; way <= 1; way += 2) {
    PetscReal x = way > 0 ? MoraAxisWidth(fine, element) : 0;

    for (PetscInt i = 0, at = element + (way > 0); i < p; at += way) {
      for (PetscInt j = 0; at % every == 0 && j < MoraAxisMultiplicity(fine, at) && i < p; j++, i++)
        knots[way > 0 ? p + i : p - 1 - i] = x;
      x += way * MoraAxisWidth(fine, at - (way < 0));
    }
  }
}

/* The rows of the functions `owned`, and the coarse elements that hold their columns. */
static PetscErrorCode MapAxis(const MoraAxis *coarse, const MoraAxis *fine, MoraRange owned,
                              MoraArena *arena, MoraAxisMap *map, MoraRange *elements)
{
  const PetscInt p = fine->degree, n = p + 1;
  PetscReal      knots[2][2 * MORA_MAX_DEGREE] = {{0}};
  PetscReal      weights[(MORA_MAX_DEGREE + 1) * (MORA_MAX_DEGREE + 1)];

  PetscFunctionBegin;
  *elements             = (MoraRange){MoraAxisElementOf(fine, owned.begin) / 2,
                                      MoraAxisElementOf(fine, owned.end - 1) / 2 + 1};
  const PetscInt origin = MoraAxisFirst(coarse, elements->begin);

  *map = (MoraAxisMap){.nrows    = owned.end - owned.begin,
                       .ncolumns = MoraAxisFirst(coarse, elements->end - 1) + n - origin,
                       .width    = n};
  PetscCall(MoraArenaNew(arena, map->nrows, &map->first));
  PetscCall(MoraArenaNew(arena, (size_t)map->nrows * n, &map->weights));
  for (PetscInt i = 0; i < map->nrows; i++) {
    const PetscInt function = owned.begin + i, e = MoraAxisElementOf(fine, function);

    GetKnots(fine, e, 2, knots[0]);
    GetKnots(fine, e, 1, knots[1]);
    InsertKnots(p, knots[0], knots[1], weights);
    map->first[i] = MoraAxisFirst(coarse, e / 2) - origin;
    PetscCall(PetscArraycpy(map->weights + (size_t)i * n,
                            weights + (function - MoraAxisFirst(fine, e)) * n, n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBisectionCreate(MoraSpace coarse, MoraSpace fine, MoraBisection *bisection)
{
  MoraRange elements[3] = {{0, 1}, {0, 1}, {0, 1}};
  size_t    size        = (size_t)fine->ncomponents;

  PetscFunctionBegin;
  PetscCall(PetscNew(bisection));
  MoraBisection b = *bisection;

  b->fine = fine;
  for (int d = 0; d < fine->dim; d++) {
    PetscCall(MapAxis(&coarse->axis[d], &fine->axis[d], fine->owned[d], &b->arena, &b->map[d],
                      &elements[d]));
    size *= (size_t)PetscMax(b->map[d].nrows, b->map[d].ncolumns);
  }
  for (int d = 0; d + 1 < fine->dim; d++) PetscCall(MoraArenaNew(&b->arena, size, &b->scratch[d]));
  PetscCall(MoraWindowCreate(coarse, elements, &b->window));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraBisectionDestroy(MoraBisection *bisection)
{
  PetscFunctionBegin;
  if (!*bisection) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraWindowDestroy(&(*bisection)->window));
  PetscCall(MoraArenaDestroy(&(*bisection)->arena));
  PetscCall(PetscFree(*bisection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraAxisMapApply(const MoraAxisMap *map, size_t outer, size_t inner, const PetscReal from[],
                      PetscReal to[])
{
  for (size_t o = 0; o < outer; o++, from += map->ncolumns * inner)
    for (PetscInt i = 0; i < map->nrows; i++) {
      const PetscReal *weights = map->weights + (size_t)i * map->width;
      const PetscReal *column  = map->first ? from + map->first[i] * inner : from;

      for (size_t j = 0; j < inner; j++) {
        PetscReal sum = 0;

        for (PetscInt k = 0; k < map->width; k++) sum += weights[k] * column[k * inner + j];
        *to++ = sum;
      }
    }
}

PetscErrorCode MoraBisectionApply(MoraBisection b, Vec coarse, Vec fine)
{
  const int          dim   = b->fine->dim;
  size_t             inner = (size_t)b->fine->ncomponents;
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  if (!dim) PetscFunctionReturn(VecCopy(coarse, fine));
  PetscCall(MoraWindowOpen(&b->window, coarse, &source));
  PetscCall(VecGetArrayWrite(fine, &target));
  for (int d = 0; d < dim; d++) {
    size_t outer = 1;

    for (int e = d + 1; e < dim; e++) outer *= (size_t)b->map[e].ncolumns;
    MoraAxisMapApply(&b->map[d], outer, inner, d ? b->scratch[d - 1] : source,
                     d + 1 < dim ? b->scratch[d] : target);
    inner *= (size_t)b->map[d].nrows;
  }
  PetscCall(VecRestoreArrayWrite(fine, &target));
  PetscCall(MoraWindowClose(&b->window, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
