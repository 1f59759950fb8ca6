/* Norms and scalings of the interlaced components of a vector. */
#include "algebra/components.h"

/* An update that is at least this share of the last has ceased to shrink. */
static const PetscReal NO_PROGRESS = 0.9;

PetscErrorCode MoraComponentNorms(Vec v, PetscInt n, PetscReal norms[])
{
  const PetscScalar *values;
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &size));
  PetscCall(VecGetArrayRead(v, &values));
  for (PetscInt c = 0; c < n; c++) {
    PetscReal largest = 0, sum = 0;

    for (PetscInt i = c; i < size; i += n) {
      largest = PetscMax(largest, fabs(values[i]));
      sum += values[i];
    }
    norms[c] = isnan(sum) ? INFINITY : largest;
  }
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norms, (PetscMPIInt)n, MPIU_REAL, MPI_MAX,
                             PetscObjectComm((PetscObject)v)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraComponentScale(Vec v, PetscInt n, const PetscReal factors[], Vec out)
{
  PetscScalar *values;
  PetscInt     size;

  PetscFunctionBegin;
  PetscCall(v ? VecCopy(v, out) : VecSet(out, 1));
  PetscCall(VecGetLocalSize(out, &size));
  PetscCall(VecGetArray(out, &values));
  for (PetscInt c = 0; c < n; c++)
    for (PetscInt i = c; i < size; i += n) values[i] *= factors[c];
  PetscCall(VecRestoreArray(out, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraComponentLags(Vec update, Vec u, PetscInt n, PetscReal share, PetscReal last[],
                                 bool *lags)
{
  PetscReal *change, *size;

  PetscFunctionBegin;
  *lags = false;
  if (n == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(n, &change, n, &size));
  PetscCall(MoraComponentNorms(update, n, change));
  PetscCall(MoraComponentNorms(u, n, size));
  for (PetscInt c = 0; c < n; c++) {
    const bool shrinks = change[c] < NO_PROGRESS * last[c];

    if (shrinks && change[c] > share * size[c]) *lags = true;
    last[c] = shrinks ? change[c] : 0; /* once it has ceased, it is not waited for again */
  }
  PetscCall(PetscFree2(change, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
