/* The steady state of a nonlinear system in time, which may be singular there. */
#include "discrete/steady_state.h"
#include "base/text.h"
#include "discrete/steady.h"
#include "discrete/table_ranges.h"

/* Is u a constant that solves the equations and conditions exactly? If a conservation law makes its
   neighbours steady too, rounding errors would send Newton's method to one of those. */
static PetscErrorCode IsExactConstant(MoraModel model, Vec u, bool *is)
{
  MoraExpr *level;

  PetscFunctionBegin;
  *is = true;
  PetscCall(PetscMalloc1(model->ncomponents, &level));
  for (PetscInt c = 0; c < model->ncomponents; c++) {
    PetscReal low, high;

    PetscCall(VecStrideMin(u, c, NULL, &low));
    PetscCall(VecStrideMax(u, c, NULL, &high));
    level[c] = MoraConstant(model->scope.pool, low);
    *is      = *is && low == high;
  }
  for (PetscInt k = 0; *is && k < model->ncomponents + model->nconditions; k++) {
    const MoraEquation *q =
        k < model->ncomponents ? &model->equation[k] : &model->condition[k - model->ncomponents];

    *is = MoraIsZero(MoraExprInsert(MoraExprExpand(q->residual), level));
  }
  PetscCall(PetscFree(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a root at 0, Newton's method fails at the very state that it seeks, or on leaving it. */
static PetscErrorCode Iterate(MoraSteady newton, Vec u, Vec start, char failure[MORA_MESSAGE_SIZE])
{
  char reason[MORA_MESSAGE_SIZE] = "";
  bool steady                    = true;

  PetscFunctionBegin;
  PetscCall(VecCopy(u, start));
  PetscCall(MoraSteadySolve(newton, false, u, reason));
  if (reason[0]) PetscCall(MoraSteadyIsSolvedBy(newton, u, &steady));
  if (!steady) PetscCall(VecCopy(start, u));
  if (!steady) PetscCall(MoraSteadyIsSolvedBy(newton, u, &steady));
  if (!steady)
    MoraAppend(failure, MORA_MESSAGE_SIZE, "no steady state was found from 'initial': %s", reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoraSystemFindSteadyState(MoraSystem system, Vec u, char failure[MORA_MESSAGE_SIZE])
{
  MoraSteady      newton = NULL;
  MoraTableRanges ranges = NULL;
  Vec             start;
  bool            exact;

  PetscFunctionBegin;
  PetscCall(IsExactConstant(system->form->model, u, &exact));
  PetscCall(VecDuplicate(u, &start));
  PetscErrorCode code = MoraSteadyCreate(system, &newton);
  if (!code && !exact) code = Iterate(newton, u, start, failure);
  if (!code && !failure[0]) code = MoraTableRangesCreate(system->form->model, 0, false, &ranges);
  if (!code)
    code = MoraTableRangesCheck(ranges, system->layout.fields,
                                MoraAssemblerQuadrature(system->assembler), NULL, 0, u, failure);
  PetscCall(MoraTableRangesDestroy(&ranges));
  PetscCall(MoraSteadyDestroy(&newton));
  PetscCall(VecDestroy(&start));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
