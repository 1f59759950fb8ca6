/* Anderson's acceleration, restarted when its memory is full. */
#include "algebra/anderson.h"

/* A change of which orthogonalisation leaves less than this would magnify rounding errors. */
static const PetscReal LEAST_NEW_PART = 1e-4;

static PetscErrorCode Subtract(PetscInt n, PetscScalar amounts[], Vec x[], Vec y)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) amounts[j] = -amounts[j];
  PetscCall(VecMAXPY(y, n, amounts, x));
  for (PetscInt j = 0; j < n; j++) amounts[j] = -amounts[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the latest change as direction k, unless the earlier ones all but span it. */
static PetscErrorCode Extend(MoraAnderson *a, PetscInt k, Vec f, bool *extended)
{
  PetscScalar overlap[MORA_ANDERSON_DEPTH];
  PetscReal   before, after;

  PetscFunctionBegin;
  if (!a->df[k]) PetscCall(VecDuplicate(f, &a->df[k]));
  if (!a->dnext[k]) PetscCall(VecDuplicate(f, &a->dnext[k]));
  PetscCall(VecWAXPY(a->df[k], -1, a->last_f, f));
  PetscCall(VecWAXPY(a->dnext[k], 1, a->last_step, a->df[k]));
  PetscCall(VecNorm(a->df[k], NORM_2, &before));
  PetscCall(VecMDot(a->df[k], k, a->df, overlap));
  PetscCall(Subtract(k, overlap, a->df, a->df[k]));
  PetscCall(Subtract(k, overlap, a->dnext, a->dnext[k]));
  PetscCall(VecNorm(a->df[k], NORM_2, &after));
  *extended = after > LEAST_NEW_PART * before;
  if (*extended) PetscCall(VecScale(a->df[k], 1 / after));
  if (*extended) PetscCall(VecScale(a->dnext[k], 1 / after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAndersonImprove(MoraAnderson *a, Vec f)
{
  PetscScalar amounts[MORA_ANDERSON_DEPTH];
  bool        extended = false;

  PetscFunctionBegin;
  if (!a->last_f) PetscCall(VecDuplicate(f, &a->last_f));
  if (!a->last_step) PetscCall(VecDuplicate(f, &a->last_step));
  if (a->count > 0 && a->count <= MORA_ANDERSON_DEPTH)
    PetscCall(Extend(a, a->count - 1, f, &extended));
  if (!extended) a->count = 0;
  PetscCall(VecCopy(f, a->last_f));
  PetscCall(VecMDot(f, a->count, a->df, amounts));
  PetscCall(Subtract(a->count, amounts, a->dnext, f));
  PetscCall(VecCopy(f, a->last_step));
  a->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraAndersonDestroy(MoraAnderson *a)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&a->last_f));
  PetscCall(VecDestroy(&a->last_step));
  for (int k = 0; k < MORA_ANDERSON_DEPTH; k++) {
    PetscCall(VecDestroy(&a->df[k]));
    PetscCall(VecDestroy(&a->dnext[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
