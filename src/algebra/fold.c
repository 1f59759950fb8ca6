/* Tells whether stored terms are weak, and else adds them to the sparse part. */
#include "algebra/fold.h"
#include "algebra/direct.h"
#include "algebra/pins.h"

/* The terms are weak if so many powers of S⁻¹T shrink a vector by this factor each, on average.
   GMRES then takes a dozen iterations or so at most. */
enum { POWERS = 3 };
static const PetscReal WEAK = 0.2;

static Mat FindStored(const MoraOperatorParts *parts)
{
  for (PetscInt k = 0; k < parts->nterms; k++)
    if (MoraTermIsStored(parts->term[k])) return parts->term[k];
  return NULL;
}

/* image = T z */
static PetscErrorCode MultiplyStored(const MoraOperatorParts *parts, Vec z, Vec work, Vec image)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(image));
  for (PetscInt k = 0; k < parts->nterms; k++) {
    if (!MoraTermIsStored(parts->term[k])) continue;
    PetscCall(MatMult(parts->term[k], z, work));
    PetscCall(VecAXPY(image, parts->scale[k], work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular S gives norms that are not finite, and so counts as too weak itself. */
static PetscErrorCode AreWeak(Mat A, const MoraOperatorParts *parts, KSP solver, bool *weak)
{
  PetscReal norm[POWERS + 1];
  Vec       z, image, work;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(parts->sparse, &z, &image));
  PetscCall(VecDuplicate(z, &work));
  PetscCall(MoraPinsGetProbe(A, image));
  PetscCall(KSPSetOperators(solver, parts->sparse, parts->sparse));
  for (int k = 0; k <= POWERS; k++) {
    KSPConvergedReason reason;

    if (k) PetscCall(MultiplyStored(parts, z, work, image));
    PetscCall(KSPSolve(solver, image, z));
    PetscCall(KSPGetConvergedReason(solver, &reason));
    PetscCall(VecNorm(z, NORM_INFINITY, &norm[k]));
    const bool shrinks = reason > 0 && isfinite(norm[k]) && (!k || norm[k] <= norm[k - 1]);

    *weak = shrinks && k && norm[k] <= pow(WEAK, k) * norm[0];
    if (!shrinks || norm[k] == 0) break;
  }
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&image));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the sizes of an interval, a solve with SuperLU costs a fraction of one with MUMPS. */
static PetscErrorCode ChooseSparseFactors(KSP solver)
{
  PetscBool redundant;
  KSP       inner = solver;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPReset(solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCNONE)); /* so that nothing of the old one is left */
  PetscCall(MoraLinearSolverSetDirect(solver, PetscDefined(HAVE_SUPERLU) ? PCLU : NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  if (redundant) PetscCall(PCRedundantGetKSP(pc, &inner));
  PetscCall(KSPGetPC(inner, &pc));
  if (PetscDefined(HAVE_SUPERLU)) PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERSUPERLU));
  PetscCall(MoraLinearSolverSetFromOptions(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFolded(const MoraOperatorParts *parts, Mat *folded)
{
  Mat both;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(FindStored(parts), MAT_DO_NOT_COPY_VALUES, &both));
  PetscCall(MatAXPY(both, 1, parts->sparse, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MoraOperatorCreate(both, true, folded));
  PetscCall(MatDestroy(&both));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(const MoraOperatorParts *from, Mat folded)
{
  MoraOperatorParts to;

  PetscFunctionBegin;
  PetscCall(MoraOperatorZero(folded));
  PetscCall(MoraOperatorGetParts(folded, &to));
  PetscCall(MatAXPY(to.sparse, 1, from->sparse, SUBSET_NONZERO_PATTERN));
  for (PetscInt k = 0; k < from->rank; k++)
    PetscCall(MoraOperatorAddRankOne(folded, from->factor[k], &from->left[k], &from->right[k]));
  for (PetscInt k = 0; k < from->nterms; k++)
    PetscCall(MoraTermIsStored(from->term[k])
                  ? MatAXPY(to.sparse, from->scale[k], from->term[k], SUBSET_NONZERO_PATTERN)
                  : MoraOperatorAddTerm(folded, from->scale[k], from->term[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraFoldUpdate(Mat A, KSP solver, Mat *folded, bool *changed)
{
  MoraOperatorParts parts;
  bool              weak = true;

  PetscFunctionBegin;
  PetscCall(MoraOperatorGetParts(A, &parts));
  if (!*folded && FindStored(&parts)) PetscCall(AreWeak(A, &parts, solver, &weak));
  *changed = !weak;
  if (*changed) PetscCall(CreateFolded(&parts, folded));
  if (*changed) PetscCall(ChooseSparseFactors(solver));
  if (*folded) PetscCall(Fill(&parts, *folded));
  PetscFunctionReturn(PETSC_SUCCESS);
}
