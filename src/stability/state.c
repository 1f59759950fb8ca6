/* The steady state of a nonlinear problem. */
#include "stability/state.h"
#include "discrete/steady.h"
#include "discrete/table_ranges.h"

PetscErrorCode MoraPencilFitInitial(MoraPencil p, MoraFitKind kind)
{
  MoraFit fit = NULL;

  PetscFunctionBegin;
  PetscErrorCode code = MoraFitCreate(p->space, kind, p->form->model->initial, &fit);
  if (!code) code = MoraFitFormulas(fit, 0, p->state);
  PetscCall(MoraFitDestroy(&fit));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Is the residual of each row no more than its rounding error? */
static PetscErrorCode IsSteady(MoraPencil p, bool *steady)
{
  const MoraState   state = {0, p->argument};
  MoraOperatorParts parts;
  PetscReal        *weight, size, excess;
  Mat               A;

  PetscFunctionBegin;
  PetscCall(MoraArenaNew(&p->arena, p->narguments, &weight));
  for (PetscInt k = 0; k < p->narguments; k++) weight[k] = k != MORA_RATE;
  PetscCall(MoraAssemblerCreateOperator(p->system->assembler, &A));
  PetscCall(MoraAssembleJacobian(p->system->assembler, MORA_ALL_ROWS, &state, weight, A));
  PetscCall(MoraOperatorGetParts(A, &parts));
  PetscCall(MatGetRowMaxAbs(parts.sparse, p->work[0], NULL));
  PetscCall(MatDestroy(&A));
  PetscCall(VecZeroEntries(p->work[1]));
  PetscCall(MoraAssembleResidual(p->system->assembler, MORA_ALL_ROWS, &state, 1, p->work[1]));
  PetscCall(VecNorm(p->work[1], NORM_1, &size));
  PetscCall(VecMaxPointwiseDivide(p->work[1], p->work[0], &excess));
  *steady = isfinite(size);
  PetscCall(VecNorm(p->state, NORM_INFINITY, &size));
  *steady = *steady && excess <= 64 * PETSC_MACHINE_EPSILON * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a root at 0, Newton's method fails at the very state that it seeks, or on leaving it. */
static PetscErrorCode Iterate(MoraPencil p, MoraSteady newton, Vec start)
{
  char reason[MORA_MESSAGE_SIZE] = "";
  bool steady                    = true;

  PetscFunctionBegin;
  PetscCall(VecCopy(p->state, start));
  PetscCall(MoraSteadySolve(newton, false, p->state, reason));
  if (reason[0]) PetscCall(IsSteady(p, &steady));
  if (!steady) PetscCall(VecCopy(start, p->state));
  if (!steady) PetscCall(IsSteady(p, &steady));
  if (!steady)
    MoraAppend(p->failure, sizeof(p->failure), "no steady state was found from 'initial': %s",
               reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTableRanges(MoraPencil p)
{
  MoraTableRanges ranges;

  PetscFunctionBegin;
  PetscErrorCode code = MoraTableRangesCreate(p->form->model, 0, false, &ranges);
  if (!code)
    code = MoraTableRangesCheck(ranges, p->space, p->quadrature, NULL, 0, p->state, p->failure);
  PetscCall(MoraTableRangesDestroy(&ranges));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraPencilFindState(MoraPencil p)
{
  MoraSteady newton = NULL;
  Vec        start;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(p->state, &start));
  PetscErrorCode code = MoraSteadyCreate(p->system, &newton);
  if (!code) code = Iterate(p, newton, start);
  if (!code && !p->failure[0]) code = CheckTableRanges(p);
  PetscCall(MoraSteadyDestroy(&newton));
  PetscCall(VecDestroy(&start));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
