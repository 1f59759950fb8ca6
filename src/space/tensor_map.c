/* Sum factorisation by the BLAS: each matrix is cut into dense blocks of a few rows. */
#include "space/tensor_map.h"
#include "space/window.h"

#include <petscblaslapack.h>

/* Fewer rows would leave the BLAS idle, and more would fill a banded block with zeros. */
enum { BLOCK_ROWS = 24 };

typedef struct {
  MoraRange  rows, columns;
  PetscReal *entry; /* column after column */
} Block;

typedef struct {
  PetscInt nrows, nblocks;
  Block   *block;
} Factor;

struct MoraTensorMap_ {
  MoraArena  arena;
  MoraWindow window;
  Factor     factor[3];
  PetscReal *work[2]; /* the input and the output of an axis, by turns */
};

static MoraRange JoinColumns(const MoraAxisRows *matrix, MoraRange rows)
{
  MoraRange all = matrix->columns[rows.begin];

  for (PetscInt i = rows.begin; i < rows.end; i++) {
    all.begin = PetscMin(all.begin, matrix->columns[i].begin);
    all.end   = PetscMax(all.end, matrix->columns[i].end);
  }
  return all;
}

static PetscErrorCode CutIntoBlocks(MoraArena *arena, const MoraAxisRows *matrix, Factor *factor)
{
  PetscFunctionBegin;
  factor->nrows   = matrix->n;
  factor->nblocks = (matrix->n + BLOCK_ROWS - 1) / BLOCK_ROWS;
  PetscCall(MoraArenaNew(arena, factor->nblocks, &factor->block));
  for (PetscInt k = 0; k < factor->nblocks; k++) {
    Block *b = &factor->block[k];

    b->rows               = (MoraRange){k * BLOCK_ROWS, PetscMin((k + 1) * BLOCK_ROWS, matrix->n)};
    b->columns            = JoinColumns(matrix, b->rows);
    const PetscInt height = MoraRangeSize(b->rows);

    PetscCall(MoraArenaNew(arena, height * MoraRangeSize(b->columns), &b->entry));
    for (PetscInt i = b->rows.begin; i < b->rows.end; i++)
      for (PetscInt first = matrix->columns[i].begin, j = first; j < matrix->columns[i].end; j++)
        b->entry[(j - b->columns.begin) * height + i - b->rows.begin] = matrix->entry[i][j - first];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Elements that carry all columns of the matrix. */
static MoraRange ElementsRead(const MoraAxis *axis, const MoraAxisRows *matrix)
{
  if (!matrix->n) return (MoraRange){0, 0};
  const MoraRange read = JoinColumns(matrix, (MoraRange){0, matrix->n});

  return (MoraRange){MoraAxisElementOf(axis, read.begin),
                     MoraAxisElementOf(axis, read.end - 1) + 1};
}

static PetscErrorCode AllocateWork(MoraTensorMap map)
{
  const struct MoraSpace_ *space   = &map->window.space;
  size_t                   most[2] = {0};

  PetscFunctionBegin;
  for (int done = 0; done <= space->dim; done++) {
    size_t size = (size_t)space->ncomponents;

    for (int d = 0; d < space->dim; d++)
      size *= (size_t)(d < done ? map->factor[d].nrows : MoraRangeSize(space->ghosted[d]));
    most[done % 2] = PetscMax(most[done % 2], size);
  }
  PetscCall(PetscMalloc2(most[0], &map->work[0], most[1], &map->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTensorMapCreate(MoraSpace space, const MoraAxisRows rows[], MoraTensorMap *map)
{
  MoraRange elements[3] = {{0, 1}, {0, 1}, {0, 1}};

  PetscFunctionBegin;
  PetscCall(PetscNew(map));
  for (int d = 0; d < space->dim; d++) {
    PetscCall(CutIntoBlocks(&(*map)->arena, &rows[d], &(*map)->factor[d]));
    elements[d] = ElementsRead(&space->axis[d], &rows[d]);
  }
  PetscCall(MoraWindowCreate(space, elements, &(*map)->window));
  PetscCall(AllocateWork(*map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Collocate(MoraArena *arena, const MoraAxis *axis, PetscInt n,
                                const PetscReal x[], MoraAxisRows *rows)
{
  const PetscInt width = axis->degree + 1;
  PetscReal      knots[2 * MORA_MAX_DEGREE], fraction, *entries;

  PetscFunctionBegin;
  rows->n = n;
  PetscCall(MoraArenaNew(arena, n, &rows->columns));
  PetscCall(MoraArenaNew(arena, n, &rows->entry));
  PetscCall(MoraArenaNew(arena, n * width, &entries));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt e = MoraAxisLocate(axis, x[i], &fraction);

    rows->columns[i] = (MoraRange){MoraAxisFirst(axis, e), MoraAxisFirst(axis, e) + width};
    rows->entry[i]   = entries + (size_t)i * width;
    MoraAxisKnots(axis, e, knots);
    MoraSplineEvaluate(axis->degree, knots, fraction, 0, rows->entry[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTensorMapCreateAt(MoraSpace space, const PetscInt n[], PetscReal *const x[],
                                     MoraTensorMap *map)
{
  MoraArena    arena   = NULL;
  MoraAxisRows rows[3] = {0};

  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++)
    PetscCall(Collocate(&arena, &space->axis[d], n[d], x[d], &rows[d]));
  PetscCall(MoraTensorMapCreate(space, rows, map));
  PetscCall(MoraArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTensorMapCreateGreville(MoraSpace space, MoraTensorMap *map)
{
  MoraArena  arena = NULL;
  PetscInt   n[3]  = {0};
  PetscReal *x[3]  = {0};

  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++) {
    n[d] = MoraRangeSize(space->owned[d]);
    PetscCall(MoraArenaNew(&arena, n[d], &x[d]));
    for (PetscInt i = 0; i < n[d]; i++)
      x[d][i] = MoraAxisGreville(&space->axis[d], space->owned[d].begin + i);
  }
  PetscCall(MoraTensorMapCreateAt(space, n, x, map));
  PetscCall(MoraArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTensorMapDestroy(MoraTensorMap *map)
{
  PetscFunctionBegin;
  if (!*map) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraWindowDestroy(&(*map)->window));
  PetscCall(MoraArenaDestroy(&(*map)->arena));
  PetscCall(PetscFree2((*map)->work[0], (*map)->work[1]));
  PetscCall(PetscFree(*map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies the lines of an array [outer][functions][inner] by the factor. */
static PetscErrorCode ApplyAlong(const Factor *factor, MoraRange functions, size_t outer,
                                 size_t inner, const PetscReal in[], PetscReal out[])
{
  const PetscReal    one = 1, zero = 0;
  const PetscBLASInt before = (PetscBLASInt)MoraRangeSize(functions),
                     after  = (PetscBLASInt)factor->nrows,
                     lines  = (PetscBLASInt)(inner == 1 ? outer : inner);

  PetscFunctionBegin;
  for (size_t o = 0; o < (inner == 1 ? 1 : outer); o++)
    for (const Block *b = factor->block; b < factor->block + factor->nblocks; b++) {
      const PetscBLASInt m  = (PetscBLASInt)MoraRangeSize(b->rows),
                         n  = (PetscBLASInt)MoraRangeSize(b->columns);
      const PetscReal *from = in + (o * before + b->columns.begin - functions.begin) * inner;
      PetscReal       *to   = out + (o * after + b->rows.begin) * inner;

      if (inner == 1)
        PetscCallBLAS("BLASgemm", BLASgemm_("N", "N", &m, &lines, &n, &one, b->entry, &m, from,
                                            &before, &zero, to, &after));
      else
        PetscCallBLAS("BLASgemm", BLASgemm_("N", "T", &lines, &m, &n, &one, from, &lines, b->entry,
                                            &m, &zero, to, &lines));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTensorMapApply(MoraTensorMap map, Vec u, size_t *n, const PetscReal **values)
{
  const struct MoraSpace_ *space = &map->window.space;
  const size_t       nc = (size_t)space->ncomponents, size = (size_t)MoraBoxSize(space->ghosted);
  size_t             outer = nc * size;
  const PetscScalar *window;

  PetscFunctionBegin;
  PetscCall(MoraWindowOpen(&map->window, u, &window));
  for (size_t c = 0; c < nc; c++)
    for (size_t i = 0; i < size; i++) map->work[0][c * size + i] = window[i * nc + c];
  PetscCall(MoraWindowClose(&map->window, &window));
  *n = size > 0;
  for (int d = 0; *n && d < space->dim; d++) {
    outer /= (size_t)MoraRangeSize(space->ghosted[d]);
    PetscCall(ApplyAlong(&map->factor[d], space->ghosted[d], outer, *n, map->work[d % 2],
                         map->work[(d + 1) % 2]));
    *n *= (size_t)map->factor[d].nrows;
  }
  *values = map->work[space->dim % 2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTensorMapApplyInto(MoraTensorMap map, Vec u, PetscScalar array[])
{
  const size_t     nc = (size_t)map->window.space.ncomponents;
  const PetscReal *values;
  size_t           n;

  PetscFunctionBegin;
  PetscCall(MoraTensorMapApply(map, u, &n, &values));
  for (size_t c = 0; c < nc; c++)
    for (size_t i = 0; i < n; i++) array[i * nc + c] = values[c * n + i];
  PetscFunctionReturn(PETSC_SUCCESS);
}
