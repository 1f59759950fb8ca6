/* The size of LU factors. */
#include "algebra/factor_memory.h"
#include "base/memory.h"
#include "space/rows.h"

/* Nested dissection of a row of squares or cubes, whose separators are `degree` functions thick.
   One with a separator of s unknowns gives O(s² log s) entries in a rectangle and O(s²) in a box,
   for O(s³) operations. The constants are rough. */
MoraFactors MoraFactorsEstimate(MoraSpace space)
{
  const double p = space->axis[0].degree, n = (double)MoraSpaceSize(space);
  double       longest = 0;

  for (int d = 0; d < space->dim; d++) longest = fmax(longest, space->axis[d].size);
  const double separator = p * n / longest,
               side      = pow(n / longest / space->ncomponents, 1.0 / (space->dim - 1)),
               stencil   = space->ncomponents * pow(2 * p + 1, space->dim);
  const double entries   = longest / side * separator * separator *
                         (space->dim == 2 ? 8 * log2(1 + side / p) : 14),
               flops = longest / side * pow(separator, 3) * (space->dim == 2 ? 30 : 20);

  /* In iterations: the ordering and analysis; and the dense kernels, which do about 60 operations
     in the time that an iteration spends on one entry of the matrix. */
  const double analysis = 60, flops_per_iteration = 60 * n * stencil;

  return (MoraFactors){entries, analysis + flops / flops_per_iteration};
}

double MoraFactorsHalfWidth(MoraSpace space)
{
  if (!space->dim) return (double)space->ncomponents;
  const MoraAxis *last = &space->axis[space->dim - 1];

  return (double)MoraSpaceSize(space) / last->size * last->degree * (last->periodic ? 2 : 1);
}

double MoraFactorsBytes(MoraSpace space, MoraFactorsLayout layout)
{
  const double n = (double)MoraSpaceSize(space), half = MoraFactorsHalfWidth(space);
  const double indexed = sizeof(PetscScalar) + sizeof(PetscInt); /* an entry of an AIJ matrix */
  const double share   = (double)MoraBoxSize(space->owned) * space->ncomponents / n;

  if (layout.kind == MORA_NO_FACTORS) return 0;
  /* A band has room for the fill of pivoting. MUMPS stores dense blocks, without indices. */
  const bool   banded  = layout.kind == MORA_BAND_FACTORS;
  const double entries = banded            ? n * (3 * half + 1)
                         : space->dim <= 1 ? n * (2 * half + 1)
                                           : MoraFactorsEstimate(space).entries;

  if (!layout.replicated) return share * entries * sizeof(PetscScalar);
  /* PCREDUNDANT gathers the whole matrix on each rank, and keeps a second copy for reuse. */
  return entries * (banded ? sizeof(PetscScalar) : indexed) +
         2 * n * MoraSpaceStencil(space) * indexed;
}

static PetscErrorCode RaiseShortage(KSP ksp, Vec b, Vec x, void *context)
{
  PCFailedReason reason;
  PetscBool      factors;
  PC             pc;

  PetscFunctionBegin;
  (void)b, (void)x, (void)context;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &reason));
  if (reason != PC_FACTOR_OUTMEMORY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factors, PCLU, PCCHOLESKY, ""));
  if (!factors) PetscFunctionReturn(PETSC_SUCCESS);
#if defined(PETSC_HAVE_MUMPS)
  /* MUMPS gives the same reason when pivoting outgrows its own forecast, as it may on a matrix that
     is nearly singular. That is a failed solve, which a smaller step may mend. */
  MatSolverType package;

  PetscCall(PCFactorGetMatSolverType(pc, &package));
  if (!strcmp(package, MATSOLVERMUMPS)) {
    PetscInt status;
    Mat      F;

    PetscCall(PCFactorGetMatrix(pc, &F));
    PetscCall(MatMumpsGetInfog(F, 1, &status));
    if (!MoraMumpsLacksMemory(status)) PetscFunctionReturn(PETSC_SUCCESS);
  }
#endif
  SETERRQ(PetscObjectComm((PetscObject)ksp), PETSC_ERR_MEM, "Out of memory for the factors");
}

PetscErrorCode MoraFactorsWatch(KSP ksp)
{
  return KSPSetPostSolve(ksp, RaiseShortage, NULL);
}
