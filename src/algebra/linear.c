/* The choice of a linear solver. */
#include "algebra/linear.h"
#include "algebra/banded/band.h"
#include "algebra/factor_memory.h"
#include "algebra/ladder.h"
#include "algebra/operator.h"
#include "algebra/pivots.h"
#include "algebra/tensor/pctensor.h"
#include "algebra/woodbury.h"
#include "base/memory.h"

/* Krylov methods go this far, so that they agree with the direct solvers. */
static const PetscReal KRYLOV_TOLERANCE = 1e-12;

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

/* Is the matrix so small that its band is factored faster than anything else is set up? */
static bool IsSmall(MoraSpace space)
{
  const double n = (double)MoraSpaceSize(space), half = MoraFactorsHalfWidth(space);

  return n <= 2000 && n * half * half <= 4e6;
}

static PetscErrorCode SetSparseDefaults(KSP ksp, MoraSpace space, Mat sparse)
{
  DM dm;
  PC pc;

  PetscFunctionBegin;
  PetscCall(MatGetDM(sparse, &dm));
  if (dm == space->dm) PetscCall(MoraMatrixSetSpace(sparse, space));
  if (space->dim == 1 || dm != space->dm || IsSmall(space)) {
    PetscCall(MoraLinearSolverSetDirect(ksp, space->dim == 1 || dm == space->dm ? PCBAND : NULL));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(KSPSetType(ksp, KSPLADDER));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCTENSOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ladder goes with -pc_type tensor. Another PC gets a Krylov method later, if it needs one. */
static PetscErrorCode FollowPC(KSP ksp, MoraSpace space)
{
  PetscBool tensor, ladder, lu;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCTENSOR, &tensor));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLU, &lu));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPLADDER, &ladder));
  if (tensor != ladder) PetscCall(KSPSetType(ksp, tensor ? KSPLADDER : KSPPREONLY));
  if (lu && space->dim > 1 && PetscDefined(HAVE_MUMPS))
    PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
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

PetscErrorCode MoraLinearSolverIsComplete(KSP ksp, bool iterative, bool *complete)
{
  PetscBool bare, direct;
  KSP       inner;
  PC        pc;
  Mat       A, P;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &bare));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &direct, PCBAND, PCLU, PCSVD, PCQR, ""));
  PetscCall(GetInner(pc, &inner));
  *complete = direct;
  if (inner) PetscCall(MoraLinearSolverIsComplete(inner, false, complete));
  PetscCall(PCGetOperatorsSet(pc, &direct, NULL));
  if (direct) PetscCall(PCGetOperators(pc, &A, &P));
  *complete = !bare || (*complete && !iterative && (!direct || A == P));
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

PetscErrorCode MoraLinearSolverConfigure(KSP ksp, MoraSpace space, Mat A, bool iterative)
{
  MoraOperatorParts parts;
  PetscBool         woodbury;
  KSP               sparse = ksp;
  PC                pc;
  bool              complete;

  PetscFunctionBegin;
  PetscCall(PCRegister(PCBAND, PCCreate_Band));
  PetscCall(PCRegister(PCWOODBURY, PCCreate_Woodbury));
  PetscCall(PCRegister(PCTENSOR, PCCreate_Tensor));
  PetscCall(KSPRegister(KSPLADDER, KSPCreate_Ladder));
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(KSPGetPC(ksp, &pc));
  if (parts.sparse != A) {
    PetscCall(KSPSetType(ksp, KSPPREONLY));
    PetscCall(PCSetType(pc, PCWOODBURY));
    PetscCall(MoraWoodburyGetKSP(pc, &sparse));
  }
  PetscCall(SetSparseDefaults(sparse, space, parts.sparse));
  PetscCall(MoraFactorsWatch(ksp)); /* the options may choose LU for either */
  PetscCall(MoraFactorsWatch(sparse));
  PetscCall(KSPSetTolerances(sparse, KRYLOV_TOLERANCE, 1e-300, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetTolerances(ksp, KRYLOV_TOLERANCE, 1e-300, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(FollowPC(ksp, space));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCWOODBURY, &woodbury));
  PetscCall(KSPSetOperators(ksp, A, woodbury ? A : parts.sparse));
  PetscCall(MoraLinearSolverIsComplete(ksp, iterative, &complete));
  if (!complete) PetscCall(KSPSetType(ksp, KSPGMRES));
  /* A strong integral term stalls GMRES at each restart. Vectors are allocated as they are needed.
   */
  if (iterative) PetscCall(KSPGMRESSetRestart(ksp, 300));
  PetscCall(MoraLinearSolverSetFromOptions(ksp));
  PetscCall(MoraLinearSolverRequireRoom(ksp, space, 1, "the factorisation of the matrix"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
