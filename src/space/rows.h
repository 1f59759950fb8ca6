/* The sparse matrices of a space, and their rows as stencils. Most rows are read and written in
   place. Those that reach another rank are copied, and those that reach around a periodic axis go
   through PETSc. */
#pragma once
#include "space/graph.h"
#include "space/space.h"

/* A zeroed and assembled matrix that couples the functions within `degree` of each other, and the
   components that the graph joins. */
PetscErrorCode MoraSpaceCreateMatrix(MoraSpace space, const MoraGraph *graph, Mat *A);

/* The entries of a row, away from the sides. */
PetscInt MoraSpaceStencil(MoraSpace space);

/* The functions along an axis that a row couples with. If it is periodic, they are not wrapped. */
static inline MoraRange MoraSpaceReach(MoraSpace space, int d, PetscInt function)
{
  const MoraAxis *axis = &space->axis[d];
  const MoraRange all  = {function - axis->degree, function + axis->degree + 1};

  if (axis->periodic || d >= space->dim) return all;
  return (MoraRange){PetscMax(all.begin, 0), PetscMin(all.end, axis->size)};
}

/* The arrays of a sequential AIJ matrix, if `A` is not null. */
typedef struct {
  Mat             A;
  const PetscInt *start;
  PetscScalar    *array;
} MoraRowBlock;

typedef struct {
  MoraSpace      space;
  Mat            A;
  MoraRowBlock   own, other; /* the columns of this rank, and of the others */
  bool           writes;
  PetscScalar   *buffer;
  PetscInt      *columns;
  MoraGraph      graph; /* of the matrix */
  PetscErrorCode code;  /* of MoraRowsAddOnLine, which MoraRowsClose raises */
} MoraRows;

typedef struct {
  PetscInt     at[3], component, index; /* index: among this rank's rows */
  MoraRange    reach[3];
  PetscScalar *entry; /* [z][y][x][component] over the reach */
} MoraRow;

/* Rows that are open for writing can only be added to; the matrix must then be assembled. */
PetscErrorCode MoraRowsOpen(MoraSpace space, Mat A, bool writes, MoraRows *rows);
PetscErrorCode MoraRowsClose(MoraRows *rows);

/* The slow ways of the next three. */
PetscErrorCode MoraRowsAddToBlock(MoraRows *rows, const MoraRow *row, PetscInt column,
                                  PetscReal factor, const PetscReal values[], size_t step);
PetscErrorCode MoraRowsFetch(MoraRows *rows, MoraRow *row);
PetscErrorCode MoraRowsFlush(MoraRows *rows, const MoraRow *row);

/* Fills in a row of this rank, given its `at` and `component`. One row is out at a time. */
static inline PetscErrorCode MoraRowsGet(MoraRows *rows, MoraRow *row)
{
  MoraSpace space    = rows->space;
  bool      in_place = rows->own.A && !rows->graph.n;

  row->index = MoraBoxIndex(space->owned, row->at) * space->ncomponents + row->component;
  for (int d = 0; d < 3; d++) {
    row->reach[d] = MoraSpaceReach(space, d, row->at[d]);
    in_place &=
        row->reach[d].begin >= space->owned[d].begin && row->reach[d].end <= space->owned[d].end;
  }
  if (!in_place) return MoraRowsFetch(rows, row);
  row->entry = rows->own.array + rows->own.start[row->index];
  return PETSC_SUCCESS;
}

/* A short cut on an interval, where a row is too short to repay the above. Adds `factor` times the
   2 degree + 1 values, `step` apart, to the entries of one component, unless the row is marked in
   `skip`. False, with nothing done, if the row is not a whole one in place. A matrix that leaves
   out blocks takes every row this way, since a row with all components would cost too much. */
static inline bool MoraRowsAddOnLine(MoraRows *rows, const MoraRow *row, PetscInt column,
                                     const bool skip[], PetscReal             factor,
                                     const PetscReal *restrict values, size_t step)
{
  MoraSpace      space = rows->space;
  const PetscInt p = space->axis->degree, nc = space->ncomponents, i = row->at[0];
  const PetscInt index = (i - space->owned->begin) * nc + row->component;

  if (rows->graph.n) {
    if (!rows->code && !(skip && skip[index]))
      rows->code = MoraRowsAddToBlock(rows, row, column, factor, values, step);
    return true;
  }
  if (space->dim > 1 || !rows->own.A || i - p < space->owned->begin || i + p >= space->owned->end)
    return false;
  if (skip && skip[index]) return true;
  PetscScalar *restrict entry = rows->own.array + rows->own.start[index] + column;

  for (PetscInt k = 0; k <= 2 * p; k++) entry[(size_t)k * nc] += factor * values[k * step];
  return true;
}

/* Ends the writing of a row. */
static inline PetscErrorCode MoraRowsPut(MoraRows *rows, const MoraRow *row)
{
  return row->entry == rows->buffer ? MoraRowsFlush(rows, row) : PETSC_SUCCESS;
}
