/* The steady state of a nonlinear system in time, which may be singular there. */
#include "discrete/steady_state.h"
#include "base/text.h"
#include "discrete/steady.h"
#include "discrete/table_ranges.h"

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

  PetscFunctionBegin;
  PetscCall(VecDuplicate(u, &start));
  PetscErrorCode code = MoraSteadyCreate(system, &newton);
  if (!code) code = Iterate(newton, u, start, failure);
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
