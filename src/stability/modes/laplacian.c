/* Sets up the solver for the eigenvalues of stiffness against mass. */
#include "stability/modes/laplacian.h"

static PetscErrorCode Configure(MoraLaplacian l, Mat A, Mat B)
{
  PetscBool preconditioned, chosen;
  KSP       ksp;
  ST        st;

  PetscFunctionBegin;
  PetscCall(EPSCreate(l->pencil->system->layout.comm, &l->eps));
  PetscCall(EPSSetOperators(l->eps, A, B));
  PetscCall(MatCreateVecs(A, &l->v, NULL));
  PetscCall(EPSSetProblemType(l->eps, EPS_GHEP));
  PetscCall(EPSSetTolerances(l->eps, 1e-10, PETSC_DEFAULT));
  PetscCall(EPSGetST(l->eps, &st));
  PetscCall(STSetMatStructure(st, SAME_NONZERO_PATTERN));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(MoraStiffnessConfigureSolver(l->stiffness, ksp, B));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-st_type", &chosen));
  PetscCall(EPSSetFromOptions(l->eps));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)l->eps, &preconditioned, EPSGD, EPSJD, EPSLOBPCG,
                                      EPSRQCG, EPSLAPACK, ""));
  if (!chosen && !preconditioned) PetscCall(STSetType(st, STSINVERT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConfigureAxes(MoraLaplacian l)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(EPSCreate(PETSC_COMM_SELF, &l->eps));
  PetscCall(MoraLaplacianSetAxis(l, 0, 0, &size));
  PetscCall(EPSSetProblemType(l->eps, EPS_GHEP));
  PetscCall(EPSSetTolerances(l->eps, 1e-13, PETSC_DEFAULT));
  PetscCall(EPSSetFromOptions(l->eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLaplacianCreate(MoraPencil pencil, MoraLinearised equation,
                                   MoraLaplacian *laplacian)
{
  Mat A, B;

  PetscFunctionBegin;
  PetscCall(PetscNew(laplacian));
  MoraLaplacian l = *laplacian;

  l->pencil = pencil;
  PetscCall(MoraStiffnessCreate(equation, &l->stiffness));
  if (l->stiffness->separates) PetscFunctionReturn(ConfigureAxes(l));
  PetscCall(MoraStiffnessAssemble(l->stiffness, &A, &B));
  const PetscErrorCode code = Configure(l, A, B);
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLaplacianDestroy(MoraLaplacian *laplacian)
{
  MoraLaplacian l = *laplacian;

  PetscFunctionBegin;
  if (!l) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSDestroy(&l->eps));
  PetscCall(VecDestroy(&l->v));
  PetscCall(MoraStiffnessDestroy(&l->stiffness));
  PetscCall(MoraArenaDestroy(&l->arena));
  PetscCall(PetscFree(*laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}
