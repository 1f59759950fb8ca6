/* The solver for shifted matrices. */
#include "stability/direct.h"
#include "algebra/banded/band.h"
#include "algebra/linear.h"
#include "algebra/operator.h"
#include "algebra/woodbury.h"

PetscErrorCode MoraDirectConfigure(KSP ksp, MoraSpace space, PetscInt copies, Mat A, Mat action)
{
  const bool        banded = space->dim == 1 || MoraSpaceSize(space) * copies < 800;
  MoraOperatorParts parts;
  KSP               inner = ksp;
  PC                pc;
  bool              complete;

  PetscFunctionBegin;
  PetscCall(PCRegister(PCBAND, PCCreate_Band));
  PetscCall(PCRegister(PCWOODBURY, PCCreate_Woodbury));
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(KSPSetOperators(ksp, action ? action : A, A));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPSetTolerances(ksp, 1e-12, 1e-300, PETSC_DEFAULT, action ? 120 : PETSC_DEFAULT));
  PetscCall(KSPGetPC(ksp, &pc));
  if (parts.sparse != A) {
    PetscCall(PCSetType(pc, PCWOODBURY));
    PetscCall(MoraWoodburyGetKSP(pc, &inner));
  }
  PetscCall(MoraLinearSolverSetDirect(inner, banded ? PCBAND : NULL));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(MoraLinearSolverIsComplete(ksp, action != NULL, &complete));
  if (!complete) {
    PetscCall(KSPSetType(ksp, KSPGMRES));
    PetscCall(KSPGMRESSetRestart(ksp, 120));
    PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_ALWAYS));
  }
  PetscCall(MoraLinearSolverSetFromOptions(ksp));
  /* Each copy of the unknowns has at least its own factors; in a box, the coupling doubles them. */
  PetscCall(MoraLinearSolverRequireRoom(ksp, space, (double)copies * (banded ? 1 : 2),
                                        "the factorisation for the eigenvalues"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
