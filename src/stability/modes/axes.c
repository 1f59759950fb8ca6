/* In a box, A = Σ B ⊗ A_d ⊗ B if each κ is constant. An eigenvalue is then a sum of one from each
   axis, and SLEPc need only solve the problems of the axes. */
#include "space/line.h"
#include "stability/modes/laplacian.h"

enum { SMALL_BOX = 1000 };    /* splines, up to which the whole box is as quick to solve */
enum { LONGEST_AXIS = 1500 }; /* splines of an axis, all of whose eigenvalues are computed */

/* On a thinner element, rounding would swamp the lowest eigenvalues. */
static bool HasNoThinElement(const MoraAxis *axis)
{
  const PetscReal length = axis->breaks[axis->nelements] - axis->breaks[0];

  for (PetscInt e = 0; e < axis->nelements; e++)
    if (MoraAxisWidth(axis, e) * LONGEST_AXIS < length * axis->stride) return false;
  return axis->size > 2;
}

bool MoraLaplacianSeparates(MoraPencil p)
{
  MoraSpace space = p->space;

  for (int side = 0; side < 2 * space->dim; side++)
    for (int row = 0; row < space->ncomponents; row++) {
      MoraExpr kappa = MoraRobinCoefficient(p, side, row);

      if ((kappa && kappa->op != MORA_CONSTANT) || !HasNoThinElement(&space->axis[side / 2]))
        return false;
    }
  return space->dim > 1 && MoraSpaceSize(space) > (PetscInt64)SMALL_BOX * space->ncomponents;
}

PetscErrorCode MoraLaplacianSetAxis(MoraLaplacian l, int row, int d, PetscInt *size)
{
  const MoraAxis *axis     = &l->pencil->space->axis[d];
  const bool      fixed[2] = {MoraFormIsEssential(l->pencil->form, 2 * d, row),
                              MoraFormIsEssential(l->pencil->form, 2 * d + 1, row)};
  Mat             whole[2], part[2]; /* mass, then stiffness */
  MoraLine        line = {0};
  MoraRule1D      rule;
  IS              free;

  PetscFunctionBegin;
  *size = axis->size - fixed[0] - fixed[1];
  PetscCall(MoraRuleGauss(axis->degree + 1, &rule));
  PetscCall(MoraLineCreate(axis, (MoraRange){0, axis->nelements}, &rule, &line));
  for (int k = 0; k < 2; k++) PetscCall(MoraLineProducts(&line, k, k, &whole[k]));
  PetscCall(MoraLineDestroy(&line));
  for (int end = 0; end < 2; end++) {
    MoraExpr kappa = MoraRobinCoefficient(l->pencil, 2 * d + end, row);

    if (kappa)
      PetscCall(MatSetValue(whole[1], end * (axis->size - 1), end * (axis->size - 1), kappa->value,
                            ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(whole[1], MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(whole[1], MAT_FINAL_ASSEMBLY));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, *size, fixed[0], 1, &free));
  for (int k = 0; k < 2; k++)
    PetscCall(MatCreateSubMatrix(whole[k], free, free, MAT_INITIAL_MATRIX, &part[k]));
  PetscCall(EPSReset(l->eps));
  PetscCall(EPSSetOperators(l->eps, part[1], part[0]));
  PetscCall(ISDestroy(&free));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(k < 2 ? &whole[k] : &part[k - 2]));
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
  MoraSpace space = l->pencil->space;

  PetscFunctionBegin;
  if (!l->axis) {
    PetscCall(MoraArenaNew(&l->arena, space->ncomponents, &l->axis));
    for (int k = 0; k < space->ncomponents * space->dim; k++)
      PetscCall(
          SolveAxis(l, k / space->dim, k % space->dim, &l->axis[k / space->dim][k % space->dim]));
  }
  for (PetscInt k = 0; k < n; k++) found[k] = (MoraEigenvalue){INFINITY, l->residual, 0};
  for (int row = 0; row < space->ncomponents; row++) InsertNearSums(l->axis[row], target, n, found);
  for (PetscInt k = 0; k < n; k++) {
    for (const MoraAxisEigenvalues *axis = *l->axis; axis < *l->axis + space->dim; axis++)
      found[k].error += 8 * PETSC_MACHINE_EPSILON * axis->value[axis->n - 1];
    if (fabs(found[k].value) <= found[k].error) found[k].value = found[k].error = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
