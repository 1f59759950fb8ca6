/* The rows of a matrix as stencils. */
#include "space/rows.h"

PetscInt MoraSpaceStencil(MoraSpace space)
{
  PetscInt n = space->ncomponents;

  for (int d = 0; d < space->dim; d++) n *= 2 * space->axis[d].degree + 1;
  return n;
}

/* The ghosted numbers of the columns within a reach; gives their count. If `once`, a column that a
   short periodic axis meets again gets the number -1. */
static PetscInt ListColumns(MoraSpace space, const MoraRange reach[3], bool once,
                            PetscInt columns[])
{
  const PetscInt nc = space->ncomponents;
  PetscInt       at[3], n = 0;

  MORA_FOR_BOX (reach, at) {
    const PetscInt first = MoraBoxIndex(space->ghosted, at) * nc;
    bool           again = false;

    for (int d = 0; once && d < space->dim; d++)
      again = again || at[d] - reach[d].begin >= space->axis[d].size;
    for (PetscInt c = 0; c < nc; c++) columns[n++] = again ? -1 : first + c;
  }
  return n;
}

static PetscErrorCode OpenBlock(MoraRowBlock *block, bool writes)
{
  PetscBool done;
  PetscInt  n;

  PetscFunctionBegin;
  if (!block->A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetRowIJ(block->A, 0, PETSC_FALSE, PETSC_FALSE, &n, &block->start, NULL, &done));
  PetscCall(writes ? MatSeqAIJGetArray(block->A, &block->array)
                   : MatSeqAIJGetArrayRead(block->A, (const PetscScalar **)&block->array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseBlock(MoraRowBlock *block, bool writes)
{
  PetscBool done;
  PetscInt  n;

  PetscFunctionBegin;
  if (!block->A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(writes ? MatSeqAIJRestoreArray(block->A, &block->array)
                   : MatSeqAIJRestoreArrayRead(block->A, (const PetscScalar **)&block->array));
  PetscCall(MatRestoreRowIJ(block->A, 0, PETSC_FALSE, PETSC_FALSE, &n, &block->start, NULL, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern of the other ranks' columns is not complete before the first assembly. */
PetscErrorCode MoraRowsOpen(MoraSpace space, Mat A, bool writes, MoraRows *rows)
{
  PetscBool sequential, parallel, assembled;

  PetscFunctionBegin;
  *rows = (MoraRows){.space = space, .A = A, .writes = writes};
  PetscCall(PetscMalloc2(MoraSpaceStencil(space), &rows->buffer, MoraSpaceStencil(space),
                         &rows->columns));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQAIJ, &sequential));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  PetscCall(MatAssembled(A, &assembled));
  if (sequential) rows->own.A = A;
  if (parallel)
    PetscCall(MatMPIAIJGetSeqAIJ(A, &rows->own.A, assembled ? &rows->other.A : NULL, NULL));
  if (space->dim == 1) PetscCall(MoraGraphOfMatrix(A, space->ncomponents, &rows->graph));
  PetscCall(OpenBlock(&rows->own, writes));
  PetscCall(OpenBlock(&rows->other, writes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRowsClose(MoraRows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(rows->buffer, rows->columns));
  PetscCall(CloseBlock(&rows->own, rows->writes));
  PetscCall(CloseBlock(&rows->other, rows->writes));
  PetscCall(MoraGraphDestroy(&rows->graph));
  PetscCall(rows->code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between the next entries of a row and a box of the buffer: adds to the row, or copies from it. */
MORA_INLINE PetscScalar *TransferBox(const MoraRows *rows, const MoraRow *row,
                                     const MoraRange box[3], PetscScalar *restrict entry)
{
  const PetscInt nc = rows->space->ncomponents, n = MoraRangeSize(box[0]) * nc;

  for (PetscInt k = box[2].begin; n && k < box[2].end; k++)
    for (PetscInt j = box[1].begin; j < box[1].end; j++, entry += n) {
      PetscScalar *restrict part =
          rows->buffer + (size_t)MoraBoxIndex(row->reach, (PetscInt[]){box[0].begin, j, k}) * nc;

      if (rows->writes)
        for (PetscInt i = 0; i < n; i++) entry[i] += part[i];
      else
        for (PetscInt i = 0; i < n; i++) part[i] = entry[i];
    }
  return entry;
}

/* A reach falls into boxes that lie before, in and after this rank's along each axis. Each belongs
   to one rank, and a DMDA numbers ranks and points along x first; so this is the order of the
   columns. False, with nothing done, if the row wraps around or the blocks are not at hand. */
MORA_VECTORIZED static bool Transfer(const MoraRows *rows, const MoraRow *row)
{
  MoraSpace space = rows->space;
  MoraRange part[3][3];

  if (!rows->other.A || rows->graph.n) return false;
  for (int d = 0; d < 3; d++) {
    const MoraRange reach = row->reach[d], own = MoraRangeMeet(reach, space->owned[d]);

    if (space->axis[d].periodic && (reach.begin < 0 || reach.end > space->axis[d].size))
      return false;
    part[d][0] = (MoraRange){reach.begin, own.begin};
    part[d][1] = own;
    part[d][2] = (MoraRange){own.end, reach.end};
  }
  PetscScalar *other = rows->other.array + rows->other.start[row->index];

  for (int k = 0; k < 3; k++)
    for (int j = 0; j < 3 && MoraRangeSize(part[2][k]); j++)
      for (int i = 0; i < 3 && MoraRangeSize(part[1][j]); i++) {
        const MoraRange box[] = {part[0][i], part[1][j], part[2][k]};

        if (i == 1 && j == 1 && k == 1)
          TransferBox(rows, row, box, rows->own.array + rows->own.start[row->index]);
        else other = TransferBox(rows, row, box, other);
      }
  return true;
}

static PetscInt GhostedRow(MoraSpace space, const MoraRow *row)
{
  return MoraBoxIndex(space->ghosted, row->at) * space->ncomponents + row->component;
}

/* The wanted columns come in runs, so most need no search, which MatGetValues would make. */
static PetscErrorCode GetValues(Mat A, PetscInt row, PetscInt n, const PetscInt wanted[],
                                PetscScalar values[])
{
  const PetscInt    *columns;
  const PetscScalar *entries;
  PetscInt           count;

  PetscFunctionBegin;
  PetscCall(MatGetRow(A, row, &count, &columns, &entries));
  for (PetscInt k = 0, at = 0; k < n; k++, at++) {
    if (at < 0 || at >= count || columns[at] != wanted[k])
      PetscCall(PetscFindInt(wanted[k], count, columns, &at));
    if (at >= 0) values[k] = entries[at];
  }
  PetscCall(MatRestoreRow(A, row, &count, &columns, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRowsFetch(MoraRows *rows, MoraRow *row)
{
  ISLocalToGlobalMapping map;
  PetscInt               number = GhostedRow(rows->space, row);

  PetscFunctionBegin;
  row->entry = rows->buffer;
  PetscCall(PetscArrayzero(rows->buffer, MoraSpaceStencil(rows->space)));
  if (rows->writes || Transfer(rows, row)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt n = ListColumns(rows->space, row->reach, true, rows->columns);

  PetscCall(DMGetLocalToGlobalMapping(rows->space->dm, &map));
  PetscCall(ISLocalToGlobalMappingApply(map, 1, &number, &number));
  PetscCall(ISLocalToGlobalMappingApply(map, n, rows->columns, rows->columns));
  PetscCall(GetValues(rows->A, number, n, rows->columns, rows->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRowsFlush(MoraRows *rows, const MoraRow *row)
{
  PetscFunctionBegin;
  PetscCheck(!rows->graph.n, PETSC_COMM_SELF, PETSC_ERR_PLIB, "This matrix takes no whole rows");
  if (Transfer(rows, row)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt number = GhostedRow(rows->space, row),
                 n      = ListColumns(rows->space, row->reach, false, rows->columns);
  PetscCall(MatSetValuesLocal(rows->A, 1, &number, n, rows->columns, rows->buffer, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraRowsAddToBlock(MoraRows *rows, const MoraRow *row, PetscInt column,
                                  PetscReal factor, const PetscReal values[], size_t step)
{
  MoraSpace       space = rows->space;
  const PetscInt  nc = space->ncomponents, i = row->at[0];
  const PetscInt  place = MoraGraphFind(&rows->graph, row->component, column);
  const MoraRange reach = MoraSpaceReach(space, 0, i), owned = space->owned[0];
  const PetscInt  n = MoraRangeSize(reach);

  PetscFunctionBegin;
  PetscCheck(place >= 0, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The matrix has no room for a coupling");
  values += (reach.begin - i + space->axis->degree) * step;
  if (reach.begin >= owned.begin && reach.end <= owned.end) {
    const size_t apart = (size_t)MoraGraphDegree(&rows->graph, row->component);
    PetscScalar *entry =
        rows->own.array + rows->own.start[(i - owned.begin) * nc + row->component] + place;

    for (PetscInt k = 0; k < n; k++) entry[k * apart] += factor * values[k * step];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscInt origin = space->ghosted[0].begin, number = (i - origin) * nc + row->component;

  for (PetscInt k = 0; k < n; k++) {
    rows->columns[k] = (reach.begin + k - origin) * nc + column;
    rows->buffer[k]  = factor * values[k * step];
  }
  PetscCall(MatSetValuesLocal(rows->A, 1, &number, n, rows->columns, rows->buffer, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}
