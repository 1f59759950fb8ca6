/* Whole lines of coefficients along one axis. */
#include "space/transpose.h"

/* The ranks whose boxes differ from this one's along the axis alone, in their order. */
static PetscErrorCode JoinRow(MoraSpace space, int axis, MPI_Comm *row)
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
static void Share(int rank, int nranks, int *start, int *extent)
{
  *start  = (int)((PetscInt64)*extent * rank / nranks);
  *extent = (int)((PetscInt64)*extent * (rank + 1) / nranks) - *start;
}

static PetscErrorCode Describe(const int whole[3], const int extent[3], const int start[3],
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

static PetscErrorCode DescribeParts(MoraTranspose *p, const int box[3], const PetscInt lengths[])
{
  const int   shared   = box[0] > 1 ? 0 : 2;
  int         lines[3] = {box[0], (int)p->length, box[2]}, first, along = 0;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(p->row, &rank));
  Share(rank, p->nranks, &first, &lines[shared]);
  p->outer = lines[0], p->inner = lines[2], p->first = shared ? first : first * box[2];
  for (int r = 0; r < p->nranks; along += (int)lengths[r++]) {
    int extent[3] = {box[0], box[1], box[2]}, start[3] = {0};

    Share(r, p->nranks, &start[shared], &extent[shared]);
    PetscCall(Describe(box, extent, start, &p->counts[0][r], &p->parts[0][r]));
    PetscCall(Describe(lines, (int[]){lines[0], (int)lengths[r], lines[2]}, (int[]){0, along, 0},
                       &p->counts[1][r], &p->parts[1][r]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransposeCreate(MoraSpace space, int axis, PetscInt outer, PetscInt inner,
                                   MoraTranspose *pencils)
{
  const PetscInt  own = space->owned[axis].end - space->owned[axis].begin;
  const PetscInt *lengths[3];
  MoraTranspose  *p = pencils;

  PetscFunctionBegin;
  *p = (MoraTranspose){
      .outer = outer, .length = space->axis[axis].size, .inner = inner, .nranks = 1};
  if (own == p->length) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(JoinRow(space, axis, &p->row));
  PetscCallMPI(MPI_Comm_size(p->row, &p->nranks));
  PetscCall(PetscCalloc5(p->nranks, &p->counts[0], p->nranks, &p->counts[1], p->nranks, &p->zeros,
                         p->nranks, &p->parts[0], p->nranks, &p->parts[1]));
  PetscCall(DMDAGetOwnershipRanges(space->dm, &lengths[0], &lengths[1], &lengths[2]));
  PetscCall(DescribeParts(p, (int[]){(int)outer, (int)own, (int)inner}, lengths[axis]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransposeDestroy(MoraTranspose *p)
{
  PetscFunctionBegin;
  if (!p->zeros) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 2 * p->nranks; k++)
    if (p->counts[k % 2][k / 2]) PetscCallMPI(MPI_Type_free(&p->parts[k % 2][k / 2]));
  PetscCallMPI(MPI_Comm_free(&p->row));
  PetscCall(PetscFree5(p->counts[0], p->counts[1], p->zeros, p->parts[0], p->parts[1]));
  *p = (MoraTranspose){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exchange(const MoraTranspose *p, int side, const PetscScalar from[],
                               PetscScalar to[])
{
  PetscFunctionBegin;
  if (p->nranks > 1)
    PetscCallMPI(MPI_Alltoallw(from, p->counts[side], p->zeros, p->parts[side], to,
                               p->counts[!side], p->zeros, p->parts[!side], p->row));
  else if (from != to) PetscCall(PetscArraycpy(to, from, MoraTransposeSize(p)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraTransposeGather(const MoraTranspose *pencils, const PetscScalar box[],
                                   PetscScalar lines[])
{
  return Exchange(pencils, 0, box, lines);
}

PetscErrorCode MoraTransposeScatter(const MoraTranspose *pencils, const PetscScalar lines[],
                                    PetscScalar box[])
{
  return Exchange(pencils, 1, lines, box);
}
