/* In a box, A = Σ B ⊗ A_d ⊗ B if each κ is constant. An eigenvalue is then a sum of one from each
   axis, and SLEPc need only solve the problems of the axes. */
#include "stability/modes/laplacian.h"

PetscErrorCode MoraLaplacianSetAxis(MoraLaplacian l, int row, int d, PetscInt *size)
{
  Mat A, B;

  PetscFunctionBegin;
  PetscCall(MoraStiffnessAssembleAxis(l->stiffness, row, d, &A, &B));
  PetscCall(MatGetSize(A, size, NULL));
  PetscCall(EPSReset(l->eps));
  PetscCall(EPSSetOperators(l->eps, A, B));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAxis(MoraLaplacian l, int row, int d, MoraAxisEigenvalues *found)
{
  PetscInt converged;

  PetscFunctionBegin;
  PetscCall(MoraLaplacianSetAxis(l, row, d, &found->n));
  PetscCall(EPSSetDimensions(l->eps, found->n, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(EPSSolve(l->eps));
  PetscCall(EPSGetConverged(l->eps, &converged));
  if (converged < found->n)
    MoraPencilFail(
        l->pencil,
        "SLEPc did not converge to all eigenvalues of an axis; drop the -eps_ and -st_ options");
  PetscCall(MoraArenaNew(&l->arena, found->n, &found->value));
  for (PetscInt k = 0; k < PetscMin(converged, found->n); k++) {
    PetscReal residual;

    PetscCall(EPSGetEigenvalue(l->eps, k, &found->value[k], NULL));
    PetscCall(EPSComputeError(l->eps, k, EPS_ERROR_BACKWARD, &residual));
    l->residual = fmax(l->residual, residual);
  }
  PetscCall(PetscSortReal(found->n, found->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the list in the order of distance from the target; false if the value is too far for it. */
static bool InsertIfNear(PetscReal value, PetscReal target, PetscInt n, MoraEigenvalue list[])
{
  PetscInt at = n;

  for (; at > 0 && fabs(value - target) < fabs(list[at - 1].value - target); at--)
    if (at < n) list[at] = list[at - 1];
  if (at < n) list[at].value = value;
  return at < n;
}

/* Along the first axis, only the sums on either side of the target are tried. */
static void InsertNearSums(const MoraAxisEigenvalues axis[3], PetscReal target, PetscInt n,
                           MoraEigenvalue list[])
{
  for (PetscInt j = 0; j < axis[1].n * PetscMax(axis[2].n, 1); j++) {
    const PetscReal *x = axis[0].value, rest = axis[1].value[j % axis[1].n] +
                                               (axis[2].n ? axis[2].value[j / axis[1].n] : 0);
    PetscInt above = 0;

    while (above < axis[0].n && x[above] + rest < target) above++;
    for (PetscInt i = above; i < axis[0].n && InsertIfNear(x[i] + rest, target, n, list);) i++;
    for (PetscInt i = above; i > 0 && InsertIfNear(x[i - 1] + rest, target, n, list);) i--;
  }
}

PetscErrorCode MoraLaplacianSumAxes(MoraLaplacian l, PetscReal target, PetscInt n,
                                    MoraEigenvalue found[])
{
  MoraLinearised e = l->stiffness->equation;

  PetscFunctionBegin;
  if (!l->axis) {
    PetscCall(MoraArenaNew(&l->arena, e->ncomponents, &l->axis));
    for (int k = 0; k < e->ncomponents * e->dim; k++)
      PetscCall(SolveAxis(l, k / e->dim, k % e->dim, &l->axis[k / e->dim][k % e->dim]));
  }
  for (PetscInt k = 0; k < n; k++) found[k] = (MoraEigenvalue){INFINITY, l->residual, 0};
  for (int row = 0; row < e->ncomponents; row++) InsertNearSums(l->axis[row], target, n, found);
  for (PetscInt k = 0; k < n; k++) {
    for (const MoraAxisEigenvalues *axis = *l->axis; axis < *l->axis + e->dim; axis++)
      found[k].error += 8 * PETSC_MACHINE_EPSILON * axis->value[axis->n - 1];
    if (fabs(found[k].value) <= found[k].error) found[k].value = found[k].error = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
