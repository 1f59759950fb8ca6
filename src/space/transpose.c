/* Whole lines of coefficients along one axis. */
#include "space/transpose.h"

/* The ranks whose boxes differ from this one's along the axis alone, in their order. */
static PetscErrorCode CreateRowComm(MoraSpace space, int axis, MPI_Comm *row)
{
  PetscInt64  corner = 0;
  PetscMPIInt color;

  PetscFunctionBegin;
  for (int d = 0; d < space->dim; d++)
    if (d != axis) corner = corner * space->axis[d].size + space->owned[d].begin;
  PetscCall(PetscMPIIntCast((PetscInt)corner, &color));
  PetscCallMPI(MPI_Comm_split(space->comm, color, (PetscMPIInt)space->owned[axis].begin, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Narrows [0, extent) to the share of one rank. */
static void TakeShare(int rank, int nranks, int *start, int *extent)
{
  *start  = (int)((PetscInt64)*extent * rank / nranks);
  *extent = (int)((PetscInt64)*extent * (rank + 1) / nranks) - *start;
}

static PetscErrorCode DescribeSubarray(const int whole[3], const int extent[3], const int start[3],
                                       PetscMPIInt *count, MPI_Datatype *part)
{
  PetscFunctionBegin;
  *count = extent[0] && extent[1] && extent[2];
  *part  = MPIU_SCALAR;
  if (!*count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_create_subarray(3, whole, extent, start, MPI_ORDER_C, MPIU_SCALAR, part));
  PetscCallMPI(MPI_Type_commit(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeParts(MoraTranspose *transpose, const int box[3],
                                    const PetscInt lengths[])
{
  const int   shared   = box[0] > 1 ? 0 : 2;
  int         lines[3] = {box[0], (int)transpose->length, box[2]}, first, along = 0;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(transpose->row, &rank));
  TakeShare(rank, transpose->nranks, &first, &lines[shared]);
  transpose->outer = lines[0], transpose->inner = lines[2],
  transpose->first = shared ? first : first * box[2];
  for (int r = 0; r < transpose->nranks; along += (int)lengths[r++]) {
    int extent[3] = {box[0], box[1], box[2]}, start[3] = {0};

    TakeShare(r, transpose->nranks, &start[shared], &extent[shared]);
    PetscCall(
        DescribeSubarray(box, extent, start, &transpose->counts[0][r], &transpose->parts[0][r]));
    PetscCall(DescribeSubarray(lines, (int[]){lines[0], (int)lengths[r], lines[2]},
                               (int[]){0, along, 0}, &transpose->counts[1][r],
                               &transpose->parts[1][r]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransposeCreate(MoraSpace space, int axis, PetscInt outer, PetscInt inner,
                                   MoraTranspose *transpose)
{
  const PetscInt  own = space->owned[axis].end - space->owned[axis].begin;
  const PetscInt *lengths[3];

  PetscFunctionBegin;
  *transpose = (MoraTranspose){
      .outer = outer, .length = space->axis[axis].size, .inner = inner, .nranks = 1};
  if (own == transpose->length) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateRowComm(space, axis, &transpose->row));
  PetscCallMPI(MPI_Comm_size(transpose->row, &transpose->nranks));
  PetscCall(PetscCalloc5(transpose->nranks, &transpose->counts[0], transpose->nranks,
                         &transpose->counts[1], transpose->nranks, &transpose->zeros,
                         transpose->nranks, &transpose->parts[0], transpose->nranks,
                         &transpose->parts[1]));
  PetscCall(DMDAGetOwnershipRanges(space->dm, &lengths[0], &lengths[1], &lengths[2]));
  PetscCall(DescribeParts(transpose, (int[]){(int)outer, (int)own, (int)inner}, lengths[axis]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransposeDestroy(MoraTranspose *transpose)
{
  PetscFunctionBegin;
  if (!transpose->zeros) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 2 * transpose->nranks; k++)
    if (transpose->counts[k % 2][k / 2])
      PetscCallMPI(MPI_Type_free(&transpose->parts[k % 2][k / 2]));
  PetscCallMPI(MPI_Comm_free(&transpose->row));
  PetscCall(PetscFree5(transpose->counts[0], transpose->counts[1], transpose->zeros,
                       transpose->parts[0], transpose->parts[1]));
  *transpose = (MoraTranspose){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exchange(const MoraTranspose *transpose, int side, const PetscScalar from[],
                               PetscScalar to[])
{
  PetscFunctionBegin;
  if (transpose->nranks > 1)
    PetscCallMPI(MPI_Alltoallw(from, transpose->counts[side], transpose->zeros,
                               transpose->parts[side], to, transpose->counts[!side],
                               transpose->zeros, transpose->parts[!side], transpose->row));
  else if (from != to) PetscCall(PetscArraycpy(to, from, MoraTransposeSize(transpose)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransposeGather(const MoraTranspose *transpose, const PetscScalar box[],
                                   PetscScalar lines[])
{
  return Exchange(transpose, 0, box, lines);
}

PetscErrorCode MoraTransposeScatter(const MoraTranspose *transpose, const PetscScalar lines[],
                                    PetscScalar box[])
{
  return Exchange(transpose, 1, lines, box);
}
