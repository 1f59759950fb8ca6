/* A spline at single points. */
#include "base/text.h"
#include "space/space.h"

void MoraSpaceEvaluateIn(MoraSpace space, const PetscScalar ghosted[], const PetscInt element[],
                         const PetscReal fraction[], PetscReal values[])
{
  const PetscInt nc                            = space->ncomponents;
  PetscReal      basis[3][MORA_MAX_DEGREE + 1] = {{1}, {1}, {1}}, knots[2 * MORA_MAX_DEGREE];
  PetscInt       width[3] = {1, 1, 1}, first[3] = {0};

  for (int d = 0; d < space->dim; d++) {
    const MoraAxis *axis = &space->axis[d];

    width[d] = axis->degree + 1;
    first[d] = MoraAxisFirst(axis, element[d]) - space->ghosted[d].begin;
    MoraAxisKnots(axis, element[d], knots);
    MoraSplineEvaluate(axis->degree, knots, fraction[d], 0, basis[d]);
  }
  const PetscInt nx = space->ghosted[0].end - space->ghosted[0].begin,
                 ny = space->ghosted[1].end - space->ghosted[1].begin;

  for (PetscInt c = 0; c < nc; c++) {
    PetscReal sum = 0;

    for (PetscInt k = 0; k < width[2]; k++)
      for (PetscInt j = 0; j < width[1]; j++) {
        const PetscScalar *line =
            ghosted + (((size_t)(first[2] + k) * ny + first[1] + j) * nx + first[0]) * nc + c;
        PetscReal along = 0;

        for (size_t i = 0; i < (size_t)width[0]; i++) along += basis[0][i] * line[i * nc];
        sum += basis[1][j] * basis[2][k] * along;
      }
    values[c] = sum;
  }
}

PetscErrorCode MoraSpaceEvaluate(MoraSpace space, Vec u, PetscInt n, const PetscReal x[],
                                 PetscReal values[])
{
  MoraView    view;
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(n * space->ncomponents, &count));
  PetscCall(PetscArrayzero(values, count));
  PetscCall(MoraViewOpen(space, u, &view));
  for (PetscInt i = 0; i < n; i++) {
    PetscInt  element[3]  = {0};
    PetscReal fraction[3] = {0};
    bool      mine        = true;

    for (int d = 0; d < space->dim; d++) {
      element[d] = MoraAxisLocate(&space->axis[d], x[i * space->dim + d], &fraction[d]);
      mine = mine && element[d] >= space->elements[d].begin && element[d] < space->elements[d].end;
    }
    if (mine)
      MoraSpaceEvaluateIn(space, view.array, element, fraction, values + i * space->ncomponents);
  }
  PetscCall(MoraViewClose(space, &view));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPIU_REAL, MPI_SUM, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSpaceFindPeak(MoraSpace space, Vec u, MoraPeak *peak)
{
  struct {
    double size;
    int    rank;
  } best = {-1, 0};
  const PetscScalar *array;
  PetscInt           n, at = 0;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetArrayRead(u, &array));
  for (PetscInt i = 0; i < n; i++) {
    const double size = isnan(array[i]) ? INFINITY : fabs(array[i]);

    if (size > best.size) best.size = size, at = i;
  }
  PetscCall(VecRestoreArrayRead(u, &array));
  *peak = (MoraPeak){best.size, at % space->ncomponents, ""};
  at /= space->ncomponents;
  if (!space->dim) MoraAppend(peak->place, sizeof(peak->place), "this state");
  for (int d = 0; d < space->dim; d++) {
    const PetscInt width = space->owned[d].end - space->owned[d].begin;

    MoraAppend(peak->place, sizeof(peak->place), "%s%s = %.6g", d ? ", " : "", space->coordinate[d],
               MoraAxisGreville(&space->axis[d], space->owned[d].begin + at % width));
    at /= width;
  }
  PetscCallMPI(MPI_Comm_rank(space->comm, &best.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, space->comm));
  PetscCallMPI(MPI_Bcast(peak, sizeof(*peak), MPI_BYTE, best.rank, space->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
