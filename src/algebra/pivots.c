/* PETSc's LU and ILU take a pivot below 2e-14 for zero, whatever the scale of the matrix. The rows
   of a thin layer or a small domain are smaller than that. Without any tolerance, though, a pivot
   that is mere rounding would pass, since these factorisations exchange no rows. So at each set-up
   the tolerance is multiplied by the scale of the smallest row or column. */
#include "algebra/pivots.h"

#include <petsc/private/pcimpl.h>
#include <petscksp.h>

static const char INHERITED[] = "MoraPivotsInherited";

/* PETSc has no hook between a change of the matrix and its factorisation, so the type's own set-up
   is extended, as by a derived type. That is why this file needs the private header. */
typedef struct {
  PetscErrorCode (*setup)(PC);
} Inherited;

static PetscErrorCode FreeInherited(void *inherited)
{
  return PetscFree(inherited);
}

static PetscErrorCode SetUpAsInherited(PC pc)
{
  Inherited *inherited;

  PetscFunctionBegin;
  PetscCall(MoraObjectGet((PetscObject)pc, INHERITED, &inherited));
  PetscCall(inherited->setup(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least maximum norm of a row or a column, but at most 1. */
static PetscErrorCode FindLeastScale(Mat A, PetscReal *scale)
{
  PetscReal *columns;
  PetscInt   n;
  Vec        rows;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, &rows));
  PetscCall(MatGetRowMaxAbs(A, rows, NULL));
  PetscCall(VecMin(rows, NULL, scale));
  PetscCall(VecDestroy(&rows));
  PetscCall(MatGetSize(A, NULL, &n));
  PetscCall(PetscMalloc1(n, &columns));
  PetscCall(MatGetColumnNorms(A, NORM_INFINITY, columns));
  for (PetscInt j = 0; j < n; j++) *scale = fmin(*scale, columns[j]);
  PetscCall(PetscFree(columns));
  *scale = fmin(*scale, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_ScaledFactor(PC pc)
{
  PetscReal     tolerance, scale = 1;
  PetscBool     sequential;
  MatSolverType package;

  PetscFunctionBegin;
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)pc->pmat, MATSEQAIJ, &sequential));
  if (sequential && (!package || !strcmp(package, MATSOLVERPETSC)))
    PetscCall(FindLeastScale(pc->pmat, &scale));
  PetscCall(PCFactorGetZeroPivot(pc, &tolerance));
  PetscCall(PCFactorSetZeroPivot(pc, scale * tolerance));
  PetscCall(SetUpAsInherited(pc));
  PetscCall(PCFactorSetZeroPivot(pc, tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowScaleIn(KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MoraPivotsFollowScale(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solvers of the blocks are made by the set-up, and factor only afterwards. */
static PetscErrorCode PCSetUp_ScaledBlocks(PC pc)
{
  PetscBool schwarz;
  PetscInt  n;
  KSP      *blocks;

  PetscFunctionBegin;
  PetscCall(SetUpAsInherited(pc));
  if (pc->setupcalled) PetscFunctionReturn(PETSC_SUCCESS);
  pc->setupcalled = PETSC_TRUE; /* as PCSetUp is about to note; until then the blocks are hidden */
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCASM, &schwarz));
  PetscCall((schwarz ? PCASMGetSubKSP : PCBJacobiGetSubKSP)(pc, &n, NULL, &blocks));
  for (PetscInt k = 0; k < n; k++) PetscCall(FollowScaleIn(blocks[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtendSetUp(PC pc, PetscErrorCode (*setup)(PC))
{
  Inherited *inherited;

  PetscFunctionBegin;
  if (pc->ops->setup == setup) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&inherited));
  inherited->setup = pc->ops->setup;
  PetscCall(MoraObjectOwn((PetscObject)pc, INHERITED, inherited, FreeInherited));
  pc->ops->setup = setup;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPivotsFollowScale(PC pc)
{
  PetscBool factor, blocks, redundant;
  KSP       copy;

  PetscFunctionBegin;
  PetscCall(
      PetscObjectTypeCompareAny((PetscObject)pc, &factor, PCLU, PCILU, PCCHOLESKY, PCICC, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &blocks, PCASM, PCBJACOBI, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  if (factor) PetscCall(ExtendSetUp(pc, PCSetUp_ScaledFactor));
  if (blocks) PetscCall(ExtendSetUp(pc, PCSetUp_ScaledBlocks));
  if (redundant) {
    PetscCall(PCRedundantGetKSP(pc, &copy));
    PetscCall(FollowScaleIn(copy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
