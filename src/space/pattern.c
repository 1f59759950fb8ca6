/* The pattern of the sparse matrices of a space. */
#include "space/product.h"
#include "space/rows.h"

/* Along one axis: the owned functions that one couples with, ascending and counted from the first.
   `all` counts those of other ranks too. */
typedef struct {
  PetscInt n, all, function[2 * MORA_MAX_DEGREE + 1];
} Neighbours;

static void FindNeighbours(MoraSpace space, int d, PetscInt at, Neighbours *found)
{
  const PetscInt size  = PetscMax(space->axis[d].size, 1);
  MoraRange      reach = MoraSpaceReach(space, d, at);

  if (MoraRangeSize(reach) >= size) reach = (MoraRange){0, size};
  found->n = 0, found->all = MoraRangeSize(reach);
  for (PetscInt lap = -size; lap <= size; lap += size) {
    const MoraRange part =
        MoraRangeMeet(space->owned[d], (MoraRange){reach.begin + lap, reach.end + lap});

    for (PetscInt i = part.begin; i < part.end; i++)
      found->function[found->n++] = i - space->owned[d].begin;
  }
}

/* The next function on an interval, for the blocks of a graph alone. */
static void ListBlocks(MoraSpace space, const MoraGraph *graph, PetscInt own[], PetscInt other[],
                       PetscInt columns[])
{
  Neighbours near;

  for (PetscInt at = space->owned[0].begin; at < space->owned[0].end; at++) {
    FindNeighbours(space, 0, at, &near);
    for (PetscInt row = 0; own && row < graph->n; row++) {
      *own++   = MoraGraphDegree(graph, row) * near.n;
      *other++ = MoraGraphDegree(graph, row) * (near.all - near.n);
    }
    for (PetscInt row = 0; columns && row < graph->n; row++)
      for (PetscInt i = 0; i < near.n; i++)
        for (PetscInt k = graph->start[row]; k < graph->start[row + 1]; k++)
          *columns++ = near.function[i] * graph->n + graph->neighbour[k];
  }
}

/* For each row, counts the columns of this rank and of others, or lists the former. */
MORA_VECTORIZED static void ListPattern(MoraSpace space, PetscInt own[], PetscInt other[],
                                        PetscInt *restrict columns)
{
  const PetscInt nc = space->ncomponents, nx = MoraRangeSize(space->owned[0]),
                 ny = MoraRangeSize(space->owned[1]);
  PetscInt   at[3];
  Neighbours near[3] = {{0}};

  MORA_FOR_BOX (space->owned, at) {
    for (int d = 0; d < 3 && (!d || at[0] == space->owned[0].begin); d++)
      FindNeighbours(space, d, at[d], &near[d]);
    for (PetscInt row = 0; own && row < nc; row++) {
      *own     = nc * near[0].n * near[1].n * near[2].n;
      *other++ = nc * near[0].all * near[1].all * near[2].all - *own++;
    }
    for (PetscInt l = 0; columns && l < nc * near[2].n; l++)
      for (PetscInt j = 0; j < near[1].n; j++) {
        const PetscInt line  = (near[2].function[l % near[2].n] * ny + near[1].function[j]) * nx;
        const PetscInt first = near[0].function[0], run = near[0].n * nc;
        const bool     adjacent = near[0].function[near[0].n - 1] - first == near[0].n - 1;

        for (PetscInt i = 0; adjacent && i < run; i++) *columns++ = (line + first) * nc + i;
        for (PetscInt i = 0; !adjacent && i < near[0].n; i++)
          for (PetscInt c = 0; c < nc; c++) *columns++ = (line + near[0].function[i]) * nc + c;
      }
  }
}

/* The pattern of this rank's columns is set whole, which is much faster than inserting it. */
static PetscErrorCode SetOwnPattern(MoraSpace space, const MoraGraph *graph, Mat A)
{
  const PetscInt n = MoraBoxSize(space->owned) * space->ncomponents;
  PetscInt      *own, *other, *columns;
  PetscBool      sequential;
  size_t         total = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &own, n, &other));
  if (graph->n) ListBlocks(space, graph, own, other, NULL);
  else ListPattern(space, own, other, NULL);
  for (PetscInt i = 0; i < n; i++) total += (size_t)own[i];
  PetscCall(MatSeqAIJSetPreallocation(A, 0, own));
  PetscCall(MatMPIAIJSetPreallocation(A, 0, own, 0, other));
  PetscCall(PetscFree2(own, other));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQAIJ, &sequential));
  if (!sequential) PetscCall(MatMPIAIJGetSeqAIJ(A, &A, NULL, NULL));
  PetscCall(PetscMalloc1(total, &columns));
  if (graph->n) ListBlocks(space, graph, NULL, NULL, columns);
  else ListPattern(space, NULL, NULL, columns);
  PetscCall(MatSeqAIJSetColumnIndices(A, columns));
  PetscCall(PetscFree(columns));
  if (space->dim > 1) PetscCall(MoraMatrixUseRuns(A));
  PetscCall(MatZeroEntries(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddZeros(MoraRows *rows, MoraRow *row)
{
  static const PetscReal zeros[2 * MORA_MAX_DEGREE + 1];
  const MoraGraph       *graph = &rows->graph;

  PetscFunctionBegin;
  if (graph->n) {
    for (PetscInt k = graph->start[row->component]; k < graph->start[row->component + 1]; k++)
      PetscCall(MoraRowsAddToBlock(rows, row, graph->neighbour[k], 1, zeros, 1));
  } else {
    PetscCall(MoraRowsGet(rows, row));
    PetscCall(MoraRowsPut(rows, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds zeros to the rows that are not written in place. */
static PetscErrorCode CompletePattern(MoraSpace space, Mat A)
{
  MoraRows rows;
  MoraRow  row;

  PetscFunctionBegin;
  PetscCall(MoraRowsOpen(space, A, true, &rows));
  MORA_FOR_BOX (space->owned, row.at)
    for (row.component = 0; row.component < space->ncomponents; row.component++)
      PetscCall(AddZeros(&rows, &row));
  PetscCall(MoraRowsClose(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateAIJ(MoraSpace space, const MoraGraph *graph, Mat *A)
{
  const PetscInt         n = MoraBoxSize(space->owned) * space->ncomponents;
  ISLocalToGlobalMapping map;

  PetscFunctionBegin;
  PetscCall(MatCreate(space->comm, A));
  PetscCall(MatSetSizes(*A, n, n, (PetscInt)MoraSpaceSize(space), (PetscInt)MoraSpaceSize(space)));
  PetscCall(MatSetBlockSize(*A, space->ncomponents));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSetDM(*A, space->dm));
  PetscCall(SetOwnPattern(space, graph, *A));
  PetscCall(DMGetLocalToGlobalMapping(space->dm, &map));
  PetscCall(MatSetLocalToGlobalMapping(*A, map, map));
  if (n < MoraSpaceSize(space)) PetscCall(CompletePattern(space, *A));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpaceCreateMatrix(MoraSpace space, const MoraGraph *graph, Mat *A)
{
  double entries = (double)MoraBoxSize(space->owned) * space->ncomponents * MoraSpaceStencil(space);
  PetscBool chosen;

  PetscFunctionBegin;
  PetscCheck(!graph->n || space->dim == 1, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "Blocks are left out on an interval only");
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_type", &chosen));
  if (graph->n && !chosen) entries *= graph->start[graph->n] / PetscSqr((double)graph->n);
  PetscCall(MoraMemoryRequire(
      space->comm, entries * (sizeof(PetscScalar) + sizeof(PetscInt)), "a matrix of this mesh",
      space->dim == 1 /* each rank will gather all of it */
          ? "use fewer -elements or a lower -degree"
          : "use fewer -elements, a lower -degree, or more ranks on more nodes"));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entries, 1, MPI_DOUBLE, MPI_MAX, space->comm));
  MoraRequire(entries < (double)PETSC_MAX_INT,
              "a matrix of this mesh has %.3g entries on one rank, more than this PETSc can count; "
              "use more ranks or fewer -elements",
              entries);
  PetscCall(chosen ? DMCreateMatrix(space->dm, A) : CreateAIJ(space, graph, A));
  PetscCall(MatSetOption(*A, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
