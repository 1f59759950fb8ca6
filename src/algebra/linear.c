/* The choice of a linear solver. */
#include "algebra/linear.h"
#include "algebra/banded/band.h"
#include "algebra/dense.h"
#include "algebra/factor_memory.h"
#include "algebra/gauss_seidel.h"
#include "algebra/ladder.h"
#include "algebra/operator.h"
#include "algebra/tensor/pctensor.h"
#include "algebra/woodbury.h"
#include "space/graph.h"

/* Krylov methods go this far, so that they agree with the direct solvers. No absolute tolerance
   applies, since the solution may have any size. */
static const PetscReal KRYLOV_TOLERANCE = 1e-12, NO_TOLERANCE = 1e-300;

/* Up to so many unknowns and operations, a band is factored before the ladder would be set up. */
static const double SMALL_SIZE = 2000, SMALL_WORK = 4e6;
/* Below so many unknowns, the overhead of a sparse factorisation makes a band the faster. */
static const double SPARSE_PAYS = 800;

/* A strong integral term stalls GMRES at each restart. Vectors are allocated as they are needed. */
enum { LONG_RESTART = 300 };
/* Near an eigenvalue GMRES may never converge, and the caller can do with a rough solution. */
enum { INDEFINITE_ITERATIONS = 120 };

/* Of more components than this, the band is too wide even if each couples with all. */
enum { MOST_IN_BAND = 24 };

bool MoraSpaceIsSmall(MoraSpace space)
{
  const double n = (double)MoraSpaceSize(space), half = MoraFactorsHalfWidth(space);

  return n <= SMALL_SIZE && n * half * half <= SMALL_WORK;
}

PetscErrorCode MoraLinearSolverPrefersBand(MoraSpace space, Mat sparse, bool *band)
{
  MoraGraph graph;

  PetscFunctionBegin;
  PetscCall(MoraGraphOfMatrix(sparse, space->ncomponents, &graph));
  *band = !graph.n && space->ncomponents <= MOST_IN_BAND;
  PetscCall(MoraGraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program may choose another solver at any time, and that needs the entries. */
static PetscErrorCode AssembleForOthers(KSP ksp, Vec b, Vec x, void *context)
{
  PetscBool ladder, tensor;
  PC        pc;
  Mat       P;

  PetscFunctionBegin;
  (void)b, (void)x, (void)context;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPLADDER, &ladder));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCTENSOR, &tensor));
  PetscCall(PCGetOperators(pc, NULL, &P));
  if (!ladder || !tensor) PetscCall(MoraMatrixAssemble(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSparseDefaults(KSP ksp, MoraSpace space, Mat sparse, bool indefinite)
{
  bool        band = true;
  DM          dm;
  PC          pc;
  MoraStorage storage;

  PetscFunctionBegin;
  PetscCall(MatGetDM(sparse, &dm));
  PetscCall(MoraMatrixGetStorage(sparse, &storage));
  const bool whole = dm == space->dm; /* not a submatrix */
  const bool small = indefinite ? MoraSpaceSize(space) < SPARSE_PAYS
                                : whole && MoraSpaceIsSmall(space) && storage != MORA_COMBINATION;

  if (small || indefinite) PetscCall(MoraMatrixAssemble(sparse));
  if (storage != MORA_STORED) PetscCall(KSPSetPreSolve(ksp, AssembleForOthers, NULL));
  if (whole) PetscCall(MoraMatrixSetSpace(sparse, space));
  if (whole && space->dim == 1) PetscCall(MoraLinearSolverPrefersBand(space, sparse, &band));
  if (space->dim <= 1 || small)
    PetscCall(MoraLinearSolverSetDirect(ksp, band ? PCBAND : PCGAUSSSEIDEL));
  else if (indefinite || !whole) PetscCall(MoraLinearSolverSetDirect(ksp, NULL));
  else {
    PetscCall(KSPSetType(ksp, KSPLADDER));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCTENSOR));
  }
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

/* Puts GMRES around a preconditioner that does not solve the system alone. */
static PetscErrorCode SetKrylovDefaults(KSP ksp, MoraOperatorTraits traits)
{
  bool complete;

  PetscFunctionBegin;
  PetscCall(MoraLinearSolverIsComplete(ksp, traits.matrix_free, &complete));
  if (!complete) PetscCall(KSPSetType(ksp, KSPGMRES));
  if (traits.matrix_free) PetscCall(KSPGMRESSetRestart(ksp, LONG_RESTART));
  if (!traits.indefinite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGMRESSetRestart(ksp, INDEFINITE_ITERATIONS));
  PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_ALWAYS));
  if (traits.matrix_free)
    PetscCall(KSPSetTolerances(ksp, KRYLOV_TOLERANCE, NO_TOLERANCE, PETSC_DEFAULT,
                               INDEFINITE_ITERATIONS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraLinearSolverConfigure(KSP ksp, MoraSpace space, Mat A, MoraOperatorTraits traits)
{
  MoraOperatorParts parts;
  PetscBool         whole;
  KSP               sparse = ksp;
  const bool        dense  = traits.dense && MoraSpaceSize(space) <= MORA_MOST_DENSE;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(PCRegister(PCBAND, PCCreate_Band));
  PetscCall(PCRegister(PCDENSE, PCCreate_Dense));
  PetscCall(PCRegister(PCGAUSSSEIDEL, PCCreate_GaussSeidel));
  PetscCall(PCRegister(PCWOODBURY, PCCreate_Woodbury));
  PetscCall(PCRegister(PCTENSOR, PCCreate_Tensor));
  PetscCall(KSPRegister(KSPLADDER, KSPCreate_Ladder));
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(KSPGetPC(ksp, &pc));
  if (parts.sparse != A) {
    PetscCall(KSPSetType(ksp, KSPPREONLY));
    PetscCall(PCSetType(pc, dense ? PCDENSE : PCWOODBURY));
    if (!dense) PetscCall(MoraWoodburyGetKSP(pc, &sparse));
  }
  if (dense) PetscCall(MoraOperatorAssemble(A));
  if (dense) PetscCall(MoraMatrixSetSpace(parts.sparse, space));
  else PetscCall(SetSparseDefaults(sparse, space, parts.sparse, traits.indefinite));
  PetscCall(MoraFactorsWatch(ksp)); /* the options may choose LU for either */
  PetscCall(MoraFactorsWatch(sparse));
  PetscCall(KSPSetTolerances(sparse, KRYLOV_TOLERANCE, NO_TOLERANCE, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetTolerances(ksp, KRYLOV_TOLERANCE, NO_TOLERANCE, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(FollowPC(ksp, space));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &whole, PCWOODBURY, PCDENSE, ""));
  PetscCall(KSPSetOperators(ksp, A, whole ? A : parts.sparse));
  PetscCall(SetKrylovDefaults(ksp, traits));
  PetscCall(MoraLinearSolverSetFromOptions(ksp));
  PetscCall(MoraLinearSolverRequireRoom(ksp, space, 1,
                                        traits.indefinite ? "the factorisation for the eigenvalues"
                                                          : "the factorisation of the matrix"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
