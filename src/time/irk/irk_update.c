/* Superposition over the stages of a step. */
#include "time/irk/irk_update.h"
#include "algebra/combine.h"

#include <petscblaslapack.h>

enum { MOST = 16 }; /* terms, of all stages; each keeps a vector of all stages */

/* A pivot below this means that the terms are no small change of M, and that digits would be lost.
 */
static const PetscReal LEAST_PIVOT = 1e-2;

struct MoraIRKUpdate_ {
  MoraIRKTransform  matrix;
  MoraOperatorParts frozen;
  Mat               stage[MORA_MAX_STAGES]; /* the nonlocal Jacobians */
  Vec               part;                   /* views one stage of a vector */
  PetscInt          n, uses;                /* terms; steps with this matrix */
  bool              declined;               /* the last time that it was tried */
  Vec               z[MOST];                /* by stage, then by left vector */
  PetscScalar       of_z[MOST][MOST];       /* the frozen parts of ℓ(z) */
  PetscScalar       capacitance[MOST * MOST];
  PetscBLASInt      pivot[MOST];
};

PetscErrorCode MoraIRKUpdateCreate(MoraIRKTransform matrix, MoraIRKUpdate *drift)
{
  MoraSystem        system = matrix->system;
  MoraForm          form   = system->form;
  MoraOperatorParts parts;

  PetscFunctionBegin;
  *drift = NULL;
  if (form->fixed_matrix || !form->linear || !form->fixed_sparse || !form->constant_mass ||
      MoraAssemblerIsMatrixFree(system->assembler) || !MoraShiftedIsComplete(matrix->block[0]))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(drift));
  (*drift)->matrix = matrix;
  PetscCall(DMCreateGlobalVector(system->space->dm, &(*drift)->part));
  PetscCall(MoraOperatorGetParts(matrix->jacobian[MORA_NOW], &parts));
  for (PetscInt i = 0; i < matrix->tableau->stages; i++)
    PetscCall(MoraOperatorCreate(parts.sparse, true, &(*drift)->stage[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKUpdateDestroy(MoraIRKUpdate *drift)
{
  PetscFunctionBegin;
  if (!*drift) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < MORA_MAX_STAGES; i++) PetscCall(MatDestroy(&(*drift)->stage[i]));
  for (int j = 0; j < MOST; j++) PetscCall(VecDestroy(&(*drift)->z[j]));
  PetscCall(VecDestroy(&(*drift)->part));
  PetscCall(PetscFree(*drift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraIRKUpdateReset(MoraIRKUpdate drift)
{
  if (drift) drift->uses = drift->n = 0;
}

bool MoraIRKUpdateIsPromising(MoraIRKUpdate drift)
{
  return drift && drift->uses && !drift->declined;
}

/* The true Jacobians at the stage times. They are `alike` if they have the frozen left vectors. */
static PetscErrorCode AssembleStages(MoraIRKUpdate d, PetscReal dt, bool *alike)
{
  MoraIRKTransform m    = d->matrix;
  const MoraStep  *step = MoraHistoryTrial(m->system->history);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m->tableau->stages; i++)
    PetscCall(MoraOperatorDropNonlocal(d->stage[i]));
  for (PetscInt i = 0; *alike && i < m->tableau->stages; i++) {
    MoraOperatorParts parts;
    MoraState         state;

    PetscCall(MoraSystemGetState(m->system, step->start + step->node[i + 1] * dt, step->value[0],
                                 NULL, &state));
    m->weight[MORA_NOW] = 1;
    PetscCall(MoraAssembleNonlocalJacobian(m->system->assembler, MORA_ALL_ROWS, &state, m->weight,
                                           d->stage[i]));
    m->weight[MORA_NOW] = 0;
    PetscCall(MoraOperatorGetParts(d->stage[i], &parts));
    *alike = parts.rank == d->frozen.rank;
    for (PetscInt k = 0; *alike && k < parts.rank; k++) *alike = parts.left[k] == d->frozen.left[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ℓ(v) for each term is a part from the true Jacobian less one from the frozen. This adds one. */
static PetscErrorCode AddDots(MoraIRKUpdate d, bool frozen, Vec v, PetscScalar values[])
{
  const PetscScalar *all;
  PetscScalar        dots[MOST];

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &all));
  for (PetscInt i = 0; i < d->matrix->tableau->stages; i++) {
    MoraOperatorParts parts = d->frozen;

    if (!frozen) PetscCall(MoraOperatorGetParts(d->stage[i], &parts));
    PetscCall(VecPlaceArray(d->part, all + (size_t)i * d->matrix->size));
    PetscCall(MoraDots(d->part, parts.rank, parts.right, dots));
    PetscCall(VecResetArray(d->part));
    for (PetscInt k = 0; k < parts.rank; k++)
      values[i * parts.rank + k] += (frozen ? -1 : 1) * parts.factor[k] * dots[k];
  }
  PetscCall(VecRestoreArrayRead(v, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = -M⁻¹ left, as the matrix gives updates. */
static PetscErrorCode SolveLeft(MoraIRKUpdate d, bool *solved)
{
  MoraIRKTransform m    = d->matrix;
  const PetscInt   rank = d->frozen.rank, stages = m->tableau->stages;
  PetscScalar     *all;

  PetscFunctionBegin;
  for (PetscInt j = 0; *solved && j < stages * rank; j++) {
    if (!d->z[j])
      PetscCall(VecCreateMPI(m->system->space->comm, stages * m->size, PETSC_DETERMINE, &d->z[j]));
    PetscCall(VecZeroEntries(d->z[j]));
    PetscCall(VecGetArray(d->z[j], &all));
    PetscCall(VecPlaceArray(d->part, all + (size_t)(j / rank) * m->size));
    PetscCall(VecCopy(d->frozen.left[j % rank], d->part));
    PetscCall(VecResetArray(d->part));
    PetscCall(VecRestoreArray(d->z[j], &all));
    PetscCall(MoraIRKTransformSolve(m, d->z[j], solved));
    PetscCall(PetscArrayzero(d->of_z[j], MOST));
    PetscCall(AddDots(d, true, d->z[j], d->of_z[j]));
  }
  if (*solved) d->n = stages * rank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKUpdateSet(MoraIRKUpdate d, PetscReal dt, bool *ready)
{
  PetscBLASInt info;

  PetscFunctionBegin;
  *ready = false;
  if (!d || !d->uses++) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOperatorGetParts(d->matrix->jacobian[MORA_NOW], &d->frozen));
  *ready = d->frozen.rank > 0 && d->frozen.rank * d->matrix->tableau->stages <= MOST;
  PetscCall(AssembleStages(d, dt, ready));
  if (!d->n) PetscCall(SolveLeft(d, ready));
  d->declined = !*ready;
  if (!*ready) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBLASInt n = (PetscBLASInt)d->n;

  for (PetscInt j = 0; j < n; j++) {
    PetscScalar *column = d->capacitance + (size_t)j * n;

    PetscCall(PetscArraycpy(column, d->of_z[j], n));
    PetscCall(AddDots(d, false, d->z[j], column));
    for (PetscInt i = 0; i < n; i++) column[i] = (i == j) - column[i];
  }
  PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&n, &n, d->capacitance, &n, d->pivot, &info));
  for (PetscInt j = 0; j < n; j++)
    *ready = *ready && fabs(d->capacitance[(size_t)j * (n + 1)]) > LEAST_PIVOT;
  d->declined = !*ready;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKUpdateCorrect(MoraIRKUpdate d, Vec update)
{
  const PetscBLASInt n = (PetscBLASInt)d->n, one = 1;
  PetscScalar        amounts[MOST] = {0};
  PetscBLASInt       info;

  PetscFunctionBegin;
  PetscCall(AddDots(d, true, update, amounts));
  PetscCall(AddDots(d, false, update, amounts));
  PetscCallBLAS("LAPACKgetrs",
                LAPACKgetrs_("N", &n, &one, d->capacitance, &n, d->pivot, amounts, &n, &info));
  PetscCall(MoraAddMultiples(update, d->n, amounts, d->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
