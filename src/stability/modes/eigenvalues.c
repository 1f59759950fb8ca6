/* Eigenvalues of stiffness against mass: at both ends of the spectrum, and near a target. */
#include "base/interrupt.h"
#include "stability/modes/laplacian.h"

/* The tolerance of the solves that only move the shift. */
static const PetscReal ROUGH = 1e-2;
/* The shift stays where it is once a rough solve is this accurate, or it is this near the end. */
static const PetscReal SEPARATED = 1e-6, TOUCHING = 1e-11;

static PetscErrorCode UsesShiftInvert(MoraLaplacian l, PetscBool *inverts)
{
  ST st;

  PetscFunctionBegin;
  PetscCall(EPSGetST(l->eps, &st));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, inverts, STSINVERT, STCAYLEY, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MoraLaplacian l, EPSWhich which, PetscReal target, PetscInt n)
{
  PetscInt  converged;
  PetscBool inverts;
  ST        st;

  PetscFunctionBegin;
  PetscCall(UsesShiftInvert(l, &inverts));
  PetscCall(EPSGetST(l->eps, &st));
  PetscCall(EPSSetWhichEigenpairs(l->eps, inverts ? EPS_TARGET_MAGNITUDE : which));
  if (inverts || which == EPS_TARGET_MAGNITUDE) PetscCall(EPSSetTarget(l->eps, target));
  if (inverts) PetscCall(STSetShift(st, target));
  PetscCall(
      EPSSetDimensions(l->eps, n, l->basis > n ? l->basis : PETSC_DETERMINE, PETSC_DETERMINE));
  MoraCallUninterrupted(l->pencil->system->layout.comm, EPSSolve(l->eps));
  PetscCall(EPSGetConverged(l->eps, &converged));
  if (converged < n)
    MoraPencilFail(l->pencil,
                   "SLEPc did not converge to the eigenvalues of stiffness against mass; raise "
                   "-eps_max_it or -eps_ncv, or drop the -eps_ and -st_ options");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rounding error of a Rayleigh quotient is about ε √(λ λ_max). */
static PetscErrorCode Collect(MoraLaplacian l, PetscInt n, MoraEigenvalue found[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < n && !l->pencil->failure[0]; k++) {
    MoraEigenvalue *e = &found[k];

    PetscCall(EPSGetEigenvector(l->eps, k, l->v, NULL));
    PetscCall(MoraStiffnessQuotient(l->stiffness, l->v, &e->value));
    PetscCall(EPSComputeError(l->eps, k, EPS_ERROR_BACKWARD, &e->residual));
    e->error = 16 * PETSC_MACHINE_EPSILON *
               sqrt(l->stiffness->above * (fabs(e->value) - l->stiffness->below));
    if (fabs(e->value) <= e->error) e->value = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Eigenvalues crowd at the top, the closer the finer the mesh. A shift outside the spectrum
   separates them once it is about as near as they are to each other. Each rough solve finds the
   end to within ROUGH times its distance from the shift, which so can come 20 times nearer. */
static PetscErrorCode FindEnd(MoraLaplacian l, EPSWhich which, PetscReal shift, PetscInt n,
                              MoraEigenvalue found[])
{
  PetscBool approach;
  PetscReal usual;
  PetscInt  most;

  PetscFunctionBegin;
  if (l->stiffness->separates) PetscFunctionReturn(MoraLaplacianSumAxes(l, shift, n, found));
  PetscCall(UsesShiftInvert(l, &approach));
  PetscCall(EPSGetTolerances(l->eps, &usual, &most));
  PetscCall(EPSSetTolerances(l->eps, fmax(ROUGH, usual), most));
  while (approach) {
    PetscReal end, error;

    PetscCall(Solve(l, which, shift, 1));
    if (l->pencil->failure[0]) break;
    PetscCall(EPSGetEigenvalue(l->eps, 0, &end, NULL));
    PetscCall(EPSGetErrorEstimate(l->eps, 0, &error));
    approach = error > SEPARATED && fabs(shift - end) > TOUCHING * fabs(end);
    if (approach) shift = end + 5 * ROUGH * (shift - end);
  }
  PetscCall(EPSSetTolerances(l->eps, usual, most)); /* which discards the last solution */
  if (l->pencil->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Solve(l, which, shift, n));
  PetscCall(Collect(l, n, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLaplacianFindLowest(MoraLaplacian l)
{
  MoraEigenvalue *found;

  PetscFunctionBegin;
  if (l->lowest || l->pencil->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSGetDimensions(l->eps, &l->nlowest, &l->basis, NULL));
  l->nlowest = PetscClipInterval(l->nlowest, 1, l->stiffness->size);
  PetscCall(MoraArenaNew(&l->arena, l->nlowest, &found));
  PetscCall(FindEnd(l, EPS_SMALLEST_REAL, l->stiffness->below, l->nlowest, found));
  if (!l->pencil->failure[0]) l->lowest = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLaplacianFindEnds(MoraLaplacian l)
{
  MoraEigenvalue *found;

  PetscFunctionBegin;
  PetscCall(MoraLaplacianFindLowest(l));
  if (l->highest || l->pencil->failure[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraArenaNew(&l->arena, 1, &found));
  PetscCall(FindEnd(l, EPS_LARGEST_REAL, l->stiffness->above, 1, found));
  if (!l->pencil->failure[0]) l->highest = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLaplacianFindNear(MoraLaplacian l, PetscReal target, PetscInt *n,
                                     MoraEigenvalue found[])
{
  PetscFunctionBegin;
  *n = PetscMin(*n, l->stiffness->size);
  if (l->stiffness->separates) PetscFunctionReturn(MoraLaplacianSumAxes(l, target, *n, found));
  PetscCall(Solve(l, EPS_TARGET_MAGNITUDE, target, *n));
  PetscCall(Collect(l, *n, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}
