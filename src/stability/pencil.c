/* The Jacobians of a system at a steady state. */
#include "stability/pencil.h"

PetscErrorCode MoraPencilCreate(MoraSystem system, Vec state, MoraPencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(pencil));
  MoraPencil p = *pencil;

  *p = (struct MoraPencil_){.system     = system,
                            .state      = state,
                            .narguments = system->narguments,
                            .size       = system->layout.size};
  PetscCall(MoraArenaNew(&p->arena, p->narguments, &p->part));
  PetscCall(MoraArenaNew(&p->arena, p->narguments, &p->rows));
  for (int k = 0; k < 2; k++) PetscCall(VecDuplicate(state, &p->work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPencilDestroy(MoraPencil *pencil)
{
  MoraPencil p = *pencil;

  PetscFunctionBegin;
  if (!p) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; p->part && k < p->narguments; k++)
    for (int kinds = 0; kinds <= MORA_ALL_ROWS; kinds++) PetscCall(MatDestroy(&p->part[k][kinds]));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&p->work[k]));
  PetscCall(MoraArenaDestroy(&p->arena));
  PetscCall(PetscFree(*pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraPencilFail(MoraPencil pencil, const char *reason)
{
  if (!pencil->failure[0]) MoraAppend(pencil->failure, sizeof(pencil->failure), "%s", reason);
}

/* The time lies beyond the delays, where no form reads `initial` any more. */
PetscErrorCode MoraPencilGetPart(MoraPencil p, PetscInt argument, unsigned kinds, Mat *A)
{
  const MoraEvaluation at = {
      .kinds = kinds, .t = 2 * p->system->longest_delay, .u = p->state, .at_rest = true};
  Mat *part = &p->part[argument][kinds];

  PetscFunctionBegin;
  if (!*part) {
    PetscCall(MoraSystemCreateOperator(p->system, part));
    PetscCall(MoraOperatorAssemble(*part));
    PetscCall(MoraSystemAddJacobian(p->system, &at, MoraSystemPick(p->system, argument), *part));
    if (!p->system->is.dense && MoraSystemIsSmallWithKernels(p->system))
      PetscCall(MoraOperatorWriteOut(*part));
  }
  *A = *part;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPencilCreateStageSolver(MoraPencil pencil, MoraStageBlocks blocks,
                                           MoraStageOperator *solver)
{
  MoraStageSetup setup = {.traits = {.indefinite = true}, .blocks = blocks, .prefix = "roots_"};

  PetscFunctionBegin;
  PetscCall(MoraPencilGetPart(pencil, MORA_NOW, MORA_ALL_ROWS, &setup.like));
  PetscCall(MoraSystemCreateStageOperator(pencil->system, setup, solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSparseRowSizes(MoraPencil p, PetscInt argument, Vec sizes)
{
  MoraOperatorParts parts;
  Mat               A;

  PetscFunctionBegin;
  PetscCall(MoraPencilGetPart(p, argument, MORA_ALL_ROWS, &A));
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(MatGetRowMaxAbs(parts.sparse, sizes, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of a row shows the integrals, whose entries are not at hand. */
PetscErrorCode MoraPencilGetRowSizes(MoraPencil p, PetscInt argument, const PetscReal **rows)
{
  const PetscScalar *sizes;
  Mat                A;

  PetscFunctionBegin;
  if (!p->rows[argument]) {
    PetscCall(MoraArenaNew(&p->arena, p->size + 1, &p->rows[argument]));
    PetscCall(MoraPencilGetPart(p, argument, MORA_ALL_ROWS, &A));
    PetscCall(VecSet(p->work[0], 1));
    PetscCall(MatMult(A, p->work[0], p->work[1]));
    PetscCall(GetSparseRowSizes(p, argument, p->work[0]));
    PetscCall(VecPointwiseMaxAbs(p->work[0], p->work[0], p->work[1]));
    PetscCall(VecGetArrayRead(p->work[0], &sizes));
    PetscCall(PetscArraycpy(p->rows[argument], sizes, p->size));
    PetscCall(VecRestoreArrayRead(p->work[0], &sizes));
  }
  *rows = p->rows[argument];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPencilFastestRate(MoraPencil p, PetscReal *rate)
{
  const PetscReal *mass, *value;

  PetscFunctionBegin;
  PetscCall(MoraPencilGetRowSizes(p, MORA_RATE, &mass));
  PetscCall(MoraPencilGetRowSizes(p, MORA_NOW, &value));
  *rate = 0;
  for (PetscInt i = 0; i < p->size; i++)
    if (mass[i] > 0) *rate = fmax(*rate, value[i] / mass[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, rate, 1, MPIU_REAL, MPI_MAX, p->system->layout.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sums += the sums of the moduli in the rows of an argument's terms of low rank, or more. */
static PetscErrorCode AddLowRankSums(MoraPencil p, PetscInt argument, Vec sums)
{
  MoraOperatorParts parts;
  Mat               A;

  PetscFunctionBegin;
  PetscCall(MoraPencilGetPart(p, argument, MORA_ALL_ROWS, &A));
  PetscCall(MoraOperatorGetParts(A, &parts));
  for (PetscInt k = 0; k < parts.rank; k++) {
    PetscReal right;

    PetscCall(VecNorm(parts.right[k], NORM_1, &right));
    PetscCall(VecCopy(parts.left[k], p->work[0]));
    PetscCall(VecAbs(p->work[0]));
    PetscCall(VecAXPY(sums, fabs(parts.factor[k]) * right, p->work[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in Gershgorin's theorem. An algebraic row passes on what it reads, times its gain. */
PetscErrorCode MoraPencilBorderRate(MoraPencil p, PetscInt nfields, PetscInt nscalars,
                                    PetscReal *rate)
{
  enum { RATE, GAIN };
  const PetscReal *mass, *value, *rows;
  PetscReal        most[] = {[RATE] = 0, [GAIN] = 1};
  PetscScalar     *border;
  Vec              sums;

  PetscFunctionBegin;
  PetscCall(MoraLayoutCreateVector(&p->system->layout, &sums));
  for (PetscInt k = 0; k < p->narguments; k++) {
    if (k == MORA_RATE) continue;
    PetscCall(AddLowRankSums(p, k, sums));
    PetscCall(MoraPencilGetRowSizes(p, k, &rows));
    PetscCall(VecGetArray(sums, &border));
    for (PetscInt i = 0; i < p->size; i++)
      if (i % (nfields + nscalars) >= nfields) border[i] = fmax(border[i], rows[i]);
    PetscCall(VecRestoreArray(sums, &border));
  }
  PetscCall(MoraPencilGetRowSizes(p, MORA_RATE, &mass));
  PetscCall(GetSparseRowSizes(p, MORA_NOW, p->work[0]));
  PetscCall(VecGetArrayRead(p->work[0], &value));
  PetscCall(VecGetArray(sums, &border));
  for (PetscInt i = 0; i < p->size; i++)
    if (mass[i] > 0) most[RATE] = fmax(most[RATE], border[i] / mass[i]);
    else if (value[i] > 0) most[GAIN] = fmax(most[GAIN], border[i] / value[i]);
  PetscCall(VecRestoreArray(sums, &border));
  PetscCall(VecRestoreArrayRead(p->work[0], &value));
  PetscCall(VecDestroy(&sums));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPIU_REAL, MPI_MAX, p->system->layout.comm));
  *rate = most[RATE] * most[GAIN];
  PetscFunctionReturn(PETSC_SUCCESS);
}

double complex MoraPencilWeight(MoraPencil pencil, PetscInt argument, double complex s,
                                bool derived)
{
  return MoraPastOfExponential(&pencil->system->argument[argument], s, derived);
}
