/* Woodbury's formula over the stages of a step. */
#include "time/irk/irk_update.h"
#include "algebra/combine.h"
#include "algebra/woodbury.h"

enum { MOST = 16 }; /* terms, of all stages; each keeps a vector of all stages */

/* A pivot below this means that the terms are no small change of M, so digits would be lost. */
static const PetscReal LEAST_PIVOT = 1e-2;

struct MoraIRKUpdate_ {
  MoraIRKTransform  matrix;
  MoraOperatorParts shared;                 /* the Jacobian in M */
  Mat               stage[MORA_MAX_STAGES]; /* the nonlocal parts of the true Jacobians */
  Vec               part, all;              /* a view of one stage; the layout of all stages */
  PetscInt          uses;                   /* steps with this M */
  bool              solved;                 /* Z = M⁻¹ left, for this M */
  bool              declined;               /* the last time that it was tried */
  MoraWoodbury      formula;                /* by stage, then by left vector */
  PetscScalar       of_z[MOST][MOST];       /* the parts of ℓ(z) that come from M */
};

PetscErrorCode MoraIRKUpdateCreate(MoraIRKTransform matrix, MoraIRKUpdate *low_rank)
{
  MoraSystem            system = matrix->system;
  const MoraProperties *is     = &system->is;
  const bool            only_integrals_move =
      is->linear && is->constant_mass && is->fixed_sparse && !is->fixed_matrix;
  MoraOperatorParts parts;

  PetscFunctionBegin;
  *low_rank = NULL;
  if (!only_integrals_move || is->matrix_free || !MoraStageOperatorIsComplete(matrix->solver))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(low_rank));
  (*low_rank)->matrix = matrix;
  PetscCall(MoraLayoutCreateVector(&system->layout, &(*low_rank)->part));
  PetscCall(VecCreateMPIWithArray(system->layout.comm, 1, matrix->tableau->stages * matrix->size,
                                  PETSC_DETERMINE, NULL, &(*low_rank)->all));
  PetscCall(MoraOperatorGetParts(matrix->jacobian[MORA_NOW], &parts));
  for (PetscInt i = 0; i < matrix->tableau->stages; i++)
    PetscCall(MoraOperatorCreate(parts.sparse, true, &(*low_rank)->stage[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKUpdateDestroy(MoraIRKUpdate *low_rank)
{
  PetscFunctionBegin;
  if (!*low_rank) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < MORA_MAX_STAGES; i++) PetscCall(MatDestroy(&(*low_rank)->stage[i]));
  PetscCall(MoraWoodburyResize(&(*low_rank)->formula, 0, NULL));
  PetscCall(VecDestroy(&(*low_rank)->all));
  PetscCall(VecDestroy(&(*low_rank)->part));
  PetscCall(PetscFree(*low_rank));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MoraIRKUpdateReset(MoraIRKUpdate low_rank)
{
  if (!low_rank) return;
  low_rank->uses   = 0;
  low_rank->solved = false;
}

bool MoraIRKUpdateIsPromising(MoraIRKUpdate low_rank)
{
  return low_rank && low_rank->uses && !low_rank->declined;
}

/* The true Jacobians at the stage times. They are `alike` if they have the left vectors of M. */
static PetscErrorCode AssembleStages(MoraIRKUpdate d, PetscReal dt, bool *alike)
{
  MoraIRKTransform m    = d->matrix;
  const MoraStep  *step = MoraHistoryTrial(m->system->history);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m->tableau->stages; i++)
    PetscCall(MoraOperatorDropNonlocal(d->stage[i]));
  for (PetscInt i = 0; *alike && i < m->tableau->stages; i++) {
    MoraOperatorParts    parts;
    const MoraEvaluation at = {
        .kinds = MORA_ALL_ROWS, .t = step->start + step->node[i + 1] * dt, .u = step->value[0]};

    PetscCall(MoraSystemAddNonlocalJacobian(m->system, &at, MoraSystemPick(m->system, MORA_NOW),
                                            d->stage[i]));
    PetscCall(MoraOperatorGetParts(d->stage[i], &parts));
    *alike = parts.rank == d->shared.rank;
    for (PetscInt k = 0; *alike && k < parts.rank; k++) *alike = parts.left[k] == d->shared.left[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ℓ(v) for each term is a part from the true Jacobian less one from that of M. This adds one. */
static PetscErrorCode AddDots(MoraIRKUpdate d, bool shared, Vec v, PetscScalar values[])
{
  const PetscScalar *all;
  PetscScalar        dots[MOST];

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &all));
  for (PetscInt i = 0; i < d->matrix->tableau->stages; i++) {
    MoraOperatorParts parts = d->shared;

    if (!shared) PetscCall(MoraOperatorGetParts(d->stage[i], &parts));
    PetscCall(VecPlaceArray(d->part, all + (size_t)i * d->matrix->size));
    PetscCall(MoraDots(d->part, parts.rank, parts.right, dots));
    PetscCall(VecResetArray(d->part));
    for (PetscInt k = 0; k < parts.rank; k++)
      values[i * parts.rank + k] += (shared ? -1 : 1) * parts.factor[k] * dots[k];
  }
  PetscCall(VecRestoreArrayRead(v, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = M⁻¹ left. MoraIRKTransformSolve gives Newton's update, so it changes the sign. */
static PetscErrorCode SolveLeft(MoraIRKUpdate d, bool *solved)
{
  MoraIRKTransform m    = d->matrix;
  const PetscInt   rank = d->shared.rank;
  PetscScalar     *all;

  PetscFunctionBegin;
  PetscCall(MoraWoodburyResize(&d->formula, m->tableau->stages * rank, d->all));
  for (PetscInt j = 0; *solved && j < d->formula.rank; j++) {
    Vec z = d->formula.z[j];

    PetscCall(VecZeroEntries(z));
    PetscCall(VecGetArray(z, &all));
    PetscCall(VecPlaceArray(d->part, all + (size_t)(j / rank) * m->size));
    PetscCall(VecAXPY(d->part, -1, d->shared.left[j % rank]));
    PetscCall(VecResetArray(d->part));
    PetscCall(VecRestoreArray(z, &all));
    PetscCall(MoraIRKTransformSolve(m, z, solved));
    PetscCall(PetscArrayzero(d->of_z[j], MOST));
    PetscCall(AddDots(d, true, z, d->of_z[j]));
  }
  d->solved = *solved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKUpdateSet(MoraIRKUpdate d, PetscReal dt, bool *ready)
{
  PetscReal least_pivot;

  PetscFunctionBegin;
  *ready = false;
  if (!d || !d->uses++) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoraOperatorGetParts(d->matrix->jacobian[MORA_NOW], &d->shared));
  *ready = d->shared.rank > 0 && d->shared.rank * d->matrix->tableau->stages <= MOST;
  PetscCall(AssembleStages(d, dt, ready));
  if (*ready && !d->solved) PetscCall(SolveLeft(d, ready));
  d->declined = !*ready;
  if (!*ready) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < d->formula.rank; j++) {
    PetscScalar *column = MoraWoodburyColumn(&d->formula, j);

    PetscCall(PetscArraycpy(column, d->of_z[j], d->formula.rank));
    PetscCall(AddDots(d, false, d->formula.z[j], column));
  }
  PetscCall(MoraWoodburyFactor(&d->formula, &least_pivot, NULL));
  *ready      = least_pivot > LEAST_PIVOT;
  d->declined = !*ready;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraIRKUpdateCorrect(MoraIRKUpdate d, Vec update)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(d->formula.products, d->formula.rank));
  PetscCall(AddDots(d, true, update, d->formula.products));
  PetscCall(AddDots(d, false, update, d->formula.products));
  PetscCall(MoraWoodburyCorrect(&d->formula, update));
  PetscFunctionReturn(PETSC_SUCCESS);
}
