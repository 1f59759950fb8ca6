/* Setting up a direct solver. */
#include "algebra/direct.h"
#include "algebra/banded/band.h"
#include "algebra/dense.h"
#include "algebra/factor_memory.h"
#include "algebra/pivots.h"
#include "algebra/woodbury.h"
#include "base/memory.h"

PetscErrorCode MoraLinearSolverSetDirect(KSP ksp, PCType sequential)
{
  PetscMPIInt size;
  PC          pc;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ksp), &size));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(MoraFactorsWatch(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (!sequential && PetscDefined(HAVE_MUMPS)) {
    PetscCall(PCSetType(pc, PCLU));
    PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (size > 1) {
    PetscCall(PCSetType(pc, PCREDUNDANT));
    PetscCall(PCRedundantGetKSP(pc, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
  }
  PetscCall(PCSetType(pc, sequential ? sequential : PCLU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver inside a PC that only passes the work on, or null. */
static PetscErrorCode GetInner(PC pc, KSP *inner)
{
  PetscBool woodbury, redundant;

  PetscFunctionBegin;
  *inner = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCWOODBURY, &woodbury));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  if (woodbury) PetscCall(MoraWoodburyGetKSP(pc, inner));
  if (redundant) PetscCall(PCRedundantGetKSP(pc, inner));
  if (redundant) PetscCall(KSPSetFromOptions(*inner)); /* PETSc would wait until the set-up */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearSolverSetFromOptions(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPSetFromOptions(ksp));
  while (ksp) {
    PC pc;

    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(GetInner(pc, &ksp));
    PetscCall(MoraPivotsFollowScale(pc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearSolverIsComplete(KSP ksp, bool matrix_free, bool *complete)
{
  PetscBool preonly, factors, dense, has_operators;
  KSP       inner;
  PC        pc;
  Mat       A = NULL, P = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &preonly));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factors, PCBAND, PCGAUSSSEIDEL, PCLU, PCSVD,
                                      PCQR, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCDENSE, &dense));
  PetscCall(GetInner(pc, &inner));
  bool inverts_p = factors;

  if (inner) PetscCall(MoraLinearSolverIsComplete(inner, false, &inverts_p));
  PetscCall(PCGetOperatorsSet(pc, &has_operators, NULL));
  if (has_operators) PetscCall(PCGetOperators(pc, &A, &P));
  *complete = !preonly || (A == P && (dense || (inverts_p && !matrix_free)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows the PCs that pass the work on, down to the one that does it. */
static PetscErrorCode GetLayout(KSP ksp, MoraFactorsLayout *layout)
{
  PetscFunctionBegin;
  *layout = (MoraFactorsLayout){MORA_NO_FACTORS, false};
  while (ksp) {
    PetscBool redundant, band, lu;
    PC        pc;

    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBAND, &band));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLU, &lu));
    if (redundant) layout->replicated = true;
    if (band || lu) layout->kind = band ? MORA_BAND_FACTORS : MORA_SPARSE_FACTORS;
    PetscCall(GetInner(pc, &ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearSolverFits(KSP ksp, MoraSpace space, double multiple, bool *fits)
{
  MoraFactorsLayout layout;

  PetscFunctionBegin;
  PetscCall(GetLayout(ksp, &layout));
  PetscCall(MoraMemoryFits(space->comm, multiple * MoraFactorsBytes(space, layout), fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearSolverRequireRoom(KSP ksp, MoraSpace space, double multiple,
                                           const char *what)
{
  MoraFactorsLayout layout;

  PetscFunctionBegin;
  PetscCall(GetLayout(ksp, &layout));
  const bool  divided = layout.kind == MORA_SPARSE_FACTORS && PetscDefined(HAVE_MUMPS);
  const char *remedy =
      layout.replicated ? "use fewer -elements, or fewer ranks, since each holds all of the factors"
      : divided         ? "use fewer -elements, or more ranks on more nodes"
                        : "use fewer -elements";

  PetscCall(
      MoraMemoryRequire(space->comm, multiple * MoraFactorsBytes(space, layout), what, remedy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
